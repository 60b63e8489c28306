package trained_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"wearline/features"
	"wearline/models"
	"wearline/models/trained"
)

func TestConditionsAreFoundAndUselessColumnsDropped(t *testing.T) {
	s := train(t, plant{useless: true, regimes: true, missing: 0.05}.fleet(30, 1), trained.Options{Method: trained.FleetMedian}).Summary()
	want := "[{noise no sign of wear} {walk no sign of wear} {fixed constant} {hour a copy of the age} " +
		"{rul made from the remaining life, which a working unit does not know}]"
	if !slices.Equal(s.Inputs, []string{"a", "b", "c", "mode"}) || s.Training.Regimes != 3 || fmt.Sprint(s.Training.Dropped) != want {
		t.Errorf("%+v", s)
	}
	s = train(t, plant{load: true}.fleet(30, 1), trained.Options{Method: trained.FleetMedian}).Summary()
	if len(s.Inputs) != 4 || s.Training.Regimes != 1 || !slices.Equal(s.Training.Conditions, []string{"load"}) {
		t.Errorf("%+v", s)
	}
}

func TestTheLevelsOfACoarseSensorAreNotRegimes(t *testing.T) {
	fleet := plant{}.fleet(30, 1)
	for u := range fleet.Units {
		fleet.Units[u].Observations = changed(fleet.Units[u].Observations, func(_ int, o *features.Observation) { o.Values[0] = math.Round(5 * o.Values[0]) })
	}
	if s := train(t, fleet, trained.Options{Method: trained.FleetMedian}).Summary(); s.Training.Regimes != 1 || s.Training.Conditions != nil {
		t.Errorf("%+v", s.Training)
	}
}

func TestLabelsAndRowNumbersAreDropped(t *testing.T) {
	fleet, row := plant{irregular: true}.fleet(6, 1), 0.0
	fleet.Names = append(fleet.Names, "percent", "soon", "life", "id")
	for u, h := range fleet.Units {
		fleet.Units[u].Observations = changed(h.Observations, func(_ int, o *features.Observation) {
			row++
			o.Values = append(o.Values, math.Round(100*o.Age/h.End), math.Copysign(1, h.End-o.Age-15), h.End, row)
		})
	}
	if s := train(t, fleet, trained.Options{Method: trained.FleetMedian}).Summary(); len(s.Inputs) != 3 {
		t.Errorf("inputs %v", s.Inputs)
	}
}

func TestUnitsOfMeasureChangeNothing(t *testing.T) {
	scaled := func(rows []features.Observation) []features.Observation {
		return changed(rows, func(_ int, o *features.Observation) {
			o.Age, o.Values[0], o.Values[1] = 4096*o.Age, o.Values[0]/(1<<20), o.Values[1]*(1<<20)
		})
	}
	fleet := plant{}.fleet(8, 1)
	for u := range fleet.Units {
		fleet.Units[u].Observations, fleet.Units[u].End = scaled(fleet.Units[u].Observations), 4096*fleet.Units[u].End
	}
	names, rows := testUnit(plant{})
	want := follow(t, modelOf(t, trained.Auto), names, rows[:70]).Prognosis().RUL
	got := follow(t, train(t, fleet, trained.Options{}), names, scaled(rows[:70])).Prognosis().RUL
	if math.Abs(got.Median/4096/want.Median-1) > 0.01 || math.Abs(got.Low/4096/want.Low-1) > 0.01 {
		t.Errorf("got %+v, want 4096 times %+v", got, want)
	}
}

// Units of age 30 have a median of 70 hours left. If those stopped at 80 were taken for failures,
// no method could give over 50.
func TestCensoredUnitsAreNotFailures(t *testing.T) {
	stopped, unseen := plant{stopAt: 80}.fleet(32, 1), plant{}.fleet(40, 2)
	for _, method := range trained.Methods()[1:] {
		model := train(t, stopped, trained.Options{Method: method})
		var mean float64
		for _, u := range unseen.Units {
			mean += follow(t, model, unseen.Names, u.Observations[:30]).Prognosis().RUL.Median / 40
		}
		if model.Summary().Training.Censored < 20 || mean < 55 || mean > 120 {
			t.Errorf("%s gives a mean of %.1f", method, mean)
		}
	}
}

func TestWhatTheDataCannotSupportIsSaid(t *testing.T) {
	names, rows := testUnit(plant{blind: true})
	p := follow(t, train(t, plant{blind: true}.fleet(6, 1), trained.Options{}), names, rows[:30]).Prognosis()
	if !noted(p, "only 6 failures") || !noted(p, "little more than age alone") || p.RUL.High != nil && width(p) < 60 {
		t.Errorf("%+v, %+v", p, p.RUL)
	}
}

func TestBadFleetsAreExplained(t *testing.T) {
	edit := func(change func(*models.Fleet)) models.Fleet {
		fleet := plant{}.fleet(3, 1)
		change(&fleet)
		return fleet
	}
	plain := plant{}.fleet(3, 1)
	for _, c := range []struct {
		fleet   models.Fleet
		options trained.Options
		want    string
	}{
		{plant{}.fleet(1, 1), trained.Options{}, "1 of the 1 units failed, and at least 2 must"},
		{plain, trained.Options{Signal: "a", Threshold: &models.Threshold{Value: 50}}, "0 of the 3 units failed by reaching above 50"},
		{plain, trained.Options{Signal: "z", Threshold: &models.Threshold{Value: 50}}, "needs z"},
		{plain, trained.Options{Method: "magic"}, `unknown method "magic"`},
		{plain, trained.Options{With: []string{"magic"}}, `"magic" cannot join auto`},
		{plain, trained.Options{Method: "boost", With: []string{"lstm"}}, `"lstm" cannot join boost`},
		{plain, trained.Options{Cap: math.NaN()}, "cap"},
		{edit(func(f *models.Fleet) { slices.Reverse(f.Units[1].Observations) }), trained.Options{}, "unit u2: the observation"},
		{edit(func(f *models.Fleet) { f.Units[2].End = 1 }), trained.Options{}, "unit u3 has no observations, or ends before"},
		{edit(func(f *models.Fleet) {
			for u := range f.Units {
				f.Units[u].Observations = changed(f.Units[u].Observations, func(_ int, o *features.Observation) { o.Values = []float64{1, math.NaN(), o.Age} })
			}
		}), trained.Options{}, "a is constant; b is missing for most units; c is a copy of the age"},
	} {
		if _, err := trained.Train(c.fleet, c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

// Tiny, ragged and exact fleets must give a sound model or an error of their own, and never one
// that its own file check refuses.
func TestOddFleetsTrainOrAreRefused(t *testing.T) {
	trainedCount := 0
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 1))
		pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
		fleet := models.Fleet{Names: []string{"x", "y"}}
		step, size, noise, start := pick(1e-9, 1, 1e9), pick(1e-20, 1, 1e20), pick(0, 0.01, 3), pick(0, 1, -5, 1e6)
		for u := range 2 + random.IntN(4) {
			h, rows := models.History{Name: fmt.Sprint(u), Censored: random.IntN(5) == 0}, int(pick(1, 2, 3, 5, 12, 30))
			for i := range rows {
				h.End = step * (start + float64(i))
				h.Observations = append(h.Observations, features.Observation{Age: h.End, Values: []float64{
					size * (2 + float64(i)/float64(rows) + noise*random.NormFloat64()), pick(0, 0, 0, 1, math.NaN(), 1e50),
				}})
			}
			fleet.Units = append(fleet.Units, h)
		}
		model, err := trained.Train(fleet, trained.Options{Method: trained.Methods()[int(seed)%len(trained.Methods())], Cap: step * pick(0, 0, 4)})
		if err != nil {
			if strings.Contains(err.Error(), "not valid") || strings.Contains(err.Error(), "json") {
				t.Errorf("seed %d: %v", seed, err)
			}
			continue
		}
		trainedCount++
		for _, u := range fleet.Units {
			checkSound(t, follow(t, model, fleet.Names, u.Observations).Prognosis())
		}
	}
	if trainedCount < 20 {
		t.Errorf("only %d of the fleets gave a model", trainedCount)
	}
}
