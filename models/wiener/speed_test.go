package wiener

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"wearline/features"
)

// A signal falls from 2 towards a threshold of 1.4 as a life goes from 0 to 1, or does not.
type signal struct {
	name  string
	level func(lived float64) float64
	wild  float64 // the share of readings that are spikes
}

var signals = []signal{
	{"linear", func(x float64) float64 { return 2 - 0.55*x }, 0},
	{"curved", func(x float64) float64 { return 2 - 0.55*math.Expm1(3*x)/math.Expm1(3) }, 0},
	{"flat", func(float64) float64 { return 2 }, 0},
	{"outliers", func(x float64) float64 { return 2 - 0.55*x }, 0.1},
}

func (s signal) life(seed uint64, readings int) []features.Observation {
	random, life := rand.New(rand.NewPCG(seed, 10)), make([]features.Observation, readings)
	for i := range life {
		value := s.level(float64(i)/float64(readings)) + 0.003*random.NormFloat64()
		if random.Float64() < s.wild {
			value += 0.3 * random.NormFloat64()
		}
		life[i] = features.Observation{Age: float64(i + 1), Values: []float64{value}}
	}
	return life
}

func TestNoObservationAllocates(t *testing.T) {
	for _, signal := range signals {
		s, life := track(t, "1.4"), signal.life(1, 3000)
		// A service starts the warm-up again. The count is of a whole run, so that one allocation shows.
		allocations := testing.AllocsPerRun(1, func() {
			s.Serviced()
			for i := range life {
				s.Observe(life[i])
				life[i].Age += float64(len(life))
			}
		})
		if allocations > 0 || s.Prognosis().Skipped.Repeated > 0 {
			t.Errorf("%s: %g allocations in a life", signal.name, allocations)
		}
	}
}

// costs returns the microseconds that a reading takes in each run of so many in a life, at the best of five tries.
func costs(b *testing.B, life []features.Observation, run int, asked bool) []float64 {
	b.Helper()
	least := slices.Repeat([]float64{math.Inf(1)}, len(life)/run)
	for range 5 {
		s := track(b, "1.4")
		for i := range least {
			began := time.Now()
			for _, o := range life[i*run:][:run] {
				if s.Observe(o); asked {
					s.Prognosis()
				}
			}
			least[i] = min(least[i], 1e6*time.Since(began).Seconds()/float64(run))
		}
	}
	return least
}

// BenchmarkVersusKalman gives the mean cost of a reading in the warm-up, over a whole life of 1,000, and
// in the second half of a life of 20,000, and the dearest of the 1,000. The ratio is the whole life's over numpy's step.
func BenchmarkVersusKalman(b *testing.B) {
	var numpy, scalar float64
	printed, err := exec.Command("/usr/bin/python3", "testdata/kalman.py").Output()
	if _, scanned := fmt.Sscan(string(printed), &numpy, &scalar); err != nil || scanned != nil {
		b.Skip("it needs python3-numpy: ", err, scanned)
	}
	for _, work := range []string{"update", "prognosis"} {
		for _, signal := range signals {
			b.Run(work+"/"+signal.name, func(b *testing.B) {
				const run = 8
				short, long, asked := signal.life(1, 1000), signal.life(2, 20000), work == "prognosis"
				var whole, late, single []float64
				for b.Loop() {
					whole, late, single = costs(b, short, run, asked), costs(b, long, run, asked), costs(b, short, 1, asked)
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(stat.Mean(whole[:warmUp/run], nil), "warm-up-µs")
				b.ReportMetric(stat.Mean(whole, nil), "life-µs")
				b.ReportMetric(stat.Mean(late[len(late)/2:], nil), "late-µs")
				b.ReportMetric(slices.Max(single), "dearest-µs")
				b.ReportMetric(1e6*numpy, "numpy-µs")
				b.ReportMetric(1e6*scalar, "scalar-python-µs")
				b.ReportMetric(stat.Mean(whole, nil)/(1e6*numpy), "ratio")
			})
		}
	}
}
