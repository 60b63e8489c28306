package pack

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"wearline/features"
	"wearline/models"
	"wearline/models/internal/modeltest"
	"wearline/models/wiener"
)

var (
	threeCells = Model{Cells: []string{"c1", "c2", "c3"}, Each: wiener.Model{Signal: "ah", Threshold: &models.Threshold{Value: 0.8, Relative: true}, Horizon: 120}}
	threeNames = []string{"c1.ah", "c2.ah", "c3.ah"}
)

// follow gives a tracker some of the cells' readings, and returns it. If it is nil, a new one is made.
func follow(t *testing.T, tracker models.Tracker, cells []Cell, from, to int) models.Tracker {
	t.Helper()
	if tracker == nil {
		var err error
		tracker, err = threeCells.Track(threeNames)
		modeltest.Must(t, err)
	}
	for i := from; i < to; i++ {
		tracker.Observe(features.Observation{Age: cells[0].Ages[i], Values: []float64{cells[0].Values[i], cells[1].Values[i], cells[2].Values[i]}})
	}
	return tracker
}

func TestTheWeakestIsTheFirstToFailAndNotTheLowestNow(t *testing.T) {
	cells, model := quiet(), threeCells
	change(&cells[2], func(_, v float64) float64 { return v - 0.08 }) // it fails at 213
	model.Each.Threshold = &atEmpty.Threshold
	tracker, err := model.Track(threeNames)
	modeltest.Must(t, err)
	p := follow(t, tracker, cells, 0, 50).Prognosis()
	if modeltest.Near(t, "life", p.RUL.Median, 110, 10); p.Pack.Weakest != "c2" || p.Feature != "c2.ah" || p.Risk.Probability < 0.5 {
		t.Errorf("got %+v", p)
	}
	for _, cell := range p.Pack.Cells {
		if cell.RUL.Low < p.RUL.Low || cell.RUL.Median < p.RUL.Median || *cell.RUL.High < *p.RUL.High || *cell.Health < *p.Health {
			t.Errorf("the pack outlasts %+v", cell)
		}
	}
}

func TestOneCellDecidesThePacksState(t *testing.T) {
	between := func(from, to, value float64) func(age, v float64) float64 {
		return func(age, v float64) float64 {
			if age >= from && age <= to {
				return value + 0.001*math.Sin(age)
			}
			return v
		}
	}
	for _, c := range []struct {
		alter         func(age, v float64) float64
		state         models.State
		weakest, note string
	}{
		{between(49, 50, math.NaN()), models.OK, "c2", ""},
		{between(48, 50, math.NaN()), models.Unknown, "", "c3.ah is missing from the last 3"},
		{between(1, 50, math.NaN()), models.Unknown, "", "c3.ah is missing"},
		{between(1, 47, math.NaN()), models.Learning, "", "too little data"},
		{between(1, 20, math.NaN()), models.OK, "c2", "cell c3 is missing from the first 20"},
		{between(50, 50, 1), models.OK, "c2", "of cell c3 is far from its trend"},
		{between(35, 50, 1), models.Failed, "c3", "past the threshold"},
	} {
		cells := quiet()
		change(&cells[2], c.alter)
		p := follow(t, nil, cells, 0, 50).Prognosis()
		if p.State != c.state || p.Pack.Weakest != c.weakest || (p.RUL == nil) != (c.weakest == "") || !strings.Contains(strings.Join(p.Notes, ";"), c.note) {
			t.Errorf("want %s and %q, got %+v, %+v", c.state, c.note, p, p.Pack)
		}
	}
}

func TestARestoredTrackerGoesOnAlike(t *testing.T) {
	cells := quiet()
	cells[0].Values[29], cells[0].Values[30], cells[0].Values[31] = math.NaN(), math.NaN(), math.NaN()
	saved, restored := follow(t, nil, cells, 0, 31), follow(t, nil, cells, 0, 0)
	data, err := saved.MarshalBinary()
	modeltest.Must(t, err)
	modeltest.Must(t, restored.UnmarshalBinary(data))
	for i := 31; i < 50; i++ {
		if got, want := follow(t, restored, cells, i, i+1).Prognosis(), follow(t, saved, cells, i, i+1).Prognosis(); !reflect.DeepEqual(got, want) {
			t.Fatalf("at %d: got %+v, want %+v", i, got, want)
		}
	}
	for _, other := range []models.Model{Model{Cells: []string{"c1", "c2"}, Each: threeCells.Each}, Model{Cells: []string{"c2", "c1", "c3"}, Each: threeCells.Each}, wiener.Model{Signal: "c1.ah"}} {
		tracker, err := other.Track(threeNames)
		if modeltest.Must(t, err); tracker.UnmarshalBinary(data) == nil {
			t.Errorf("%+v took the state", other)
		}
	}
}
