package agent_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"wearline/agent"
	"wearline/features"
	"wearline/models"
	"wearline/models/trained"
	"wearline/sync/message"
)

// writeModel trains on units like that of [wear], which fail when their one feature reaches 2.
func (s *site) writeModel(name, method, feature, ageUnit string) {
	s.t.Helper()
	fleet, random := models.Fleet{Names: []string{feature}, AgeUnit: ageUnit}, rand.New(rand.NewPCG(1, 2))
	for life := 800.0; life <= 1200; life += 80 {
		h := models.History{Name: "past"}
		for h.End < life {
			h.End += 10
			h.Observations = append(h.Observations, features.Observation{Age: h.End, Values: []float64{1 + h.End/life + 0.006*random.NormFloat64()}})
		}
		fleet.Units = append(fleet.Units, h)
	}
	model, err := trained.Train(fleet, trained.Options{Method: method})
	must(s.t, err)
	var file bytes.Buffer
	must(s.t, model.Write(&file))
	s.write(name, file.String())
}

func modelSite(t *testing.T, rows int, method string) *site {
	t.Helper()
	s := newSite(t)
	s.write("wear.csv", wear(rows))
	s.writeModel("m.json", method, "y.rms", "hours")
	return s.configure(fileSite, "model: m.json")
}

func TestAModelResumesExactly(t *testing.T) {
	if testing.Short() {
		t.Skip("it trains every method, which is slow under the race detector")
	}
	whole := modelSite(t, 700, trained.Auto).runOnce()
	pieces := modelSite(t, 0, trained.Auto)
	for _, rows := range []int{15, 233, 240, 700} {
		pieces.write("wear.csv", wear(rows))
		pieces.runOnce()
	}
	if p := whole.latest(); p.Model != trained.Auto || p.RUL.Low > 300 || p.RUL.Median < 250 || p.RUL.Median > 350 || p.Wiener.Feature != "y.rms" {
		t.Errorf("300 hours are left: %+v, %+v", p, p.RUL)
	}
	if !slices.Equal(prognoses(t, pieces.records()), prognoses(t, whole.records())) {
		t.Error("a run in pieces gives other prognoses")
	}
}

func TestANewModelIsGivenTheHistory(t *testing.T) {
	last := func(s *site) string {
		all := prognoses(t, s.records())
		return all[len(all)-1]
	}
	run := func(s *site, settings ...string) *site {
		for i, rows := range []int{300, 500, 700} {
			s.write("wear.csv", wear(rows))
			if s.configure(fileSite, settings[i]).runOnce(); i == 0 {
				s.event(message.Serviced)
			}
		}
		return s
	}
	want := run(modelSite(t, 0, "ensemble-di"), "model: m.json", "model: m.json", "model: m.json")
	s := modelSite(t, 0, "ensemble-di")
	s.writeModel("old.json", "wiener", "y.rms", "hours")
	if run(s, "model: wiener", "model: old.json", "model: m.json"); last(s) != last(want) {
		t.Errorf("got  %s\nwant %s", last(s), last(want))
	}

	// A new file under the old name takes effect with no new observation, and only once.
	before := s.latest()
	s.writeModel("m.json", "health-index", "y.rms", "hours")
	count := len(s.runOnce().records())
	if p := s.latest(); p.Model != "health-index" || p.ModelID == before.ModelID || p.RUL == nil || len(s.runOnce().records()) != count {
		t.Errorf("%+v", p)
	}
	if s.event(message.Replaced); s.runOnce().latest().RUL != nil {
		t.Errorf("a new life has the old one's prognosis: %+v", s.latest())
	}
}

func TestAThresholdThatIsSetStillFailsAnAssetWithAModel(t *testing.T) {
	p := modelSite(t, 700, "wiener").configure(fileSite, "model: m.json, threshold: 1.5").runOnce().latest()
	if p.State != models.Failed || p.Wiener.State != models.Failed || p.Model != "wiener" || p.ModelID == "" {
		t.Errorf("%+v", p)
	}
	if p := modelSite(t, 490, "wiener").configure(fileSite, "model: m.json, threshold: 1.5").runOnce().latest(); p.State != models.Act || p.RUL.Median < 300 {
		t.Errorf("just short of it: %+v", p)
	}
}

func TestAModelThatDoesNotFitIsRefused(t *testing.T) {
	s := modelSite(t, 100, "wiener").runOnce()
	before := s.latest()
	s.writeModel("other.json", "wiener", "oil_temperature", "hours")
	s.writeModel("cycles.json", "wiener", "y.rms", "cycles")
	s.write("cut.json", `{"format":"wearline-model","ver`)
	for file, want := range map[string]string{
		"other.json": "needs oil_temperature, but the features are y.mean", "cycles.json": "counts age in cycles, but here it is in hours",
		"cut.json": "cut.json: the model file is truncated", "absent.json": "no such file",
	} {
		_, checked := s.configure(fileSite, "model: "+file).Config.Check()
		ran := agent.Run(t.Context(), s.Config, agent.Options{Once: true})
		if checked == nil || ran == nil || !strings.Contains(ran.Error(), want) || !strings.Contains(checked.Error(), "line 5: assets[a].model") {
			t.Errorf("%s: got %v and %v, want %q", file, checked, ran, want)
		}
		if p := s.latest(); p.ModelID != before.ModelID {
			t.Errorf("%s: the status is now %+v", file, p)
		}
	}
}
