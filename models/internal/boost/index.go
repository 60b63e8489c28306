package boost

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"wearline/models/internal/linear"
	"wearline/models/internal/method"
)

// An index is a linear measure of wear, near 0 when new and 1 at failure. Summing the
// inputs averages their noise away, which trees cannot do for themselves.
type index struct {
	Weights []float64 `json:"weights"`
	// Baselines weighs the unit's own baseline, which with Intercept makes its offset.
	Baselines []float64 `json:"baselines"`
	Intercept float64   `json:"intercept"`
}

func (x *index) offset(row *method.Row) float64 {
	return x.Intercept + floats.Dot(x.Baselines, row.Baseline)
}

// shares divides the index among the inputs, by how far each has moved it. While none has
// moved, their weights decide.
func (x *index) shares(row *method.Row) []float64 {
	const stillness = 0.3
	shares := make([]float64, len(x.Weights))
	for j, weight := range x.Weights {
		shares[j] = math.Abs(weight) * math.Hypot(row.Smooth[j]-row.Baseline[j], stillness)
	}
	floats.Scale(1/(floats.Sum(shares)+1e-300), shares)
	return shares
}

func (x *index) check(c *method.Checker, inputs int) {
	c.Numbers("an index's weights", x.Weights, inputs)
	c.Numbers("an index's baselines", x.Baselines, inputs)
	c.Within("an index's intercept", -method.Largest, method.Largest, x.Intercept)
}

func fitIndexes(set *method.Set) []index {
	return []index{fitIndex(set, set.WearSpan)}
}

// fitIndex regresses the wear curve on the inputs and their baselines.
func fitIndex(set *method.Set, span func(*method.Unit) float64) index {
	var x, y []float64
	units := 0
	for i := range set.Units {
		u := &set.Units[i]
		if u.Censored && set.Bounds {
			continue
		}
		units++
		for _, at := range u.Checkpoints(100) {
			row := &u.Rows[at]
			x = append(append(x, row.Values...), row.Baseline...)
			y = append(y, method.Wear(u.End-row.Age, span(u)))
		}
	}
	n := set.Inputs
	moments := linear.NewMoments(mat.NewDense(len(y), 2*n, x), y, true)
	// The baselines are one sample a unit, so it is units that the weights must be fewer than.
	moments.ShrinkAll(Env("RIDGE", 0.02) * float64(n) / float64(units))
	weights := method.RoundAll(moments.Solve())
	return index{weights[:n], weights[n:], method.Round(moments.Intercept(weights))}
}
