package uplink_test

import (
	"fmt"

	"wearline/sync/uplink"
)

func ExampleParseBroker() {
	broker, err := uplink.ParseBroker("tls://broker.example")
	fmt.Println(broker.Address, broker.Secure, err)
	// Output: broker.example:8883 true <nil>
}
