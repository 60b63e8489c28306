package accelerated

import (
	"fmt"
	"math"
	"testing"

	"wearline/features"
	"wearline/models"
	"wearline/models/internal/modeltest"
	"wearline/models/wiener"
)

func priorOf(t testing.TB, g rig, options Options, seed int) *Prior {
	t.Helper()
	r := study(t, g.test(seeded(seed)), options)
	prior, err := r.Prior("drift")
	if err != nil {
		t.Fatal(err)
	}
	return prior
}

func track(t testing.TB, prior *Prior) models.Tracker {
	t.Helper()
	model, err := prior.For("hours", 1000)
	if err != nil {
		t.Fatal(err)
	}
	tracker, err := model.Track([]string{"drift"})
	if err != nil {
		t.Fatal(err)
	}
	return tracker
}

func observation(age, value float64) features.Observation {
	return features.Observation{Age: age, Values: []float64{value}}
}

// Each unit has a test of its own behind it, and 200 readings over its life with twice the test's noise. The error is a
// share of the whole life, and a missing life counts as 1.
func TestAccuracyInTheField(t *testing.T) {
	const readings = 200
	count, checks, all := runs(6, 200), []int{0, 10, 20, 60, 100, 180}, trials()
	root, capacity, growth := all[0], all[2], all[3]
	paced := func(c trial, pace float64) func(quirk, age float64) float64 {
		return func(quirk, age float64) float64 { return c.wear(c.options.Use, quirk, pace*age) }
	}
	modeltest.Show(t, "\nIn the field, %d units: life error with the prior (coverage) / untrained\n\n| The unit | First reading | 5 %% of life | 10 %% | 30 %% | 50 %% | 90 %% | Told that the prior is wrong |\n|---|--:|--:|--:|--:|--:|--:|--:|", count)
	priors := map[string][]*Prior{}
	for _, c := range []struct {
		name string
		trial
		field  func(quirk, age float64) float64
		wander float64
		right  bool
	}{
		{"As tested: root of time", root, paced(root, 1), 0, true},
		{"As tested: capacity", capacity, paced(capacity, 1), 0, true},
		{"As tested: exponential", growth, paced(growth, 1), 0, true},
		{"Root of time, and wanders", root, paced(root, 1), 0.25, true},
		{"Wears 10 times as fast", root, paced(root, 10), 0, false},
		{"Wears a tenth as fast", root, paced(root, 0.1), 0, false},
		{"Linear, and 4 times as fast", root, func(quirk, age float64) float64 { return math.Exp(0.1*quirk) * age / 2000 }, 0, false},
		{"A knee that the test lacked", root, func(quirk, age float64) float64 { return paced(root, 1)(quirk, age) + math.Pow(age/14000, 5) }, 0, false},
	} {
		var misses, untrained, covered [6]float64
		var told float64
		for seed := range count {
			if len(priors[c.trial.name]) == seed {
				priors[c.trial.name] = append(priors[c.trial.name], priorOf(t, c.rig, c.options, seed))
			}
			prior, random := priors[c.trial.name][seed], seeded(1000+seed)
			quirk := random.NormFloat64()
			step := rig{wear: func(_ []float64, quirk, age float64) float64 { return c.field(quirk, age) }}.life(nil, quirk, c.level) / readings
			var values []float64
			for drift := 0.0; len(values) == 0 || (values[len(values)-1] < c.level) == (values[0] < c.level); drift += c.wander * random.NormFloat64() / math.Sqrt(readings) {
				values = append(values, c.field(quirk, step*float64(len(values)))+drift)
			}
			life, with := step*(float64(len(values))-1.5), track(t, prior)
			without, _ := wiener.Model{Signal: "drift", Threshold: &prior.threshold}.Track([]string{"drift"})
			for i, next := 0, 0; next < len(checks); i++ {
				o := observation(step*float64(i), values[i]+2*c.noise*random.NormFloat64())
				with.Observe(o)
				if without.Observe(o); i < checks[next]*len(values)/readings {
					continue
				}
				miss := func(p models.Prognosis) float64 {
					if p.RUL == nil {
						return 100 / float64(count)
					}
					return 100 * min(math.Abs(o.Age+p.RUL.Median-life)/life, 1) / float64(count)
				}
				p := with.Prognosis()
				misses[next], untrained[next] = misses[next]+miss(p), untrained[next]+miss(without.Prognosis())
				covered[next] += 100 * one(p.RUL != nil && holds(&p.RUL.Low, p.RUL.High, life-o.Age)) / float64(count)
				if next++; next == len(checks) {
					told += 100 * one(mentions(p.Notes, "does not hold") || mentions(p.Notes, "left the curve")) / float64(count)
				}
			}
		}
		row := ""
		for i := range checks {
			row += fmt.Sprintf(" %.0f (%.0f) / %.0f |", misses[i], covered[i], untrained[i])
			if c.right && (covered[i] < float64(runs(60, 80)) || i < 3 && misses[i] > untrained[i]) {
				t.Errorf("%s, reading %d: the interval covers too seldom, or the untrained tracker is better", c.name, checks[i])
			}
		}
		if modeltest.Show(t, "| %s |%s %.0f %% |", c.name, row, told); misses[5] > 10 || c.right && told > 20 || !c.right && told < 70 {
			t.Errorf("%s: the readings have not taken over, or the note is wrong", c.name)
		}
	}
}
