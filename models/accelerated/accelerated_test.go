package accelerated

import (
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"wearline/models"
	"wearline/models/internal/modeltest"
)

func quiet() rig {
	return ovens().with(func(g *rig) {
		g.noise, g.units = 0.01, 3
		g.wear = func(s []float64, quirk, age float64) float64 {
			return 6 * math.Exp(0.01*quirk) * math.Sqrt(heated(s[0])*age/1000)
		}
	})
}

func changed(test Test, change func(i int, u *Unit)) Test {
	for i := range test.Units {
		change(i, &test.Units[i])
	}
	return test
}

func TestTheLifeIsFoundHoweverTheTestWasRecorded(t *testing.T) {
	g, random := quiet(), seeded(2)
	truth := g.life([]float64{50}, 0, 5)
	mapped := func(f func(float64) float64) func(int, *Unit) {
		return func(_ int, u *Unit) {
			for j, v := range u.Values {
				u.Values[j] = f(v)
			}
		}
	}
	reread := func(u *Unit, ages []float64, start float64) {
		u.Ages, u.Values = ages, nil
		for _, age := range ages {
			u.Values = append(u.Values, start+g.read(random, g.wear(u.Stress, 0, age)))
		}
	}
	for name, c := range map[string]struct {
		change    func(int, *Unit)
		threshold models.Threshold
	}{
		"as it is":            {func(int, *Unit) {}, models.Threshold{Value: 5}},
		"tiny":                {mapped(func(v float64) float64 { return 1e-9 * v }), models.Threshold{Value: 5e-9}},
		"falling from 0":      {mapped(func(v float64) float64 { return -v }), models.Threshold{Value: -5}},
		"falling from 100":    {mapped(func(v float64) float64 { return 100 - v }), models.Threshold{Value: 0.95, Relative: true}},
		"rising from 25":      {mapped(func(v float64) float64 { return 25 + v }), models.Threshold{Value: 30}},
		"from 25, without 0":  {func(_ int, u *Unit) { reread(u, span(100, 1000, 10), 25) }, models.Threshold{Value: 30}},
		"starts that scatter": {func(i int, u *Unit) { reread(u, u.Ages, 24+float64(i%3)) }, models.Threshold{Value: 30}},
		"two readings":        {func(_ int, u *Unit) { reread(u, []float64{300, 1000}, 0) }, models.Threshold{Value: 5}},
		"many readings":       {func(_ int, u *Unit) { reread(u, span(0, 1000, 5000), 0) }, models.Threshold{Value: 5}},
		"ages of their own":   {func(i int, u *Unit) { reread(u, span(20+30*float64(i), 700+50*float64(i), 3+i), 0) }, models.Threshold{Value: 5}},
		"hot ones end early":  {func(_ int, u *Unit) { reread(u, span(0, 1000/heated(u.Stress[0]), 11), 0) }, models.Threshold{Value: 5}},
		"spikes":              {func(i int, u *Unit) { u.Values[[]int{0, 4, 10}[i%3]] += 999 * one(i < 3) }, models.Threshold{Value: 5}},
		"chambers that stray": {func(i int, u *Unit) { u.Stress = []float64{u.Stress[0] + 0.1*float64(i%3-1)} }, models.Threshold{Value: 5}},
	} {
		random = seeded(2) // or a case's noise would depend on the map's order
		r, err := Study(changed(g.test(seeded(1)), c.change), Options{Use: []float64{50}, Threshold: &c.threshold})
		if err != nil || len(r.Levels) != 3 {
			t.Errorf("%s: %d levels, %v", name, len(r.Levels), err)
			continue
		}
		for _, life := range []*float64{r.Life.Median, r.model("functional").Life.Median} {
			if life == nil {
				t.Errorf("%s: %s", name, r.Life.Why)
			} else if math.Abs(*life/truth-1) > 0.15 {
				t.Errorf("%s: a life of %.0f, want %.0f", name, *life, truth)
			}
		}
		if energy := r.model("arrhenius").ActivationEnergy; energy == nil || math.Abs(*energy-0.6) > 0.03 {
			t.Errorf("%s: the activation energy is not 0.6: %s", name, r.model("arrhenius").Path)
		}
	}
}

func TestDegreesDoNotChangeTheLife(t *testing.T) {
	celsius := *study(t, quiet().test(seeded(1)), at(5, 50)).Life.Median
	for degrees, convert := range map[string]func(float64) float64{"K": func(c float64) float64 { return c + 273.15 }, "F": func(c float64) float64 { return 32 + 1.8*c }} {
		test := changed(quiet().test(seeded(1)), func(_ int, u *Unit) { u.Stress = []float64{convert(u.Stress[0])} })
		test.Stresses = []Stress{{"heat", degrees}}
		if life := *study(t, test, at(5, convert(50))).Life.Median; math.Abs(life/celsius-1) > 1e-6 {
			t.Errorf("in %s the life is %g, and in C %g", degrees, life, celsius)
		}
	}
}

func TestAHeldOutLevelHasNoSayInTheCurves(t *testing.T) {
	options := Options{HoldOut: true}
	first := study(t, quiet().test(seeded(1)), options)
	second := study(t, changed(quiet().test(seeded(1)), func(_ int, u *Unit) { floats.Scale(1+one(u.Stress[0] == 85), u.Values) }), options)
	for i, m := range first.Models {
		if other := second.Models[i]; !reflect.DeepEqual(m.Curve, other.Curve) || m.HeldOut.RMSE > 0.15 || math.Abs(*other.HeldOut.Ratio-0.5) > 0.05 {
			t.Errorf("%s: its curve has changed, or its scores are wrong: %+v and %+v", m.Name, m.HeldOut, other.HeldOut)
		}
	}
	if first.Use[0] != 85 || first.Levels[0].Cluster != 0 || mentions(first.Warnings, "held-out") || !mentions(second.Warnings, "held-out level is poorly predicted") {
		t.Errorf("at %v: %q and %q", first.Use, first.Warnings, second.Warnings)
	}
}

func TestItWarnsOfWhatTheTestDoesNotSupport(t *testing.T) {
	if r := study(t, ovens().test(seeded(1)), at(5, 70)); len(r.Warnings) > 1 || r.Trusted != "arrhenius" {
		t.Errorf("a sound test: %s is trusted, with the warnings %q", r.Trusted, r.Warnings)
	}
	two := func(levels ...[]float64) rig {
		return ovens().with(func(g *rig) { g.stresses, g.levels, g.units = []Stress{{"heat", "C"}, {"volts", ""}}, levels, 3 })
	}
	inStep, all := two([]float64{85, 10}, []float64{105, 20}, []float64{125, 30}), trials()
	for _, c := range []struct {
		want string
		rig
		options Options
		life    bool
	}{
		{"only two levels", ovens().with(func(g *rig) { g.levels = g.levels[1:] }), at(5, 90), true},
		{"far from those tested", ovens(), at(5, 25), true},
		{"far beyond the test", ovens(), at(5, 50), true},
		{"no unit came near", ovens(), at(20, 80), true},
		{"as far as any unit wore", ovens(), at(500, 80), false},
		{"does not reach the threshold", ovens(), at(5, -60), false},
		{"faster at the stress of use", ovens(), at(5, 323), true},
		{"are confounded", inStep, at(5, 65, 30), false},
		{"only heat is modelled", inStep, at(5, 75, 5), true},
		{"nearly confounded", two([]float64{85, 10}, []float64{105, 24}, []float64{115, 22}, []float64{125, 30}), at(5, 80, 10), true},
		{"one level alone", two(grid([]float64{85, 105, 125}, []float64{10})...), at(5, 80, 5), false},
		{"no clear effect", ovens().with(func(g *rig) {
			g.wear = func(_ []float64, quirk, age float64) float64 { return age * (10 + quirk) / 1000 }
		}), at(5, 80), true},
		{"how far off a life may be", ovens().with(func(g *rig) { g.levels, g.units = g.levels[1:], 1 }), at(5, 90), false},
		{"shape of the curves changes", all[6].rig, at(5, 50), true},
		{"two clusters", all[7].rig, at(5, 50), true},
		{"models disagree", ovens().with(func(g *rig) { g.stresses, g.levels = []Stress{{"load", ""}}, g.levels[1:] }), at(5, 40), true},
	} {
		if r := study(t, c.test(seeded(1)), c.options); !mentions(r.Warnings, c.want) || (r.Life.Median != nil) != c.life {
			t.Errorf("%s: a life of %v, with the warnings %q", c.want, r.Life, r.Warnings)
		}
	}
}

func TestATestThatCannotBeStudiedSaysWhy(t *testing.T) {
	relative := Options{Use: []float64{50}, Threshold: &models.Threshold{Value: 2, Relative: true}}
	for _, c := range []struct {
		want string
		rig
		options Options
	}{
		{"fewer than 2 levels", ovens().with(func(g *rig) { g.levels = g.levels[:1] }), at(5, 50)},
		{"with heat 105 held out", ovens().with(func(g *rig) { g.levels = g.levels[1:] }), Options{HoldOut: true}},
		{"the nearest level is heat 85", ovens(), Options{HoldOut: true, Level: []float64{80}}},
		{"too few readings", ovens().with(func(g *rig) { g.ages = []float64{0, 100} }), at(5, 50)},
		{"shows no wear", ovens().with(func(g *rig) { g.wear = func([]float64, float64, float64) float64 { return 1 } }), at(5, 50)},
		{"never reaches the threshold", ovens(), at(-5, 50)},
		{"cannot be a share", ovens(), relative},
		{"no temperature", ovens(), at(5, -300)},
		{"one value for each", ovens(), at(5, 50, 1)},
		{"an age", ovens().with(func(g *rig) { g.ages = span(-1, 9, 5) }), at(5, 50)},
	} {
		if _, err := Study(c.test(seeded(1)), c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v, want %q", err, c.want)
		}
	}
}

// The readings here rise and fall at random, as no wear does.
func TestAccuracyThatCurvesNeverFall(t *testing.T) {
	count, studied := runs(60, 2000), 0
	for seed := range count {
		random := seeded(seed)
		sign, size, start, rough := 1-2*float64(seed%2), math.Exp(8*random.NormFloat64()), 10*float64(seed%3), math.Exp(2*random.NormFloat64()-2)
		test, use := Test{AgeUnit: "hours", Stresses: []Stress{{"a", []string{"", "C"}[seed/2%2]}, {"b", ""}}[:1+seed/4%2]}, []float64{5 * random.Float64(), random.NormFloat64()}
		for range 2 + random.IntN(10) {
			u, value, age := Unit{Stress: []float64{float64(1 + random.IntN(4)), float64(random.IntN(3))}[:len(test.Stresses)]}, start, float64(seed%5)
			for range 1 + random.IntN(12) {
				u.Ages, u.Values = append(u.Ages, age), append(u.Values, size*value)
				value, age = value+sign*u.Stress[0]*(math.Sin(age*float64(seed%7)/9)+0.4)+rough*random.NormFloat64(), age+float64(random.IntN(4))
			}
			test.Units = append(test.Units, u)
		}
		r, err := Study(test, Options{Use: use[:len(test.Stresses)], Threshold: &models.Threshold{Value: size * (start + 9*sign)}, Ages: append(span(0, 40, 161), 1e2, 1e3, 1e6, 1e20)})
		if err != nil {
			continue
		}
		studied++
		sign = math.Copysign(1, *r.Threshold-r.Start) // the noise may have outweighed the trend
		if _, err := json.Marshal(r); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if _, err := r.Prior("x"); r.Life.Median != nil && err != nil {
			t.Errorf("seed %d: %v", seed, err)
		}
		for _, m := range r.Models {
			var before []float64
			for _, p := range m.Curve {
				now := []float64{p.Value}
				if p.Low != nil {
					now = []float64{*p.UnitLow, *p.Low, p.Value, *p.High, *p.UnitHigh}
				}
				for i, v := range now {
					if slack := 1e-12 * (math.Abs(v) + math.Abs(p.Value)); before != nil && sign*(v-before[i]) < -slack || i > 0 && v < now[i-1]-slack {
						t.Fatalf("seed %d, %s at %g: %v follows %v", seed, m.Name, p.Age, now, before)
					}
				}
				before = now
			}
		}
	}
	if modeltest.Show(t, "\nNo curve or band fell in the %d of %d random tests that could be studied.", studied, count); studied < count/2 {
		t.Error("too few were")
	}
}

func TestRegressionWithoutNoiseIsLeastSquares(t *testing.T) {
	x, y := []float64{1, 2, 3, 4, 5, 6}, []float64{1.1, 1.9, 3.4, 3.8, 5.3, 5.9}
	var units []*series
	for _, v := range x {
		units = append(units, &series{level: &Level{Stress: []float64{v}}, stress: []float64{v}})
	}
	d, _ := newDesign([]Stress{{Name: "s"}}, units, []float64{-2})
	r := d.regress(response{y, make([]float64, 6)}, []term{{plain}})
	typical, _ := d.combine(r)
	intercept, slope := stat.LinearRegression(x, y, nil, false)
	var squares float64
	for i := range x {
		squares += squared(y[i] - intercept - slope*x[i])
	}
	want := []float64{slope, intercept - 2*slope, squares / 4 * (1.0/6 + 5.5*5.5/17.5)}
	if got := []float64{r.slopes[0], r.estimate, typical.Covariance[0]}; !floats.EqualApprox(got, want, 1e-8) {
		t.Errorf("the slope, estimate and variance are %v, want %v", got, want)
	}
	if p := chance(4.10, 2, 10); math.Abs(p-0.05) > 1e-3 {
		t.Errorf("the tabled 5 %% point of F(2, 10) has %g", p)
	}
	if got := rising([]float64{1, 4, 3, 2, 6, 5}); !floats.Equal(got, []float64{1, 3, 3, 3, 5.5, 5.5}) {
		t.Errorf("the monotone refit is %v", got)
	}
}
