package vedirect_test

import (
	"fmt"

	"wearline/acquire/vedirect"
)

// The bytes of a block, with its checksum, add up to zero.
func ExampleRecognise() {
	fmt.Println(vedirect.Recognise([]byte("\r\nV\t12800\r\nI\t-1500\r\nChecksum\t\xe0")))
	// Output: [voltage current]
}
