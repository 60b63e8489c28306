package snapshot_test

import (
	"fmt"
	"math"

	"wearline/features/snapshot"
)

// A state outlives the addition of a field.
func Example() {
	saved := snapshot.Encode(1, &struct{ Age, Level float64 }{12.5, math.NaN()})
	later := struct{ Gain, Level, Age float64 }{Gain: 1}
	err := snapshot.Decode(saved, 1, &later)
	fmt.Printf("%+v %v\n", later, err)
	// Output: {Gain:1 Level:NaN Age:12.5} <nil>
}
