package robust

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestMedian(t *testing.T) {
	if odd, even := Median([]float64{9, 1, 2}), Median([]float64{4, 1, 1e9, 2}); odd != 2 || even != 3 {
		t.Errorf("got %g and %g", odd, even)
	}
}

func TestSpreadIgnoresAFewWildValues(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	residuals := make([]float64, 20000)
	for i := range residuals {
		if residuals[i] = 3 * random.NormFloat64(); i%100 == 0 {
			residuals[i] = 1e12
		}
	}
	if got := Spread(residuals); math.Abs(got-3) > 0.1 {
		t.Errorf("got %g, want 3", got)
	}
}
