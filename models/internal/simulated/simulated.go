// Package simulated makes the curves of Kim 2022, section 5.3.1, for the tests of several packages.
package simulated

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Noise is the deviation of a reading.
const Noise = 0.5

// A Unit has covariates from 0 to 1, of which only the first two matter.
type Unit struct {
	Covariates, Times, Values []float64
	Scores                    [2]float64
}

// At returns the unit's curve at a time from 0 to 10.
func (u Unit) At(t float64) float64 {
	sin, cos := math.Sincos(math.Pi * t / 5)
	return t + 10*math.Exp(-(t-5)*(t-5)) + (u.Scores[0]*cos-u.Scores[1]*sin)/math.Sqrt(5)
}

// Units returns a Latin hypercube of them, each with from fewest to most readings on a jittered grid.
func Units(random *rand.Rand, count, covariates, fewest, most int) []Unit {
	units := make([]Unit, count)
	for range covariates {
		for i, cell := range random.Perm(count) {
			units[i].Covariates = append(units[i].Covariates, (float64(cell)+random.Float64())/float64(count))
		}
	}
	var scores [2][]float64
	for _, u := range units {
		a, b := u.Covariates[0], u.Covariates[1]
		scores[0], scores[1] = append(scores[0], (a*a+b)/2), append(scores[1], (math.Sin(2*a)+b*b)/2)
	}
	for k, variance := range []float64{5, 2} {
		mean, deviation := stat.MeanStdDev(scores[k], nil)
		for i := range units {
			units[i].Scores[k] = (scores[k][i] - mean) / deviation * math.Sqrt(variance)
		}
	}
	grid := make([]float64, 50)
	for l := range grid {
		grid[l] = min(max(float64(l+1)/5+random.NormFloat64(), 0), 10)
	}
	for i := range units {
		u := &units[i]
		for _, l := range random.Perm(len(grid))[:fewest+random.IntN(most-fewest+1)] {
			u.Times = append(u.Times, grid[l])
		}
		slices.Sort(u.Times)
		for _, t := range u.Times {
			u.Values = append(u.Values, u.At(t)+Noise*random.NormFloat64())
		}
	}
	return units
}
