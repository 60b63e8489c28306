package bridge_test

import (
	"fmt"

	"wearline/acquire/bridge"
	"wearline/acquire/serialport"
	protocol "wearline/firmware-bridge"
)

// The port is opened only when the source is run.
func ExampleNew() {
	source, err := bridge.New(bridge.Config{
		Port:     serialport.Settings{Path: "/dev/ttyACM0"},
		Channels: []string{"x"},
		Settings: []protocol.Setting{{Key: 1, Value: 500}},
	})
	fmt.Println(source.Clock().Unit, err)
	// Output: hours <nil>
}
