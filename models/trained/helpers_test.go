package trained_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"wearline/features"
	"wearline/models"
	"wearline/models/internal/modeltest"
	"wearline/models/trained"
)

var writeFixture = flag.Bool("write-fixture", false, "add the fixtures that the present format lacks")

// A plant simulates units whose three sensors, a, b and c, follow a hidden wear that speeds up
// towards failure. Lives are log-normal about 100 hours, and each unit has offsets of its own.
type plant struct {
	useless   bool    // adds columns noise, walk, fixed, hour and rul
	regimes   bool    // adds column mode, which moves the sensors far more than wear does
	load      bool    // adds column load, which does so smoothly
	missing   float64 // the share of values left out
	irregular bool
	blind     bool    // the sensors show no wear
	stopAt    float64 // the age at which a unit that still works is censored
}

func (p plant) fleet(units int, seed uint64) models.Fleet {
	fleet := models.Fleet{Names: []string{"a", "b", "c"}, AgeUnit: "hours"}
	if p.useless {
		fleet.Names = append(fleet.Names, "noise", "walk", "fixed", "hour", "rul")
	}
	if p.regimes {
		fleet.Names = append(fleet.Names, "mode")
	}
	if p.load {
		fleet.Names = append(fleet.Names, "load")
	}
	for u := range units {
		h := p.unit(rand.New(rand.NewPCG(seed, uint64(u))))
		h.Name = fmt.Sprintf("u%d", u+1)
		fleet.Units = append(fleet.Units, h)
	}
	return fleet
}

func (p plant) unit(random *rand.Rand) (h models.History) {
	life, bend := 100*math.Exp(0.3*random.NormFloat64()), 2+2*random.Float64()
	offsets := [3]float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
	var walk float64
	for age := 1.0; ; age++ {
		if p.irregular {
			age += 1.5*random.ExpFloat64() - 0.95
		}
		age = min(age, life)
		if p.stopAt > 0 && age > p.stopAt {
			h.Censored = true
			return h
		}
		wear := math.Expm1(bend*age/life) / math.Expm1(bend)
		if p.blind {
			wear = 0
		}
		mode, load := float64(random.IntN(3)), 50+10*random.NormFloat64()
		var values []float64
		for j, gain := range []float64{1, -0.7, 0.4} {
			value := 10*float64(j+1) + gain*wear + 0.05*offsets[j] + 0.06*random.NormFloat64()
			if p.regimes {
				value += []float64{0, 7, -3}[(int(mode)+j)%3]
			}
			if p.load {
				value += (0.1 + 0.0005*load) * load * float64(j+1)
			}
			values = append(values, value)
		}
		if walk += random.NormFloat64(); p.useless {
			values = append(values, random.NormFloat64(), walk, 7, 60*age, life-age)
		}
		if p.regimes {
			values = append(values, 100*mode+random.NormFloat64())
		}
		if p.load {
			values = append(values, load)
		}
		for j := range values {
			if random.Float64() < p.missing {
				values[j] = math.NaN()
			}
		}
		if h.Observations, h.End = append(h.Observations, features.Observation{Age: age, Values: values}), age; age == life {
			return h
		}
	}
}

func train(t testing.TB, fleet models.Fleet, options trained.Options) *trained.Model {
	t.Helper()
	model, err := trained.Train(fleet, options)
	modeltest.Must(t, err)
	return model
}

func evaluate(t testing.TB, model *trained.Model, fleet models.Fleet) trained.Evaluation {
	t.Helper()
	evaluation, err := model.Evaluate(fleet)
	modeltest.Must(t, err)
	return evaluation
}

// everyMethod has a model of the plain plant for each method, trained once for all the tests.
var everyMethod = sync.OnceValues(func() (map[string]*trained.Model, error) {
	all := map[string]*trained.Model{}
	for _, method := range trained.Methods() {
		units := 32
		if method == trained.Auto {
			units = 8 // its members are each tried on more
		}
		model, err := trained.Train(plant{}.fleet(units, 1), trained.Options{Method: method})
		if err != nil {
			return nil, err
		}
		all[method] = model
	}
	return all, nil
})

func modelOf(t testing.TB, method string) *trained.Model {
	t.Helper()
	all, err := everyMethod()
	modeltest.Must(t, err)
	return all[method]
}

func forEachMethod(t *testing.T, test func(*testing.T, *trained.Model)) {
	t.Helper()
	for _, method := range trained.Methods() {
		t.Run(method, func(t *testing.T) { test(t, modelOf(t, method)) })
	}
}

func follow(t testing.TB, model models.Model, names []string, observations []features.Observation) models.Tracker {
	t.Helper()
	tracker, err := model.Track(names)
	modeltest.Must(t, err)
	for _, o := range observations {
		tracker.Observe(o)
	}
	return tracker
}

// changed returns a copy of the observations with an edit made to each.
func changed(observations []features.Observation, edit func(i int, o *features.Observation)) []features.Observation {
	observations = slices.Clone(observations)
	for i := range observations {
		observations[i].Values = slices.Clone(observations[i].Values)
		edit(i, &observations[i])
	}
	return observations
}

// said returns the prognosis as JSON, which also shows that it holds no NaN or infinity.
func said(t testing.TB, tracker models.Tracker) string {
	t.Helper()
	text, err := json.Marshal(tracker.Prognosis())
	modeltest.Must(t, err)
	return string(text)
}

func fileOf(t testing.TB, model *trained.Model) []byte {
	t.Helper()
	var file bytes.Buffer
	modeltest.Must(t, model.Write(&file))
	return file.Bytes()
}
