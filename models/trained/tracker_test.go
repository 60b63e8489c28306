package trained_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"wearline/features"
	"wearline/models"
	"wearline/models/internal/modeltest"
	"wearline/models/trained"
)

func checkSound(t *testing.T, p models.Prognosis) {
	t.Helper()
	text, err := json.Marshal(p)
	modeltest.Must(t, err)
	r := p.RUL
	if p.Notes == nil || r == nil && len(p.Notes) == 0 || r != nil && (r.Low < 0 || r.Low > r.Median || r.High != nil && *r.High < r.Median) ||
		p.Health != nil && (*p.Health < 0 || *p.Health > 1) {
		t.Fatalf("unsound: %s", text)
	}
}

func noted(p models.Prognosis, text string) bool {
	return slices.ContainsFunc(p.Notes, func(note string) bool { return strings.Contains(note, text) })
}

func width(p models.Prognosis) float64 { return *p.RUL.High - p.RUL.Low }

// testUnit returns a unit that no model here was trained on, with a life of about 100 hours.
func testUnit(p plant) (names []string, rows []features.Observation) {
	for seed := uint64(50); ; seed++ {
		if fleet := p.fleet(1, seed); math.Abs(fleet.Units[0].End-105) < 5 {
			return fleet.Names, fleet.Units[0].Observations
		}
	}
}

// Each prognosis of a tracker that is asked all along must be that of a new one whose history
// stops there, and of one that is saved and restored at every step.
func TestEveryMethodIsCausalAndResumesExactly(t *testing.T) {
	names, rows := testUnit(plant{missing: 0.1, irregular: true})
	forEachMethod(t, func(t *testing.T, model *trained.Model) {
		t.Helper()
		running, resumed := follow(t, model, names, nil), follow(t, model, names, nil)
		for i, o := range rows {
			state, err := resumed.MarshalBinary()
			modeltest.Must(t, err)
			resumed = follow(t, model, names, nil)
			modeltest.Must(t, resumed.UnmarshalBinary(state))
			running.Observe(o)
			resumed.Observe(o)
			if want := said(t, running); said(t, resumed) != want || said(t, follow(t, model, names, rows[:i+1])) != want {
				t.Fatalf("after %d observations they differ from %s", i+1, want)
			}
		}
	})
}

func TestEveryMethodExplainsItselfFromTheFirstObservation(t *testing.T) {
	names, rows := testUnit(plant{})
	forEachMethod(t, func(t *testing.T, model *trained.Model) {
		t.Helper()
		first, late := follow(t, model, names, rows[:1]).Prognosis(), follow(t, model, names, rows[:len(rows)-5]).Prognosis()
		if r := first.RUL; r == nil || r.Median < 65 || r.Median > 150 || first.State != models.OK {
			t.Errorf("at first: %s, %+v", first.State, r)
		}
		want := []models.Driver{{Input: "a", Trend: "rising"}, {Input: "b", Trend: "falling"}}
		if late.Model == trained.FleetMedian {
			want = []models.Driver{{Input: "age"}}
		} else if late.RUL.Median > 15 || late.State == models.OK || late.Health == nil || *late.Health > 0.4 {
			t.Errorf("five hours from failure: %+v, %+v", late, late.RUL)
		}
		top := late.Drivers[0]
		if top.Share = 0; !slices.Contains(want, top) {
			t.Errorf("drivers %+v", late.Drivers)
		}
	})
}

func TestEnsembleNamesTheUnitThatItMatches(t *testing.T) {
	fleet := plant{}.fleet(32, 1)
	own := fleet.Units[6]
	tracker, index := follow(t, modelOf(t, "ensemble-di"), fleet.Names, nil), 0.0
	for _, o := range own.Observations[:len(own.Observations)-8] {
		tracker.Observe(o)
		now := *tracker.Prognosis().Signal
		if now < index {
			t.Fatalf("the index fell from %g to %g", index, now)
		}
		index = now
	}
	p := tracker.Prognosis()
	if !slices.ContainsFunc(p.Matches, func(m models.Match) bool { return m.Unit == own.Name && math.Abs(m.RUL-8) < 3 }) || len(p.Estimates) != 2 {
		t.Errorf("matches %+v, estimates %v", p.Matches, p.Estimates)
	}
}

func TestWildObservationsGiveSoundPrognosesInBoundedMemory(t *testing.T) {
	names, rows := testUnit(plant{})
	wild := []float64{math.NaN(), math.Inf(1), 0, -1e59, 1e59, 1e-300, 10.5, 19, 31}
	forEachMethod(t, func(t *testing.T, model *trained.Model) {
		t.Helper()
		random := rand.New(rand.NewPCG(1, 1))
		for range 4 {
			tracker, age := follow(t, model, names, nil), 0.0
			for i := range 300 {
				o := features.Observation{Age: age, Values: slices.Clone(rows[i%len(rows)].Values)}
				switch random.IntN(60) {
				case 0:
					o.Age = wild[random.IntN(len(wild))]
				case 1:
					age *= 1 + 20*random.ExpFloat64()
				case 2:
					tracker.Serviced()
				case 3, 4, 5, 6, 7, 8:
					o.Values[random.IntN(3)] = wild[random.IntN(len(wild))]
				}
				age += random.ExpFloat64()
				tracker.Observe(o)
				checkSound(t, tracker.Prognosis())
			}
			if state, err := tracker.MarshalBinary(); err != nil || len(state) > 24_000 {
				t.Fatalf("a state of %d bytes: %v", len(state), err)
			}
		}
	})
}

func TestFaultyInputsAreFlagged(t *testing.T) {
	model := modelOf(t, "boost")
	names, rows := testUnit(plant{})
	rows = rows[:85]
	clean := follow(t, model, names, rows).Prognosis()
	with := func(edit func(i int, o *features.Observation)) models.Prognosis {
		return follow(t, model, names, changed(rows, edit)).Prognosis()
	}
	from := func(first, input int, change func(float64) float64) models.Prognosis {
		return with(func(i int, o *features.Observation) {
			if i >= first {
				o.Values[input] = change(o.Values[input])
			}
		})
	}
	near := func(p models.Prognosis, within float64) bool {
		return p.RUL != nil && math.Abs(p.RUL.Median-clean.RUL.Median) < within
	}
	if len(clean.Notes) > 0 {
		t.Errorf("a clean unit has notes: %v", clean.Notes)
	}
	if p := from(84, 0, func(v float64) float64 { return v + 1 }); !near(p, 2) || !p.Outlier {
		t.Errorf("a spike: %+v", p)
	}
	if p := from(30, 1, func(float64) float64 { return math.NaN() }); !near(p, 8) || !noted(p, "other inputs: b") || width(p) < width(clean) {
		t.Errorf("a lost sensor: %+v, %+v", p, p.RUL)
	}
	if p := from(60, 0, func(float64) float64 { return 0 }); p.RUL != nil && !near(p, 8) || !noted(p, ": a") {
		t.Errorf("a sensor stuck at zero: %+v", p)
	}
	if p := from(30, 1, func(float64) float64 { return 20 }); !near(p, 8) || !noted(p, "other inputs: b") {
		t.Errorf("a sensor stuck in range: %+v", p)
	}
	if p := with(func(i int, o *features.Observation) { o.Values = rows[min(i, 30)].Values }); p.State != models.Unknown || !noted(p, "stuck at one value") {
		t.Errorf("all stuck: %+v", p)
	}
	gap := follow(t, model, names, slices.Concat(rows[:45], rows[84:])).Prognosis()
	if !near(gap, 15) || gap.RUL.Low > clean.RUL.Low || !noted(gap, "less often") {
		t.Errorf("after a gap: %+v, where it would be %+v", gap.RUL, clean.RUL)
	}
	if p := with(func(_ int, o *features.Observation) { o.Age /= 6 }); p.State == models.OK || p.RUL.Low > 3 || !noted(p, "more worn for its age") {
		t.Errorf("wearing six times as fast: %+v, %+v", p, p.RUL)
	}
	if p := from(70, 0, func(v float64) float64 { return v + 1.5 }); !noted(p, "outside the training range: a") {
		t.Errorf("more worn than any unit: %+v", p)
	}
	millivolts := with(func(_ int, o *features.Observation) {
		o.Values = []float64{1e3 * o.Values[0], 1e3 * o.Values[1], o.Values[2]}
	})
	if millivolts.State != models.Unknown || millivolts.RUL != nil || !noted(millivolts, "in other units: a, b") {
		t.Errorf("other units: %+v", millivolts)
	}
	if p := with(func(_ int, o *features.Observation) { o.Age *= 4 }); !noted(p, "older than any") || p.RUL.High != nil {
		t.Errorf("older than any: %+v", p)
	}
	if p := with(func(_ int, o *features.Observation) { o.Age += 40 }); !noted(p, "first seen later") {
		t.Errorf("seen late: %+v", p)
	}
}

func TestAnUnseenRegimeIsNotTakenForWear(t *testing.T) {
	p := plant{regimes: true}
	model := train(t, p.fleet(8, 1), trained.Options{Method: "health-index"})
	names, rows := testUnit(p)
	got := follow(t, model, names, changed(rows[:40], func(i int, o *features.Observation) {
		if i >= 25 {
			o.Values[0], o.Values[3] = o.Values[0]+1, 150
		}
	})).Prognosis()
	if got.State != models.Unknown || !noted(got, "unlike any in training: mode") {
		t.Errorf("%+v", got)
	}
}

func TestAgeIsConvertedOrRefused(t *testing.T) {
	model := modelOf(t, trained.Auto)
	names, rows := testUnit(plant{})
	inMinutes, err := model.For(trained.Use{AgeUnit: "minutes", Horizon: 60 * 30})
	modeltest.Must(t, err)
	want := follow(t, model, names, rows[:70]).Prognosis()
	got := follow(t, inMinutes, names, changed(rows[:70], func(_ int, o *features.Observation) { o.Age *= 60 })).Prognosis()
	if math.Abs(got.RUL.Median/want.RUL.Median-60) > 0.1 || got.Age != 60*70 || (got.Risk.Probability > 0.5) != (want.RUL.Median < 30) {
		t.Errorf("%+v and %+v in minutes, %+v in hours", got.RUL, got.Risk, want.RUL)
	}
	if _, err := model.For(trained.Use{AgeUnit: "cycles"}); err == nil || !strings.Contains(err.Error(), "in hours, but here it is in cycles") {
		t.Errorf("got %v", err)
	}
}

func TestACapAndAThreshold(t *testing.T) {
	threshold := models.Threshold{Value: 10.8}
	model := train(t, plant{}.fleet(8, 1), trained.Options{Method: "wiener", Cap: 30, Signal: "a", Threshold: &threshold})
	names, rows := testUnit(plant{})
	if r := follow(t, model, names, rows[:5]).Prognosis().RUL; r.Cap != 30 || r.Median != 30 || *r.High != 30 {
		t.Errorf("when new: %+v", r)
	}
	rows = changed(rows, func(i int, o *features.Observation) { o.Values[0] += 0.002 * float64(i) })
	if p := follow(t, model, names, rows).Prognosis(); p.State != models.Failed || p.RUL.Median != 0 || *p.Threshold != 10.8 {
		t.Errorf("past the threshold: %+v", p)
	}
}

func TestAStateFitsOnlyItsOwnModel(t *testing.T) {
	names, rows := testUnit(plant{})
	state, err := follow(t, modelOf(t, "boost"), names, rows[:20]).MarshalBinary()
	modeltest.Must(t, err)
	tracker := follow(t, modelOf(t, "wiener"), names, rows[:9])
	before := said(t, tracker)
	if err := tracker.UnmarshalBinary(state); err == nil || said(t, tracker) != before {
		t.Errorf("got %v", err)
	}
	if _, err := modelOf(t, "boost").Track([]string{"b"}); err == nil || !strings.Contains(err.Error(), "needs a, c") {
		t.Errorf("got %v", err)
	}
}

func FuzzTrackerState(f *testing.F) {
	fleet := fixtureFleet(1)
	names, rows := fleet.Names, fleet.Units[0].Observations
	files, err := smallFiles()
	modeltest.Must(f, err)
	var all []models.Model
	for i, file := range files {
		model, err := trained.Decode(file)
		modeltest.Must(f, err)
		state, err := follow(f, forFixture(f, model), names, rows[:30]).MarshalBinary()
		modeltest.Must(f, err)
		all = append(all, forFixture(f, model))
		f.Add(uint8(i), state)
	}
	f.Fuzz(func(t *testing.T, which uint8, state []byte) {
		tracker := follow(t, all[int(which)%len(all)], names, nil)
		if tracker.UnmarshalBinary(state) == nil {
			tracker.Prognosis()
			tracker.Observe(rows[30])
			tracker.Prognosis()
		}
	})
}
