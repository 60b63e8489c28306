package agent_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"wearline/agent"
	"wearline/models"
	"wearline/sync/message"
)

const liveSite = `
sources: [{name: rig, type: serial-lines, port: rig}]
assets: [{name: a, kind: generic, inputs: {x: rig.x}, window: {samples: 5}, threshold: 3x}]`

func rising(i int) string { return fmt.Sprintf("x=%g\n", 1+1e-4*float64(i)+1e-3*float64(i*i%7)) }

func (s *site) awaitRecords(count uint64) agent.Report {
	s.t.Helper()
	before := s.await("a report", func(agent.Report) bool { return true }).Assets[0].Seq
	return s.await("more records", func(r agent.Report) bool { return r.Assets[0].Seq >= before+count })
}

func TestTheCalendarChangesNoAge(t *testing.T) {
	defer agent.WallClockError.Store(0)
	s, began := newSite(t).configure(liveSite), time.Now()
	s.plug("rig", rising)
	stop := func() {}
	for _, step := range []struct {
		error           time.Duration
		boot, untrusted bool
	}{
		{-time.Since(time.Unix(0, 0)), true, true},
		{0, false, false},
		{10 * 8766 * time.Hour, false, false},
		{0, false, false},
		{-time.Hour, true, true}, // as with a clock that is restored from a file
		{0, false, false},
	} {
		if step.boot {
			stop()
		}
		if agent.WallClockError.Store(int64(step.error)); step.boot {
			stop = s.start()
		}
		r := s.awaitRecords(20)
		if latest := r.Assets[0]; latest.ClockUntrusted != step.untrusted || r.Status.ClockUntrusted != step.untrusted || (time.Until(latest.Time)-step.error).Abs() > time.Minute {
			t.Errorf("%+v: got %+v", step, latest.Header)
		}
	}
	stop()
	last := models.Prognosis{}
	for _, r := range s.records() {
		p := *r.Prognosis
		if p.Age < last.Age || p.Age > time.Since(began).Hours() || p.State == models.Unknown || p.Skipped.Repeated > 0 || p.RUL != nil && p.RUL.Median > 1 {
			t.Fatalf("%+v follows %+v", p, last)
		}
		last = p
	}
}

func TestAThinnedLifeIsReplayedIntoANewModel(t *testing.T) {
	if t.Parallel(); testing.Short() {
		t.Skip("it is slow under the race detector")
	}
	const settings = `
sources: [{name: log, type: file, path: wear.csv}]
assets: [{name: a, kind: generic, inputs: {y: log.y}, threshold: 2x, %s}]`
	text, noise := []byte("time_h,y\n"), strings.Split(wear(60_000), "\n")[1:]
	for i := range 60_000 {
		var y float64
		_, _ = fmt.Sscanf(noise[i], "%d,%g", new(int), &y)
		text = fmt.Appendf(text, "%g,%.6f\n", float64(i+1)/100, 1+float64(i)/1e5+(y-1-0.001*float64(i))/3)
	}
	var lives []float64
	for _, size := range []string{"256MB", "1MB"} {
		s := newSite(t)
		s.write("wear.csv", string(text))
		s.writeModel("m.json", "wiener", "y", "hours")
		for _, model := range []string{"", "model: m.json"} {
			var err error
			s.Config, err = agent.ParseConfig(fmt.Appendf(nil, "gateway: g\nhttp: {listen: off}\nstore: {max_size: %s}"+settings, size, model), s.path("w.yaml"))
			must(t, err)
			s.runOnce()
		}
		check, err := s.CheckStore(t.Context())
		must(t, err)
		p := s.latest()
		if (check.Records < 40_000) != (size == "1MB") || p.ModelID == "" || math.Abs(*p.Health-0.4) > 0.02 || strings.Contains(fmt.Sprint(p.Notes), "no longer stored") {
			t.Errorf("%s: %+v holds %+v", size, check, p)
		}
		s.event(message.Failed)
		var record message.Record
		must(t, s.Records(t.Context(), "a", func(encoded json.RawMessage) error {
			if bytes.Contains(encoded, []byte(`"type":"life"`)) {
				return json.Unmarshal(encoded, &record)
			}
			return nil
		}))
		life := record.Life
		if lives = append(lives, p.RUL.Median); life.Partial || len(life.Rows) < 250 {
			t.Errorf("%s: its life has %d rows", size, len(life.Rows))
		}
	}
	if t.Log(lives); math.Abs(lives[1]/lives[0]-1) > 0.03 {
		t.Errorf("the whole history gives %g, and the thinned one %g", lives[0], lives[1])
	}
}

func TestALiveAssetsAgeOutlastsItsStore(t *testing.T) {
	s := newSite(t).configure(liveSite)
	s.plug("rig", rising)
	stop := s.start()
	s.awaitRecords(10)
	stop()
	early := s.read("data/wearline.db.states")
	stop = s.start()
	s.event(message.Replaced)
	s.awaitRecords(30)
	stop()
	want, whole := s.latest(), s.read("data/wearline.db")
	spare := s.read("data/wearline.db.states")

	noStates := strings.ReplaceAll(whole, "generic [", "generic {") // which spoils their checksums
	for name, files := range map[string][2]string{"only the spare": {"", spare}, "only the records": {noStates, ""}, "a state of the life before": {noStates, early}, "nothing": {}} {
		s.write("data/wearline.db", files[0])
		s.write("data/wearline.db.states", files[1])
		stop = s.start()
		got := *s.awaitRecords(6).Assets[0].Prognosis
		stop()
		// The baseline is still forming, so take the first new observation, however many there were time for.
		for _, r := range slices.Backward(s.records()) {
			if p := r.Prognosis; name != "nothing" && p != nil && p.Age > want.Age && p.Threshold != nil {
				got = *p
			} else if r.Event != nil {
				break
			}
		}
		if lost := strings.Contains(fmt.Sprint(got.Notes), "its past was lost"); lost != (name == "nothing") || !lost && (got.Age < want.Age || math.Abs(*got.Threshold-*want.Threshold) > 0.005) {
			t.Errorf("with %s: got %g and %g, want %g and %g: %s", name, got.Age, *got.Threshold, want.Age, *want.Threshold, got.Notes)
		}
	}
}
