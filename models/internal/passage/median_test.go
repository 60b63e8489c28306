package passage

import (
	"math"
	"testing"
)

func TestTruncatedMedian(t *testing.T) {
	// A life that is normal about 1 has the upper quartile as its median, once it has lasted to 1.
	surviving := func(t float64) float64 { return Normal((1 - t) / 0.2) }
	if left := TruncatedMedian(surviving, 1); math.Abs(left-0.2*0.67449) > 1e-4 {
		t.Errorf("got %g", left)
	}
}
