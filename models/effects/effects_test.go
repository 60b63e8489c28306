package effects

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"wearline/models"
	"wearline/models/internal/passage"
)

func straight(threshold float64) Options {
	return Options{Bases: []string{"linear"}, Threshold: &models.Threshold{Value: threshold}, Resamples: 40}
}

func TestFailureTimesFollowTheClosedFormForLines(t *testing.T) {
	r := mustStudy(t, lines(1, 30), straight(10))
	for _, q := range r.Life.Quantiles {
		start, rate := r.Deviations[0], r.Deviations[1]*q.Age
		want := passage.Normal((r.FixedEffects[0] + r.FixedEffects[1]*q.Age - 10) / math.Sqrt(start*start+rate*rate+2*r.Correlations[0][1]*start*rate))
		if math.Abs(q.Share-want) > 0.012 {
			t.Errorf("by %g a share of %g has failed, not %g", q.Age, q.Share, want)
		}
	}
	if len(r.Life.Quantiles) != 99 || len(r.Notes) > 0 || !reflect.DeepEqual(r, mustStudy(t, lines(1, 30), straight(10))) {
		t.Errorf("%d quantiles, notes %q, or another result the second time", len(r.Life.Quantiles), r.Notes)
	}
}

func TestAWeibullLawIsRecovered(t *testing.T) {
	var lives []float64
	for i := range 2000 {
		lives = append(lives, distuv.Weibull{K: 1.5, Lambda: 700}.Quantile((float64(i)+0.5)/2000))
	}
	var l Life
	if l.fitLaws(lives); math.Abs(l.Weibull.Shape-1.5) > 0.005 || math.Abs(l.Weibull.Scale-700) > 1 || l.Weibull.Distance > 0.001 || l.Normal.Distance < 0.05 {
		t.Errorf("%+v, %+v", l.Weibull, l.Normal)
	}
}

func TestScreeningIsStudentsTestOfTheRates(t *testing.T) {
	fleet := models.Fleet{Names: []string{"wear"}, Covariates: []models.Covariate{{Name: "lot"}}}
	for i, rate := range []float64{1, 2, 3, 4, 5, 6} {
		fleet.Units = append(fleet.Units, history(i, 5, func(age float64) float64 { return 1 + rate*age }))
		fleet.Units[i].Covariates["lot"] = []string{"a", "b"}[i/3]
	}
	// The starts are all alike, so they have no row. The mean rates differ by 3, with a variance of 2/3.
	got, want := mustStudy(t, fleet, Options{Resamples: 40}).Screening[1], 2*distuv.StudentsT{Sigma: 1, Nu: 4}.Survival(math.Sqrt(13.5))
	if got.Source != "lot" || got.Of != "rate" || math.Abs(got.F-13.5) > 1e-9 || math.Abs(got.PValue-want) > 1e-9 {
		t.Errorf("%+v, want p = %g", got, want)
	}
}

func TestAWindowWinsOnlyIfPathsStray(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, stray := range []float64{0, 0.3} {
		fleet := models.Fleet{Names: []string{"wear"}}
		for i := range 10 {
			level, rate := random.NormFloat64(), 1+0.2*random.NormFloat64()
			fleet.Units = append(fleet.Units, history(i, 100, func(float64) float64 {
				level += rate + stray*random.NormFloat64()
				return level + 0.1*random.NormFloat64()
			}))
		}
		r := mustStudy(t, fleet, Options{Bases: []string{"linear"}, Resamples: 40})
		if short := r.Window > 0 && r.Window <= 10; short != (stray > 0) {
			t.Errorf("with a stray of %g the windows are %v", stray, r.Windows)
		}
	}
}

func TestDoubtfulLivesAreSaidToBe(t *testing.T) {
	falling, concave := lines(3, 20), straight(8)
	concave.Bases = []string{"guo4"}
	for _, u := range falling.Units[:15] {
		for _, o := range u.Observations {
			o.Values[0] *= -1
		}
	}
	for want, r := range map[string]Result{
		"beyond the last reading": mustStudy(t, lines(3, 20), straight(40)),
		"do not reach":            mustStudy(t, falling, straight(10)),
		"do not rely":             mustStudy(t, lines(3, 20), concave),
	} {
		if !strings.Contains(strings.Join(r.Notes, "\n"), want) || want == "do not reach" && (r.Life.Mean != nil || r.Life.Median != nil) ||
			want == "do not rely" && (!r.Life.Contradicted || r.Life.MedianLow != nil) {
			t.Errorf("want %q, got %q", want, r.Notes)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	each := func(s *sun, change func(models.History)) {
		for _, u := range s.Units {
			change(u)
		}
	}
	for want, spoil := range map[string]func(*sun, *Options){
		"too few units: 2":                   func(s *sun, _ *Options) { s.Units = s.Units[:2] },
		"too few units for these covariates": func(s *sun, _ *Options) { s.Units = s.Units[:4] },
		"twice follows from load": func(s *sun, _ *Options) {
			s.Covariates = append(s.Covariates, models.Covariate{Name: "twice"})
			each(s, func(u models.History) { u.Covariates["twice"] = u.Covariates["load"] + "0" })
		},
		"copy[1] follows from texture[1]": func(s *sun, o *Options) { o.Functions = append(o.Functions, Function{"copy", s.texture.Curves}) },
		"unit 3: it has no curve":         func(s *sun, _ *Options) { delete(s.texture.Curves, "3") },
		"share no range":                  func(s *sun, _ *Options) { s.texture.Curves["3"] = Curve{[]float64{5, 6}, []float64{1, 2}} },
		"position 0.025 is repeated":      func(s *sun, _ *Options) { s.texture.Curves["3"].Positions[1] = 0.025 },
		"wear is constant": func(s *sun, _ *Options) {
			each(s, func(u models.History) {
				for _, o := range u.Observations {
					o.Values[0] = 0.1
				}
			})
		},
		"not in order":             func(s *sun, _ *Options) { slices.Reverse(s.Units[0].Observations) },
		"already at the threshold": func(_ *sun, o *Options) { o.Threshold = &models.Threshold{Value: -5, Direction: models.Rising} },
		"unknown basis":            func(_ *sun, o *Options) { o.Bases = []string{"round"} },
		"resamples":                func(_ *sun, o *Options) { o.Resamples = 10 },
	} {
		s := newSun(1, 18)
		options := Options{Functions: []Function{s.texture}}
		spoil(&s, &options)
		if _, err := Study(s.Fleet, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestOddFleetsGiveNumbersOrAnError(t *testing.T) {
	var answered int
	for seed := range uint64(max(runs(), 40)) {
		random := rand.New(rand.NewPCG(seed, 5))
		pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
		scale, step, origin, noise, spread := pick(1e-12, 1, 1e12), pick(1e-6, 1, 1e9), pick(0, 0, -3, 1e4), pick(0, 1e-9, 0.1, 10), pick(0, 0.3)
		fleet := models.Fleet{Names: []string{"wear"}, Covariates: []models.Covariate{{Name: "load"}}[:random.IntN(2)]}
		for i := range 3 + random.IntN(4) {
			rate := 1 + spread*random.NormFloat64()
			u := history(i, int(pick(1, 2, 9, 14)), func(age float64) float64 {
				return scale * (5 + rate*age + noise*random.NormFloat64() + pick(0, 0, 0, 0, 0, 0, 0, math.NaN()))
			})
			for k := range u.Observations {
				u.Observations[k].Age = step * (origin + math.Floor(float64(k)*0.8))
			}
			u.Covariates["load"] = fmt.Sprint(i % 2)
			fleet.Units = append(fleet.Units, u)
		}
		threshold := []*models.Threshold{nil, {Value: 12 * scale}, {Value: 2, Relative: true}, {Value: -scale}}[seed%4]
		if r, err := Study(fleet, Options{Threshold: threshold, Resamples: 40}); err == nil {
			if _, err := json.Marshal(r); err != nil {
				t.Errorf("seed %d: %v", seed, err)
			}
			answered++
		}
	}
	if answered < 25 {
		t.Errorf("only %d fleets have a result", answered)
	}
}
