package wiener

import (
	"math"
	"math/rand/v2"
	"testing"

	"wearline/features"
	"wearline/models"
)

func TestMissingReadingsDoNotMoveAFlatSignal(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 9))
		tracker, _ := Model{Signal: "x", Threshold: &models.Threshold{Value: 1.2, Relative: true}}.Track([]string{"x"})
		for age := 1.0; age <= 20; age++ {
			value := 1 + 1e-4*random.NormFloat64()
			if age > 11 {
				value = math.NaN()
			}
			tracker.Observe(features.Observation{Age: age, Values: []float64{value}})
			if p := tracker.Prognosis(); math.Abs(*p.Signal-1) > 0.002 || p.State == models.Act {
				t.Fatalf("seed %d, age %g: %s at %g", seed, age, p.State, *p.Signal)
			}
		}
	}
}
