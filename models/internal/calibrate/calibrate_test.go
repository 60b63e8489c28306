package calibrate

import (
	"math"
	"math/rand/v2"
	"testing"
)

// unitPoints draws a unit whose misses are all alike, and grow with the estimate.
func unitPoints(random *rand.Rand, unit int) (points []Point) {
	bias := 0.2 * random.NormFloat64()
	for k := range 20 {
		estimate := (float64(k) + random.Float64()) / 10
		points = append(points, Point{Unit: unit, Estimate: estimate, Truth: estimate * math.Exp(bias), Weight: 1})
	}
	return points
}

func TestIntervalsKeepTheirLevel(t *testing.T) {
	for _, c := range []struct {
		units    int
		censored bool
	}{{3, false}, {6, false}, {15, false}, {60, false}, {60, true}} {
		random := rand.New(rand.NewPCG(uint64(c.units), 1))
		var covered, below, count float64
		for range 150 {
			var points []Point
			for unit := range c.units {
				stop := math.Exp(0.2 + 0.3*random.NormFloat64())
				for _, p := range unitPoints(random, unit) {
					if c.censored && p.Truth > stop*p.Estimate {
						p.Truth, p.Censored = stop*p.Estimate, true
					}
					points = append(points, p)
				}
			}
			table := Fit(points, 0)
			if err := table.Check(); err != nil {
				t.Fatal(err)
			}
			for range 20 {
				for _, p := range unitPoints(random, 0) {
					d := table.At(p.Estimate, 1)
					if from, to := d.Interval(); from <= p.Truth && (p.Truth <= to || d.Open) {
						covered++
					}
					if count++; d.Below(p.Truth) < 0.25 {
						below++
					}
				}
			}
		}
		if covered/count < 0.87 || c.units > 30 && (covered/count > 0.93 || math.Abs(below/count-0.25) > 0.03) {
			t.Errorf("%+v: %.3f covered, and %.3f in the lowest quarter", c, covered/count, below/count)
		}
	}
}
