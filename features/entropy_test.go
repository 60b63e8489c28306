package features

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestFuzzyEntropyIsItsDefinition(t *testing.T) {
	random, series := rand.New(rand.NewPCG(1, 1)), make([]float64, 60)
	for i := range series {
		series[i] = math.Sin(float64(i)/5) + 0.2*random.NormFloat64()
	}
	likeness := func(run int) (sum float64) {
		for i := range len(series) - 2 {
			for j := range i {
				var distance float64
				for k := range run {
					distance = max(distance, math.Abs(series[i+k]-series[j+k]))
				}
				sum += math.Exp(-distance * distance / 0.09)
			}
		}
		return sum
	}
	near(t, "entropy", fuzzyEntropy(series, 0.3), -math.Log(likeness(3)/likeness(2)), 1e-12)
}

// entropies returns those of a discharge of so many hours, logged at a step in seconds, at a load that swings by a share.
func entropies(t *testing.T, hours, step, swing float64) (voltage, current float64) {
	t.Helper()
	r := newRig(t, Spec{Kind: Battery, Inputs: batteryInputs[:2], Lead: 1, Clock: live, Battery: BatterySpec{Cutoff: 3}})
	for s := 0.0; len(r.seen) == 0; s += step {
		depth := s / 3600 / hours
		r.row(s, 4.1-0.7*depth-0.4*math.Pow(depth, 20), -2+2*swing*math.Sin(s*s/5e4))
	}
	if trace := r.stage.(*battery).state.Trace; len(trace.Volts) > traceSize {
		t.Errorf("the trace has %d samples", len(trace.Volts))
	}
	return r.column("voltage_entropy")[0], r.column("current_entropy")[0]
}

func TestEntropyFollowsTheBatteryAndNotTheLogger(t *testing.T) {
	voltage, current := entropies(t, 1, 1, 0)
	slowlyLogged, _ := entropies(t, 1, 17, 0)
	faded, _ := entropies(t, 0.8, 1, 0)
	_, uneven := entropies(t, 1, 1, 0.3)
	long, _ := entropies(t, 100, 60, 0)
	if near(t, "slowly logged", slowlyLogged/voltage, 1, 0.03); !(faded > 1.1*voltage && current == 0 && uneven > 0.3 && long > 0) {
		t.Errorf("voltage %g, faded %g, long %g; current %g, uneven %g", voltage, faded, long, current, uneven)
	}
}
