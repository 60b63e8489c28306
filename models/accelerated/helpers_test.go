package accelerated

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"wearline/models"
	"wearline/models/internal/modeltest"
)

func runs(quick, atFull int) int {
	if modeltest.Full() {
		return atFull
	}
	return quick
}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 5)) }

func span(from, to float64, count int) []float64 {
	return floats.Span(make([]float64, count), from, to)
}

// A rig simulates a test. Wear gives the signal without noise, for a unit with this quirk, which is standard normal.
type rig struct {
	stresses []Stress
	levels   [][]float64
	units    int
	ages     []float64
	wear     func(stress []float64, quirk, age float64) float64
	// noise is a deviation, and share one that is relative to the signal.
	noise, share float64
}

func (g rig) read(random *rand.Rand, value float64) float64 {
	return value*(1+g.share*random.NormFloat64()) + g.noise*random.NormFloat64()
}

func (g rig) test(random *rand.Rand) Test {
	test := Test{Signal: "drift", AgeUnit: "hours", Stresses: g.stresses}
	for _, level := range g.levels {
		for range g.units {
			u, quirk := Unit{Name: strconv.Itoa(len(test.Units)), Stress: level, Ages: slices.Clone(g.ages)}, random.NormFloat64()
			for _, age := range g.ages {
				u.Values = append(u.Values, g.read(random, g.wear(level, quirk, age)))
			}
			test.Units = append(test.Units, u)
		}
	}
	return test
}

// life returns the age at which a unit's signal passes a level.
func (g rig) life(stress []float64, quirk, level float64) float64 {
	early, late := 1e-3, 1e12
	side := g.wear(stress, quirk, early) < level
	for range 60 {
		if middle := math.Sqrt(early * late); g.wear(stress, quirk, middle) < level == side {
			early = middle
		} else {
			late = middle
		}
	}
	return late
}

func grid(first, second []float64) (levels [][]float64) {
	for _, a := range first {
		if second == nil {
			levels = append(levels, []float64{a})
		}
		for _, b := range second {
			levels = append(levels, []float64{a, b})
		}
	}
	return levels
}

// heated is Arrhenius's factor on time, for 0.6 eV, against 125 °C.
func heated(celsius float64) float64 {
	return math.Exp(-0.6 / boltzmann * (1/(celsius+273.15) - 1/398.15))
}

// ovens has a drift that goes as the root of time, and passes 5 at 50 °C after about 40,000 hours.
func ovens() rig {
	return rig{stresses: []Stress{{"heat", "C"}}, levels: grid([]float64{85, 105, 125}, nil), units: 6, ages: span(0, 1000, 11), noise: 0.05,
		wear: func(s []float64, quirk, age float64) float64 {
			return 6 * math.Exp(0.1*quirk) * math.Sqrt(heated(s[0])*age/1000)
		}}
}

func (g rig) with(change func(*rig)) rig {
	change(&g)
	return g
}

func at(level float64, use ...float64) Options {
	return Options{Use: use, Threshold: &models.Threshold{Value: level}}
}

func study(t testing.TB, test Test, options Options) Result {
	t.Helper()
	r, err := Study(test, options)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func (r Result) model(name string) Model {
	return r.Models[slices.IndexFunc(r.Models, func(m Model) bool { return m.Name == name })]
}

func mentions(texts []string, part string) bool {
	return slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(text, part) })
}

// holds takes a missing upper bound to be infinite.
func holds(low, high *float64, truth float64) bool {
	return low != nil && *low <= truth && (high == nil || truth <= *high)
}

func one(so bool) float64 {
	if so {
		return 1
	}
	return 0
}
