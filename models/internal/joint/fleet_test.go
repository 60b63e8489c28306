package joint

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"wearline/models/internal/method"
)

var full = flag.Bool("full", false, "run the accuracy tests at full size, and print their tables")

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// show prints a line of a table for `make accuracy`, and otherwise only logs it.
func show(t *testing.T, format string, args ...any) {
	t.Helper()
	if *full {
		fmt.Printf(format+"\n", args...)
	} else {
		t.Logf(format, args...)
	}
}

// A plant simulates units whose signal rises from about 0 and fails at 1, in about so many rows.
type plant struct {
	rows float64
	// spread is the deviation of log life, and effect what a unit of the first covariate adds to it.
	spread, effect float64
	// bend makes wear exponential. A knee is the share of life after which it is five times as fast.
	bend, knee float64
	// The deviations of the start, of a random walk over a life, and of a reading.
	offset, walk, noise float64
	covariates          int
}

func (p plant) set(units int, seed uint64) *method.Set {
	set := &method.Set{Frame: method.Frame{Inputs: 1, Life: p.rows, Early: p.rows / 10, Covariates: p.covariates}}
	for u := range units {
		set.Units = append(set.Units, p.unit(rand.New(rand.NewPCG(seed, uint64(u)))))
	}
	return set
}

func (p plant) unit(random *rand.Rand) (u method.Unit) {
	life := p.rows * math.Exp(p.spread*random.NormFloat64())
	for range p.covariates {
		u.Known = append(u.Known, random.NormFloat64())
	}
	if p.covariates > 0 {
		life *= math.Exp(p.effect * u.Known[0])
	}
	bend, start := p.bend*(0.7+0.6*random.Float64())+1e-6, p.offset*random.NormFloat64()
	for level, walk := 0.0, 0.0; level < 1 || len(u.Rows) < 2; walk += p.walk * random.NormFloat64() / math.Sqrt(p.rows) {
		u.End = float64(len(u.Rows))
		share := u.End / life
		if p.knee > 0 {
			share = (share + 4*max(share-p.knee, 0)) / (5 - 4*p.knee)
		}
		level = start + walk + math.Expm1(bend*share)/math.Expm1(bend)
		values := []float64{level + p.noise*random.NormFloat64()}
		u.Rows = append(u.Rows, method.Row{Age: u.End, Lived: u.End, Step: min(u.End, 1), Values: values, Baseline: []float64{start}})
	}
	return u
}

// lifeError returns the mean miss at 30, 50, 70 and 90 % of each unit's life, as a share of it.
func lifeError(fitted method.Fitted, set *method.Set) (mean float64) {
	for _, u := range set.Units {
		frame := set.Frame
		frame.Known = u.Known
		e, next := fitted.Start(frame), 0
		for _, share := range []float64{0.3, 0.5, 0.7, 0.9} {
			for ; u.Rows[next].Age <= share*u.End; next++ {
				e.Observe(&u.Rows[next])
			}
			last := &u.Rows[next-1]
			mean += min(math.Abs(e.Estimate(last).RUL+last.Age-u.End)/u.End, 1) / float64(4*len(set.Units))
		}
	}
	return mean
}
