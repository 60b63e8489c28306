package agent_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"wearline/agent"
	"wearline/models"
	"wearline/sync/message"
)

func wearSite(t *testing.T, rows int, settings string) *site {
	t.Helper()
	s := newSite(t)
	s.write("wear.csv", wear(rows))
	return s.configure(fileSite, settings).runOnce()
}

func TestAGrowingFileGivesWhatTheWholeOneDoes(t *testing.T) {
	want := prognoses(t, wearSite(t, 1500, "threshold: 3x").records())
	s := newSite(t).configure(fileSite, "threshold: 3x")
	for _, rows := range []int{7, 33, 33, 481, 1025, 1500, 1500} {
		s.write("wear.csv", wear(rows))
		s.runOnce()
	}
	if got := prognoses(t, s.records()); len(want) != 150 || !slices.Equal(got, want) {
		t.Errorf("%d records differ from the %d of one run", len(got), len(want))
	}
}

func TestARotatedFileContinuesTheLife(t *testing.T) {
	s := wearSite(t, 500, "threshold: 3x")
	s.write("wear.csv", "time_h,y\n"+strings.SplitN(wear(1000), "\n", 502)[501])
	if got, want := s.runOnce().latest(), wearSite(t, 1000, "threshold: 3x").latest(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestANewThresholdOrSignalKeepsTheHistory(t *testing.T) {
	for _, settings := range []string{"threshold: 5", "threshold: 5, signal: y.peak"} {
		got, want := wearSite(t, 1000, "threshold: 1.5").configure(fileSite, settings).runOnce().latest(), wearSite(t, 1000, settings).latest()
		if got.State != models.OK || got.Age != want.Age || math.Abs(got.RUL.Median/want.RUL.Median-1) > 1e-6 {
			t.Errorf("%s: got %+v, want %+v", settings, got, want)
		}
	}
}

func TestANewUnitOfAgeStartsANewLifeAndSaysSo(t *testing.T) {
	s := wearSite(t, 100, "threshold: 3x")
	records := s.configure(strings.Replace(fileSite, "wear.csv", "wear.csv, time_unit: cycles", 1), "threshold: 3x").runOnce().records()
	if event := records[10].Event; event == nil || event.Event != message.Reset || !strings.Contains(event.Note, "hours") || s.latest().AgeUnit != "cycles" {
		t.Errorf("got %+v, then %+v", records[10], s.latest())
	}
}

func TestEventsWhetherOrNotTheAgentRuns(t *testing.T) {
	for _, running := range []bool{false, true} {
		s := wearSite(t, 600, "threshold: 3x")
		stop := func() {}
		if running {
			stop = s.start()
		}
		before := s.latest()
		if s.event(message.Failed); s.latest().State != models.Failed || s.latest().RUL.Median != 0 {
			t.Errorf("failed: %+v", s.latest())
		}
		if s.event(message.Serviced); s.latest().State != models.Learning || s.latest().Age != before.Age {
			t.Errorf("serviced: %+v", s.latest())
		}
		if s.event(message.Replaced); s.latest().Age != 0 || s.latest().Signal != nil {
			t.Errorf("replaced: %+v", s.latest())
		}
		if _, err := s.Event(t.Context(), "b", message.Failed, ""); err == nil || !strings.Contains(err.Error(), "the assets are a") {
			t.Errorf("an unknown asset: %v", err)
		}
		stop()

		s.write("wear.csv", wear(800))
		if p := s.runOnce().latest(); p.Age != 199 || math.Abs(*p.Threshold-3*1.6) > 0.1 || len(prognoses(t, s.records())) != 60+7+20 {
			t.Errorf("the new life should have its own age and baseline: %+v", p)
		}
	}
}

func TestASecondAgentIsRefused(t *testing.T) {
	s := wearSite(t, 20, "threshold: 3x")
	s.start()
	if err := agent.Run(t.Context(), s.Config, agent.Options{}); err == nil || !strings.Contains(err.Error(), "another agent is running") {
		t.Errorf("got %v", err)
	}
}

func TestADamagedStateDoesNotCountARecordingTwice(t *testing.T) {
	s := wearSite(t, 600, "threshold: 3x")
	want := s.latest()
	data, err := os.ReadFile(s.path("data/wearline.db"))
	must(t, err)
	s.write("data/wearline.db", string(bytes.ReplaceAll(data, []byte("generic ["), []byte("generic {"))))
	must(t, os.Remove(s.path("data/wearline.db.states")))
	if got := s.runOnce().latest(); got.Age != want.Age || !reflect.DeepEqual(got.RUL, want.RUL) || s.records()[60].Event.Event != message.Reset {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

var writeFixture = flag.Bool("write-fixture", false, "write the fixture of the present store format")

// fixtureLog stops in mid-window, mid-step and mid-discharge wherever it is cut.
func fixtureLog(rows int) string {
	text := []byte("time_s,v,i\n")
	for row := range rows {
		cycle, phase := float64(row/100), float64(row%100)
		volts, amperes := 4.2-phase/(60-cycle/2)*1.2, -2.0
		if phase == 0 {
			amperes = 0
		} else if phase > 64 {
			volts, amperes = 4.2, 3.4
		}
		text = fmt.Appendf(text, "%d,%.4f,%g\n", 60*row, volts, amperes)
	}
	return string(text)
}

func TestAStoreOfFormat1GoesOn(t *testing.T) {
	const fixture = "testdata/store-1.db.gz"
	config, err := os.ReadFile("testdata/config-1.yaml")
	must(t, err)
	run := func(s *site, rows int) *site {
		s.write("log.csv", fixtureLog(rows))
		s.Config, err = agent.ParseConfig(config, s.path("w.yaml"))
		must(t, err)
		return s.runOnce()
	}
	if *writeFixture {
		data, err := os.ReadFile(run(newSite(t), 1237).path("data/wearline.db"))
		must(t, err)
		var zipped bytes.Buffer
		w := gzip.NewWriter(&zipped)
		_, err = w.Write(data)
		must(t, errors.Join(err, w.Close(), os.WriteFile(fixture, zipped.Bytes(), 0o644)))
	}

	zipped, err := os.ReadFile(fixture)
	must(t, err)
	r, err := gzip.NewReader(bytes.NewReader(zipped))
	must(t, err)
	data, err := io.ReadAll(r)
	must(t, err)
	old := newSite(t)
	must(t, os.Mkdir(old.path("data"), 0o700))
	old.write("data/wearline.db", string(data))

	// Any state that failed to load would be rebuilt from the history, with a warning.
	var warnings bytes.Buffer
	old.Logger = slog.New(slog.NewTextHandler(&warnings, nil))
	old.Config, _ = agent.ParseConfig(config, old.path("w.yaml"))
	old.latest()
	got, want := run(old, 2000).records(), run(run(newSite(t), 1237), 2000).records()
	if len(got) != len(want) || warnings.Len() > 0 {
		t.Fatalf("got %d records, want %d\n%s", len(got), len(want), &warnings)
	}
	for i := range want {
		a, b := got[i].Prognosis, want[i].Prognosis
		if a.Asset != b.Asset || a.Age != b.Age || a.State != b.State || math.Abs(*a.Signal / *b.Signal - 1) > 1e-3 {
			t.Fatalf("record %d: got %+v, want %+v", i+1, a, b)
		}
	}
}
