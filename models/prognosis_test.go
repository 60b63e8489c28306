package models_test

import (
	"encoding/json"
	"strings"
	"testing"

	"wearline/models"
)

func TestPrognosisOnTheWire(t *testing.T) {
	p := models.Prognosis{
		Asset: "cell-5", Age: 100, AgeUnit: "cycles", State: models.Watch, Signal: new(1.487), Health: new(0.19),
		RUL:   &models.RUL{Median: 22.4, Low: 12.1, Level: 0.9},
		Model: "wiener", Features: map[string]float64{"capacity_ah": 1.486}, Notes: []string{},
	}
	want := `{"asset":"cell-5","age":100,"age_unit":"cycles","state":"watch","signal":1.487,"health":0.19,` +
		`"rul":{"median":22.4,"low":12.1,"high":null,"level":0.9},"model":"wiener","features":{"capacity_ah":1.486},"notes":[]}`
	if got, err := json.Marshal(p); err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}

	if p.MarkUnknown("silent"); p.State != models.Unknown || p.RUL != nil || p.Health != nil || p.Notes[0] != "silent" {
		t.Errorf("unknown: %+v", p)
	}
	p.MarkFailed()
	if p.MarkUnknown("silent"); p.State != models.Failed || p.RUL.Median != 0 {
		t.Errorf("a failed unit did not stay failed: %+v", p)
	}
}

func TestUrgency(t *testing.T) {
	for _, c := range []struct {
		health float64
		life   *models.RUL
		want   models.State
	}{
		{0.9, nil, models.OK}, {0.2, nil, models.Watch}, {0.01, nil, models.Act},
		{0.9, &models.RUL{Low: 50}, models.OK}, {0.9, &models.RUL{Low: 12}, models.Watch}, {0.9, &models.RUL{Low: 4}, models.Act},
	} {
		if got := models.Urgency(c.health, c.life, 100); got != c.want {
			t.Errorf("health %g, life %+v: got %s, want %s", c.health, c.life, got, c.want)
		}
	}
}

func TestBindNamesAllThatIsAbsent(t *testing.T) {
	if at, err := models.Bind([]string{"c", "a"}, []string{"a", "b", "c"}); err != nil || at[0] != 2 || at[1] != 0 {
		t.Errorf("got %v, %v", at, err)
	}
	if _, err := models.Bind([]string{"x", "a", "y"}, []string{"a"}); err == nil || !strings.Contains(err.Error(), "needs x, y") {
		t.Errorf("got %v", err)
	}
}
