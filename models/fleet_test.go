package models_test

import (
	"math"
	"testing"

	"wearline/features"
	"wearline/models"
)

func TestHistoryEndsAtTheFirstLastingCrossing(t *testing.T) {
	for _, c := range []struct {
		name, threshold string
		values          []float64
		end             float64
		censored        bool
	}{
		{"falls through", "5", []float64{9, 8, 7, 6, 5, 4, 3}, 5, false},
		{"a dip is not a failure", "5", []float64{9, 8, 1, 7, 6, 4, 3, 2}, 6, false},
		{"never reaches it", "5", []float64{9, 8, 1, 7, 6}, 5, true},
		{"stopped at the crossing", "5", []float64{9, 8, 7, 6, 5}, 5, false},
		{"a wild last reading", "5", []float64{9, 9, 9, 8, 0}, 5, true},
		{"relative", "2x", []float64{1, 1.5, math.NaN(), 1.9, 2.1, 2.5}, 5, false},
		{"past from the start", "below 5", []float64{4, 3, 2}, 1, false},
		{"no values", "5", []float64{math.NaN(), math.NaN()}, 2, true},
	} {
		var h models.History
		for i, value := range c.values {
			h.Observations = append(h.Observations, features.Observation{Age: float64(i + 1), Values: []float64{value}})
		}
		threshold, err := models.ParseThreshold(c.threshold)
		if again, _ := models.ParseThreshold(threshold.String()); err != nil || again != threshold {
			t.Fatalf("%q is written as %q: %v", c.threshold, threshold, err)
		}
		if h = h.Until(0, threshold); h.End != c.end || h.Censored != c.censored || len(h.Observations) != int(c.end) {
			t.Errorf("%s: ends at %g after %d observations, censored %t", c.name, h.End, len(h.Observations), h.Censored)
		}
	}
}
