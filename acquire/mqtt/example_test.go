package mqtt_test

import (
	"fmt"

	"wearline/acquire/mqtt"
)

func ExampleFields() {
	for _, field := range mqtt.Fields([]byte(`{"motor": {"amps": 4.5, "mode": "run"}, "rpm": 1480}`)) {
		fmt.Println(field.Path, field.Values)
	}
	// Output:
	// motor.amps [4.5]
	// rpm [1480]
}
