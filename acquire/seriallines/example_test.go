package seriallines_test

import (
	"fmt"

	"wearline/acquire/seriallines"
)

func ExampleRecognise() {
	fmt.Printf("%+v\n", seriallines.Recognise([]byte("v,i\n12.1,0.5\n12.0,0.6\n11.9,")))
	// Output: {Fields:[v i] Ordered:true}
}
