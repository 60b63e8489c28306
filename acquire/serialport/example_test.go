package serialport_test

import (
	"fmt"

	"wearline/acquire/serialport"
)

func ExampleSettings_Check() {
	fmt.Println(serialport.Settings{Path: "/dev/ttyUSB0", Baud: 9600, Parity: "even"}.Check())
	fmt.Println(serialport.Settings{Path: "/dev/ttyUSB0", Baud: 9600, Parity: "E"}.Check())
	// Output:
	// <nil>
	// parity is none, even or odd, not "E"
}
