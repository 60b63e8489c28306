package trained_test

import (
	"fmt"
	"testing"

	"wearline/features"
	"wearline/models/trained"
)

func BenchmarkTrain(b *testing.B) {
	for _, units := range []int{4, 100} {
		b.Run(fmt.Sprint(units, "_units"), func(b *testing.B) {
			fleet := plant{}.fleet(units, 1)
			for b.Loop() {
				train(b, fleet, trained.Options{})
			}
		})
	}
}

// BenchmarkPrognosis times an observation with its prognosis, on the largest model of each
// method, for a unit that has had so many before.
func BenchmarkPrognosis(b *testing.B) {
	fleet := plant{}.fleet(128, 1)
	rows := fleet.Units[0].Observations
	for _, method := range trained.Methods() {
		model := train(b, fleet, trained.Options{Method: method})
		for _, before := range []int{10, 100_000} {
			b.Run(fmt.Sprint(method, "/after_", before), func(b *testing.B) {
				tracker, count := follow(b, model, fleet.Names, nil), 0
				observe := func() {
					count++
					tracker.Observe(features.Observation{Age: float64(count), Values: rows[count%(len(rows)/2)].Values})
				}
				for range before {
					observe()
				}
				for b.Loop() {
					observe()
					tracker.Prognosis()
				}
			})
		}
	}
}
