package simulated

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func TestTheUnitsAreAsKimDescribes(t *testing.T) {
	const count = 500
	var firsts, seconds, misses []float64
	cells, lengths := map[int]bool{}, map[int]bool{}
	for _, u := range Units(rand.New(rand.NewPCG(1, 1)), count, 3, 2, 5) {
		firsts, seconds = append(firsts, u.Scores[0]), append(seconds, u.Scores[1])
		cells[int(u.Covariates[2]*count)], lengths[len(u.Times)] = true, true
		for j, at := range u.Times {
			misses = append(misses, u.Values[j]-u.At(at))
		}
	}
	if a, b := stat.Variance(firsts, nil), stat.Variance(seconds, nil); math.Abs(a-5)+math.Abs(b-2) > 1e-9 {
		t.Errorf("the scores' variances are %g and %g", a, b)
	}
	if noise := stat.StdDev(misses, nil); math.Abs(noise-0.5) > 0.03 || len(cells) != count || len(lengths) != 4 || !lengths[2] || !lengths[5] {
		t.Errorf("the noise is %g, %d strata are filled, and the lengths are %v", noise, len(cells), lengths)
	}
}
