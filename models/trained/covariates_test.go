package trained_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"wearline/features"
	"wearline/models"
	"wearline/models/internal/modeltest"
	"wearline/models/trained"
)

// populationMethods are those that take covariates.
var populationMethods = []string{"gp", "mixed", "joint", "fpca"}

// loadedFleet has units whose wear reaches 1 after 50 to 200 hours, by their load, their alloy and a little chance.
func loadedFleet(units int, seed uint64) models.Fleet {
	fleet := models.Fleet{Names: []string{"wear"}, AgeUnit: "hours", Covariates: []models.Covariate{{Name: "load"}, {Name: "alloy"}}}
	for u := range units {
		random := rand.New(rand.NewPCG(seed, uint64(u)))
		load := math.Round(20*random.Float64()) / 10
		life := 100 * math.Exp(0.5*(1-load)+0.3*float64(u%2)-0.15+0.08*random.NormFloat64())
		h := models.History{Name: fmt.Sprint("u", u), Covariates: models.Covariates{"load": fmt.Sprint(load), "alloy": []string{"soft", "hard"}[u%2]}}
		for age := 0.0; age < 1.15*life; age += 2 {
			h.Observations, h.End = append(h.Observations, features.Observation{Age: age, Values: []float64{math.Pow(age/life, 1.5) + 0.02*random.NormFloat64()}}), age
		}
		fleet.Units = append(fleet.Units, h)
	}
	return fleet
}

func loadedOptions(method string) trained.Options {
	return trained.Options{Method: method, Signal: "wear", Threshold: &models.Threshold{Value: 1}}
}

func trackerFor(t *testing.T, model *trained.Model, use trained.Use, rows []features.Observation) models.Tracker {
	t.Helper()
	ready, err := model.For(use)
	modeltest.Must(t, err)
	return follow(t, ready, []string{"wear"}, rows)
}

func TestAccuracyWithCovariates(t *testing.T) {
	modeltest.Show(t, "\nSimulated lives that depend on a load and an alloy\n\n| Method | Life error | Coverage | At the start | Coverage | Fleet median at the start |\n|---|--:|--:|--:|--:|--:|")
	fleets, known, unseen := 1, 20, 40
	if modeltest.Full() {
		fleets, known, unseen = 10, 30, 100
	}
	for _, method := range append([]string{trained.Auto}, populationMethods...) {
		if method == trained.Auto && !modeltest.Full() {
			continue
		}
		var means [5]float64
		for seed := range uint64(fleets) {
			model, err := trained.Read(bytes.NewReader(fileOf(t, train(t, loadedFleet(known, 100+seed), loadedOptions(method)))))
			modeltest.Must(t, err)
			e := evaluate(t, model, loadedFleet(unseen, 200+seed))
			for i, figure := range []float64{e.LifeError, *e.Coverage, e.ColdStart.LifeError, *e.ColdStart.Coverage, e.ColdStart.FleetMedian.LifeError} {
				means[i] += figure / float64(fleets)
			}
		}
		modeltest.Show(t, "| `%s` | %.3f | %.1f %% | %.3f | %.1f %% | %.3f |", method, means[0], 100*means[1], means[2], 100*means[3], means[4])
		if means[0] > 0.06 || min(means[1], means[3]) < 0.8 || means[2] > means[4]/2 {
			t.Errorf("%s: %.3f", method, means)
		}
	}
}

var loadedModel = sync.OnceValues(func() (*trained.Model, error) { return trained.Train(loadedFleet(10, 1), loadedOptions("gp")) })

func TestUnusualCovariatesWidenTheLifeOrAreRefused(t *testing.T) {
	model, err := loadedModel()
	modeltest.Must(t, err)
	start := func(load string) models.Tracker {
		return trackerFor(t, model, trained.Use{Covariates: models.Covariates{"load": load, "alloy": "Hard"}}, nil)
	}
	usual, beyond := start("1").Prognosis(), start("2.6").Prognosis()
	if !noted(usual, "from the covariates alone") || !noted(beyond, "load") || beyond.RUL.Low/beyond.RUL.Median >= usual.RUL.Low/usual.RUL.Median {
		t.Errorf("got %+v and %+v, %q", usual.RUL, beyond.RUL, beyond.Notes)
	}
	state, err := start("1").MarshalBinary()
	if modeltest.Must(t, err); start("1.1").UnmarshalBinary(state) == nil {
		t.Error("a state was taken under other covariates")
	}
	if _, err := model.Track([]string{"wear"}); !errors.Is(err, trained.ErrCovariates) || !strings.Contains(err.Error(), "load is missing") {
		t.Errorf("with no covariates: %v", err)
	}
	if _, err := trained.Train(loadedFleet(10, 1), loadedOptions("boost")); err == nil || !strings.Contains(err.Error(), "boost takes no covariates") {
		t.Errorf("boost: %v", err)
	}
}

func TestAUnitNarrowsItsPeersUnlessItIsWild(t *testing.T) {
	model, err := loadedModel()
	modeltest.Must(t, err)
	other := loadedFleet(1, 8).Units[0]
	beside := func(rows []features.Observation) models.Prognosis {
		peers := &trained.Peers{}
		trackerFor(t, model, trained.Use{Covariates: other.Covariates, Peers: peers, Name: "old"}, rows)
		return trackerFor(t, model, trained.Use{Covariates: other.Covariates, Peers: peers, Name: "new"}, nil).Prognosis()
	}
	rows := other.Observations[:len(other.Observations)*2/3]
	alone, informed := beside(nil), beside(rows)
	wild := beside(changed(rows, func(_ int, o *features.Observation) { o.Values[0] *= -8 }))
	spread := func(p models.Prognosis) float64 { return p.RUL.Median / p.RUL.Low }
	if spread(informed) >= spread(alone) || !noted(informed, "informed by") || wild.RUL.Median != alone.RUL.Median {
		t.Errorf("alone %+v, informed %+v %q, beside a wild one %+v", alone.RUL, informed.RUL, informed.Notes, wild.RUL)
	}
}
