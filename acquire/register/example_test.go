package register_test

import (
	"fmt"

	"wearline/acquire/register"
)

func ExampleFormat_Decode() {
	tenths := register.Format{Type: "int16", Scale: 0.1}
	fmt.Println(tenths.Check(), tenths.Decode([]byte{0xff, 0x9c}))
	// Output: <nil> -10
}
