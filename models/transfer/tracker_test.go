package transfer

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"wearline/features"
	"wearline/models"
	"wearline/models/internal/modeltest"
)

var writeFixture = flag.Bool("write-fixture", false, "write the fixture of the model file again")

const fixture = "testdata/transfer-1.json"

var names = []string{"capacity_ah", "discharged_ah"}

// fitted returns a model with a transfer, and its study's forecast for a typical cell.
func fitted(t *testing.T) (*Model, Forecast) {
	t.Helper()
	target := cycled(2, 6)
	c := &target.Cells[0]
	for i := range c.Capacities {
		c.Curves, c.Capacities[i].Ah = []features.Curve{typical.curve(10), typical.curve(100)}, typical.capacity(c.Capacities[i].Cycle)
	}
	r := study(t, cycled(1, 14), target, Options{Weight: new(0.3)})
	m, err := r.Model()
	modeltest.Must(t, err)
	return m, r.Targets[0].Forecasts[0]
}

// follow takes a typical cell to an age, with its curve of each cycle that is not among those missed, and a restart every 30.
func follow(t testing.TB, m *Model, age float64, missed func(cycle float64) bool) *tracker {
	t.Helper()
	model, err := m.For("cycles", 200)
	modeltest.Must(t, err)
	var state []byte
	for cycle := 1.0; ; {
		fresh, err := model.Track(names)
		if modeltest.Must(t, err); state != nil {
			modeltest.Must(t, fresh.UnmarshalBinary(state))
		}
		for until := min(cycle+29, age); cycle <= until; cycle++ {
			o := features.Observation{Age: cycle, Values: []float64{typical.capacity(cycle), 1}}
			if cycle < 120 && (missed == nil || !missed(cycle)) {
				o.Curves = []features.Curve{typical.curve(cycle)}
			}
			fresh.Observe(o)
		}
		if cycle > age {
			return fresh.(*tracker)
		}
		state, err = fresh.MarshalBinary()
		modeltest.Must(t, err)
	}
}

func expectNote(t *testing.T, p models.Prognosis, want string) {
	t.Helper()
	if !strings.Contains(strings.Join(p.Notes, "; "), want) {
		t.Errorf("at %g the notes are %q, without %q", p.Age, p.Notes, want)
	}
}

func TestATrackerMakesTheStudysForecast(t *testing.T) {
	m, want := fitted(t)
	early := follow(t, m, 99, nil).Prognosis()
	if expectNote(t, early, "at cycle 100"); early.State != models.Learning || early.RUL != nil {
		t.Errorf("before it: %+v", early)
	}
	for _, age := range []float64{100, 300} {
		rul := follow(t, m, age, nil).Prognosis().RUL
		modeltest.Near(t, "the life", age+rul.Median, want.Blend, 0.1)
		modeltest.Near(t, "its lower bound", age+rul.Low, want.Low, 0.5)
		modeltest.Near(t, "its upper bound", age+*rul.High, want.High, 0.5)
	}
	// Half of such cells have failed by the forecast, so the median of the rest is the upper quartile.
	late := follow(t, m, want.Blend, nil)
	p := late.Prognosis()
	modeltest.Near(t, "the share failed by the end", late.state.Life.failedBy(p.Age+p.RUL.Median), 0.75, 0.005)
	if state, _ := late.MarshalBinary(); !(p.RUL.Low > 0) || p.State != models.Act || p.Risk.Probability < 0.8 || len(state) > 200 {
		t.Errorf("late in life: %+v, %+v, in %d bytes", p, p.RUL, len(state))
	}
	if p = follow(t, m, 2*want.High, nil).Prognosis(); p.RUL != nil {
		t.Errorf("long after: %+v", p.RUL)
	}
	expectNote(t, p, "outlived")
}

func TestMissedCycles(t *testing.T) {
	m, want := fitted(t)
	p := follow(t, m, 110, func(cycle float64) bool { return cycle == 10 || cycle >= 95 && cycle <= 101 }).Prognosis()
	expectNote(t, p, "cycles 9 and 102 stand in")
	modeltest.Near(t, "the life", 110+p.RUL.Median, want.Blend, 0.01*want.Blend)

	unseen := follow(t, m, 20, func(cycle float64) bool { return cycle < 16 })
	expectNote(t, unseen.Prognosis(), "within 5 cycles of cycle 10")

	replayed := follow(t, m, 300, func(float64) bool { return true })
	replayed.Observe(features.Observation{Age: 301, Values: []float64{1, 1}, Curves: []features.Curve{typical.curve(10), typical.curve(100)}})
	modeltest.Near(t, "the life from the kept curves", 301+replayed.Prognosis().RUL.Median, want.Blend, 0.1)
}

func TestPresentWearOutranksTheForecast(t *testing.T) {
	m, _ := fitted(t)
	tracker := follow(t, m, 300, nil)
	own := models.Prognosis{State: models.OK, Model: "wiener", Health: new(0.6), RUL: &models.RUL{Median: 150, Low: 100, High: new(200.0)}}
	if p := tracker.Beside(own); p.Model != Name || p.RUL.Low != 100 || p.RUL.Median < 300 {
		t.Errorf("beside a shorter life: %+v", p.RUL)
	}
	own.State = models.Watch
	if p := tracker.Beside(own); p.Model != "wiener" || p.RUL.Median != 150 {
		t.Errorf("beside a warning: %+v", p.RUL)
	}
	if own.MarkFailed(); !reflect.DeepEqual(tracker.Beside(own), own) {
		t.Error("a failure was overruled")
	}
}

func TestOnlyASingleBatteryIsTracked(t *testing.T) {
	m, _ := fitted(t)
	for _, wrong := range [][]string{{"x.rms"}, append(slices.Clone(names), "c1.capacity_ah")} {
		if _, err := (use{Model: m}).Track(wrong); err == nil {
			t.Errorf("it took %q", wrong)
		}
	}
	if _, err := m.For("hours", 0); err == nil {
		t.Error("it took hours")
	}
}

func TestTheFirstFormatIsStillRead(t *testing.T) {
	if *writeFixture {
		m, _ := fitted(t)
		var file bytes.Buffer
		modeltest.Must(t, m.Write(&file))
		modeltest.Must(t, os.WriteFile(fixture, file.Bytes(), 0o600))
	}
	data, err := os.ReadFile(fixture)
	modeltest.Must(t, err)
	m, err := Parse(data)
	modeltest.Must(t, err)
	modeltest.Near(t, "the life left", follow(t, m, 100, nil).Prognosis().RUL.Median, 760.1, 0.1)
	for _, change := range [][2]string{
		{`"version":1`, `"version":2`}, {`"cycles":[10,`, `"cycles":[100,`}, {`"dq_min"`, `"other"`}, {`"to":1,`, `"to":2,`}, {`"fade":true`, `"fade":false`},
		{`"rbf"`, `"other"`}, {`"logs":[`, `"logs":[5,`}, {`"weights":[`, `"weights":[1,`}, {`"weight":0.3,`, `"weight":3,`}, {`"projection":{`, `"other":{`},
	} {
		if _, err := Parse(bytes.Replace(data, []byte(change[0]), []byte(change[1]), 1)); err == nil {
			t.Errorf("it took %s", change[1])
		}
	}
}

func FuzzParse(f *testing.F) {
	data, err := os.ReadFile(fixture)
	modeltest.Must(f, err)
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := Parse(data); err == nil {
			p := follow(t, m, 110, nil).Prognosis()
			if _, err := json.Marshal(p); err != nil || m.String() == "" || p.RUL != nil && !(p.RUL.Low >= 0 && p.RUL.Low <= p.RUL.Median) {
				t.Errorf("%+v: %v", p.RUL, err)
			}
		}
	})
}
