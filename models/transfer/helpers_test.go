package transfer

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"wearline/features"
	"wearline/models/internal/modeltest"
)

func study(t testing.TB, source, target Batch, o Options) *Result {
	t.Helper()
	r, err := Study(source, []Batch{target}, o)
	modeltest.Must(t, err)
	return r
}

var threeFeatures = Options{Features: []string{"a", "b", "c"}}

// tabled returns cells with three noisy signs of their log lives. The best of those reads too high by offset, and
// the lives are longer by the factor exp(longer).
func tabled(seed uint64, count int, offset, longer float64) (b Batch) {
	random := rand.New(rand.NewPCG(seed, 1))
	for i := range count {
		u := longer + 0.35*random.NormFloat64()
		b.Cells = append(b.Cells, Cell{Name: fmt.Sprint(i), Life: 800 * math.Exp(u+0.05*random.NormFloat64()),
			Features: []float64{u + offset + 0.07*random.NormFloat64(), u + 0.12*random.NormFloat64(), u + 0.12*random.NormFloat64()}})
	}
	return b
}

// A wear is how much capacity and voltage a cell loses in a cycle.
type wear struct{ ah, volts float64 }

func (w wear) capacity(cycle float64) float64 { return 1.1 - w.ah*cycle }

func (w wear) curve(cycle float64) features.Curve {
	c := features.Curve{Cycle: cycle, Amperes: 4, Celsius: 30}
	for volts := 3.5; volts > 1.999; volts -= 0.01 {
		c.Volts, c.Ah = append(c.Volts, volts), append(c.Ah, w.capacity(cycle)/(1+math.Exp((volts-3.1+w.volts*cycle)/0.07)))
	}
	return c
}

var typical = wear{0.1 / 800, 0.05 / 800}

// cycled returns cells with curves and capacities, whose wear goes roughly as the inverse of their lives.
func cycled(seed uint64, count int) (b Batch) {
	random := rand.New(rand.NewPCG(seed, 2))
	for i := range count {
		life := 800 * math.Exp(0.35*random.NormFloat64())
		w := wear{0.1 / life * math.Exp(0.15*random.NormFloat64()), 0.05 / life * math.Exp(0.15*random.NormFloat64())}
		c := Cell{Name: fmt.Sprint(i), Life: life, Curves: []features.Curve{w.curve(10), w.curve(100)}}
		for cycle := 1.0; cycle <= 100; cycle++ {
			c.Capacities = append(c.Capacities, Capacity{cycle, w.capacity(cycle) + 1e-4*random.NormFloat64()})
		}
		b.Cells = append(b.Cells, c)
	}
	return b
}
