package trained

import "wearline/models/internal/lstm"

// Decode reads a file whatever its checksum, which whoever doctors one can put right.
var Decode = decode

// The tests of every method can afford one small network. Those of package lstm and of the command have more.
func init() {
	for i := range methods {
		if methods[i].name == lstm.Name {
			methods[i].fit = lstm.Effort{Networks: 1, Batches: 120}.Fit
		}
	}
}
