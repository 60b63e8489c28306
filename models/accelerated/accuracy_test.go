package accelerated

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"wearline/models"
	"wearline/models/internal/modeltest"
	"wearline/models/internal/robust"
)

// kang returns a curve of simulation 1 (Eq. 5.26) or 2 (Eq. 5.28), with errors of this deviation. The thesis does not
// give the ages. They are 1 to 100 here, and the four B-splines are cubic over them.
func kang(simulation int, s, ages []float64, deviation float64, random *rand.Rand) (values []float64) {
	var rates [4]float64
	for i, alpha := range []float64{0.1, 0.2, 0.3, 0.3} {
		if rates[i] = math.Exp(alpha * (1 + s[0] + s[1] + s[0]*s[1])); simulation == 1 {
			rates[i] = math.Exp(-1 + 0.5*s[0] + 0.5*s[1] + 0.2*s[0]*s[1])
		}
		rates[i] += deviation * random.NormFloat64()
	}
	for _, age := range ages {
		x, value := (age-1)/99, rates[0]*math.Log(age)
		if simulation == 2 {
			value = rates[0]*(1-x)*(1-x)*(1-x) + 3*rates[1]*x*(1-x)*(1-x) + 3*rates[2]*x*x*(1-x) + rates[3]*x*x*x
		}
		values = append(values, value+deviation*random.NormFloat64())
	}
	return values
}

// traditional is the thesis's own baseline: ψ·ln t for each curve, and ln ψ regressed on the stresses and their product.
func traditional(t *testing.T, test Test, use, ages []float64) (curve []float64, fit float64) {
	t.Helper()
	row := func(s []float64) []float64 { return []float64{1, s[0], s[1], s[0] * s[1]} }
	for _, age := range ages {
		curve = append(curve, math.Log(age))
	}
	x, y := mat.NewDense(len(test.Units), 4, nil), mat.NewVecDense(len(test.Units), nil)
	for i, u := range test.Units {
		rate := floats.Dot(curve, u.Values) / floats.Dot(curve, curve)
		fit = math.Hypot(fit, floats.Distance(floats.ScaleTo(make([]float64, len(ages)), rate, curve), u.Values, 2))
		x.SetRow(i, row(u.Stress))
		y.SetVec(i, math.Log(rate))
	}
	var alphas mat.VecDense
	if err := alphas.SolveVec(x, y); err != nil {
		t.Fatal(err)
	}
	floats.Scale(math.Exp(floats.Dot(alphas.RawVector().Data, row(use))), curve)
	return curve, fit / math.Sqrt(float64(len(ages)*len(test.Units)))
}

func TestAccuracyOnKangsSimulations(t *testing.T) {
	count, ages, settings := runs(2, 100), span(1, 100, 100), []float64{1, 2, 3, 4}
	modeltest.Show(t, "\nKang's Table 5.1: mean RMSE of %d runs\n\n| Simulation | Against | Kang's logarithmic | `eyring` | `functional` | The trusted one |\n|---|---|--:|--:|--:|--:|", count)
	for simulation := 1; simulation <= 2; simulation++ {
		for _, use := range [][]float64{{0.5, 0.5}, {1, 1}} {
			var fits, misses [4]float64
			for seed := range count {
				random, test := seeded(seed), Test{Signal: "creep", AgeUnit: "minutes", Stresses: []Stress{{Name: "s1"}, {Name: "s2"}}}
				for _, s := range grid(settings, settings) {
					if s[0] != use[0] || s[1] != use[1] {
						test.Units = append(test.Units, Unit{Stress: s, Ages: ages, Values: kang(simulation, s, ages, 0.1, random)})
					}
				}
				r, fresh := study(t, test, Options{Use: use, Ages: ages}), kang(simulation, use, ages, 0.1, random)
				curve, fit := traditional(t, test, use, ages)
				for i, name := range []string{"", "eyring", "functional", r.Trusted} {
					for j := 0; i > 0 && j < len(ages); j++ {
						curve[j], fit = r.model(name).Curve[j].Value, r.model(name).Fit.RMSE
					}
					fits[i] += fit / float64(count)
					misses[i] += floats.Distance(curve, fresh, 2) / math.Sqrt(float64(len(ages))) / float64(count)
				}
			}
			if use[0] < 1 {
				modeltest.Show(t, "| %d | The tested curves | %.3f | %.3f | %.3f | %.3f |", simulation, fits[0], fits[1], fits[2], fits[3])
			}
			modeltest.Show(t, "| %d | A new unit at (%g, %g) | %.3f | %.3f | %.3f | %.3f |", simulation, use[0], use[1], misses[0], misses[1], misses[2], misses[3])
			// Comparable when the law is true, and better when it is not.
			if most := []float64{1: 1.2, 2: 0.8}[simulation]; misses[2] > most*min(misses[0], misses[1]) || fits[2] > most*min(fits[0], fits[1]) {
				t.Errorf("simulation %d: the functional model's errors are over %g times a law's", simulation, most)
			}
		}
	}
}

// A trial is a rig with what is asked of it.
type trial struct {
	name string
	rig
	options Options
	// level is the threshold for the typical unit.
	level float64
	// lawful says that one of the laws is true, so that the intervals must cover.
	lawful bool
}

func trials() []trial {
	capacity := rig{stresses: []Stress{{"heat", "C"}, {"rate", ""}}, levels: grid([]float64{35, 45, 55}, []float64{1, 2, 3}), units: 2, ages: span(0, 500, 21), noise: 0.003,
		wear: func(s []float64, quirk, age float64) float64 {
			return 2 * (1 - 0.012*math.Exp(0.08*quirk)*math.Pow(heated(s[0])/heated(55)*s[1]*age/3, 0.5))
		}}
	shaped := func(wear func(heat, quirk, age float64) float64) rig {
		return ovens().with(func(g *rig) {
			g.wear = func(s []float64, quirk, age float64) float64 { return wear(s[0], quirk, age/1000) }
		})
	}
	return []trial{
		{"Arrhenius, root of time", ovens(), at(5, 50), 5, true},
		{"The same, 4 readings with 5 % noise", ovens().with(func(g *rig) { g.ages, g.noise, g.share = []float64{100, 200, 500, 1000}, 0, 0.05 }), at(5, 50), 5, true},
		{"Capacity, two stresses", capacity, Options{Use: []float64{25, 0.5}, Threshold: &models.Threshold{Value: 0.8, Relative: true}}, 1.6, true},
		{"Exponential growth", shaped(func(heat, quirk, age float64) float64 {
			return math.Expm1(2 * math.Exp(0.1*quirk) * heated(heat) * age)
		}), at(5, 50), 5, true},
		{"A plateau", shaped(func(heat, quirk, age float64) float64 {
			return -7 * math.Expm1(-3*math.Exp(0.2*quirk)*heated(heat)*age)
		}), at(5, 50), 5, true},
		{"A knee that only the top level reaches", shaped(func(heat, quirk, age float64) float64 {
			x := 3 * math.Exp(0.1*quirk) * heated(heat) * age
			return x + 2.5*math.Pow(x/2.5, 6)
		}), at(5, 50), 5, false},
		{"A power that changes with heat", shaped(func(heat, quirk, age float64) float64 {
			return 6 * math.Exp(0.1*quirk) * math.Sqrt(heated(heat)) * math.Pow(age, 0.5+(heat-50)/250)
		}), at(5, 50), 5, false},
		{"A second mechanism at the top of 4 levels", shaped(func(heat, quirk, age float64) float64 {
			return 6 * math.Exp(0.1*quirk) * (math.Sqrt(heated(heat)*age) + 3*one(heat > 130)*age*age)
		}).with(func(g *rig) { g.levels = grid([]float64{85, 105, 125, 145}, nil) }), at(5, 50), 5, false},
	}
}

func TestAccuracyOfBandsAndLives(t *testing.T) {
	count := runs(8, 200)
	modeltest.Show(t, "\nCoverage of 90 %% bands and intervals in %d tests\n\n| Truth | Band: `functional` | `arrhenius` | Life: `functional` | `arrhenius` | As reported | For one unit | Median error | High/low |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|", count)
	for _, c := range trials() {
		var covered [6]float64
		var misses, widths []float64
		life, share := c.life(c.options.Use, 0, c.level), 100/float64(count)
		c.options.Ages = c.ages[1:]
		for seed := range count {
			random := seeded(seed)
			r := study(t, c.test(random), c.options)
			for i, name := range []string{"functional", "arrhenius"} {
				m := r.model(name)
				for _, p := range m.Curve {
					covered[i] += share * one(holds(p.Low, p.High, c.wear(c.options.Use, 0, p.Age))) / float64(len(m.Curve))
				}
				covered[2+i] += share * one(holds(m.Life.Low, m.Life.High, life))
			}
			covered[4] += share * one(holds(r.Life.Low, r.Life.High, life))
			covered[5] += share * one(holds(r.Life.UnitLow, r.Life.UnitHigh, c.life(c.options.Use, random.NormFloat64(), c.level)))
			miss, width := math.Inf(1), math.Inf(1)
			if r.Life.Median != nil {
				miss = math.Abs(*r.Life.Median/life - 1)
			}
			if r.Life.High != nil {
				width = *r.Life.High / *r.Life.Low
			}
			misses, widths = append(misses, miss), append(widths, width)
		}
		modeltest.Show(t, "| %s | %.0f %% | %.0f %% | %.0f %% | %.0f %% | %.0f %% | %.0f %% | %.0f %% | %.1f |", c.name, covered[0], covered[1], covered[2], covered[3], covered[4], covered[5], 100*robust.Median(misses), robust.Median(widths))
		if least := float64(runs(65, 80)); covered[4] < least || covered[5] < least || c.lawful && (floats.Min(covered[:]) < least-10 || robust.Median(misses) > 0.4) {
			t.Errorf("%s: the intervals cover too seldom, or the life is far off", c.name)
		}
	}
}
