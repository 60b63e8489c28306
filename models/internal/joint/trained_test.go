package joint_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"wearline/features"
	"wearline/models"
	"wearline/models/internal/joint"
	"wearline/models/internal/modeltest"
	"wearline/models/trained"
)

// A plant simulates units whose wear rises from about 0 and fails at 1, in about 150 hours. None is a Gaussian process.
type plant struct {
	// spread is the deviation of log life, and effect what a deviation of the load takes from it.
	spread, effect float64
	bend           float64 // makes wear exponential
	// The deviations of the start, of a random walk over a life, and of a reading.
	offset, walk, noise float64
	irregular           bool    // times are irregular, and some repeat
	stopAt              float64 // the age at which a unit that still works is censored
}

func (p plant) fleet(units int, seed uint64) models.Fleet {
	fleet := models.Fleet{Names: []string{"wear"}, AgeUnit: "hours"}
	if p.effect != 0 {
		fleet.Covariates = []models.Covariate{{Name: "load"}, {Name: "site"}}
	}
	for u := range units {
		h := p.unit(rand.New(rand.NewPCG(seed, uint64(u))))
		h.Name, h.Covariates["site"] = fmt.Sprint("u", u), []string{"north", "south"}[u%2]
		fleet.Units = append(fleet.Units, h)
	}
	return fleet
}

func (p plant) unit(random *rand.Rand) (h models.History) {
	const typical = 150
	load := random.NormFloat64()
	h.Covariates = models.Covariates{"load": fmt.Sprint(load)}
	life, bend := typical*math.Exp(p.spread*random.NormFloat64()-p.effect*load), p.bend*(0.7+0.6*random.Float64())+1e-6
	for level, walk := 0.0, p.offset*random.NormFloat64(); level < 1 && !h.Censored; {
		step := 1.0
		if p.irregular {
			step = math.Floor(1.5 * random.ExpFloat64())
		}
		h.End, walk = h.End+step, walk+p.walk*random.NormFloat64()*math.Sqrt(step/typical)
		level = walk + math.Expm1(bend*h.End/life)/math.Expm1(bend)
		h.Observations = append(h.Observations, features.Observation{Age: h.End, Values: []float64{level + p.noise*random.NormFloat64()}})
		h.Censored = level < 1 && p.stopAt > 0 && h.End >= p.stopAt
	}
	return h
}

var options = trained.Options{Method: joint.Name}

func TestAccuracyOnSimulatedFleets(t *testing.T) {
	modeltest.Show(t, "\njoint on simulated fleets\n\n| Fleet | Units | Fleets | Life error | Fleet median | Straight line | Coverage | Cold start: error | fleet median | coverage |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|")
	bent := plant{spread: 0.3, bend: 3, offset: 0.05, noise: 0.05}
	for _, c := range []struct {
		name          string
		plant         plant
		units, fleets int
		quick         bool
	}{
		{"Exponential wear", bent, 5, 30, false},
		{"Exponential wear", bent, 40, 8, false},
		{"Straight wear with a random walk", plant{spread: 0.25, walk: 0.05, noise: 0.02}, 40, 8, false},
		{"Irregular and repeated times, half censored", plant{spread: 0.25, bend: 1.5, offset: 0.02, noise: 0.02, irregular: true, stopAt: 150}, 40, 8, true},
		{"A load that sets the life, and an inert site", plant{spread: 0.1, effect: 0.5, bend: 1.5, offset: 0.02, noise: 0.02}, 40, 8, true},
	} {
		least := 0.85
		if !modeltest.Full() && !c.quick {
			continue
		} else if !modeltest.Full() {
			c.units, c.fleets, least = 24, 1, 0.75
		}
		var own, median, line, coverage, cold, coldMedian, coldCoverage float64
		for seed := range uint64(c.fleets) {
			model, err := trained.Train(c.plant.fleet(c.units, 7100+seed), options)
			modeltest.Must(t, err)
			whole := c.plant
			whole.stopAt = 0
			e, err := model.Evaluate(whole.fleet(50, 7200+seed))
			modeltest.Must(t, err)
			n := float64(c.fleets)
			own, median, line, coverage = own+e.LifeError/n, median+e.FleetMedian.LifeError/n, line+e.StraightLine.LifeError/n, coverage+*e.Coverage/n
			if s := e.ColdStart; s != nil {
				cold, coldMedian, coldCoverage = cold+s.LifeError/n, coldMedian+s.FleetMedian.LifeError/n, coldCoverage+*s.Coverage/n
			}
		}
		start := "| |"
		if c.plant.effect != 0 {
			start = fmt.Sprintf("%.3f | %.3f | %.1f %%", cold, coldMedian, 100*coldCoverage)
			if !(cold < 0.5*coldMedian && coldCoverage > least) {
				t.Errorf("%s: the cold start has %s", c.name, start)
			}
		}
		modeltest.Show(t, "| %s | %d | %d | %.3f | %.3f | %.3f | %.1f %% | %s |", c.name, c.units, c.fleets, own, median, line, 100*coverage, start)
		if !(own < min(median, line) && coverage > least) {
			t.Errorf("%s, %d units: a life error of %.3f, and a coverage of %.3f", c.name, c.units, own, coverage)
		}
	}
}

func calce(t *testing.T) models.Fleet {
	t.Helper()
	if os.Getenv("WEARLINE_DATA") == "" {
		t.Skip("WEARLINE_DATA is not set")
	}
	text, err := os.ReadFile(filepath.Join(os.Getenv("WEARLINE_DATA"), "calce-cs2", "capacity.csv"))
	modeltest.Must(t, err)
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	modeltest.Must(t, err)
	fleet := models.Fleet{Names: rows[0][2:3], AgeUnit: "cycles"}
	for i, row := range rows[1:] {
		if row[0] != rows[i][0] {
			fleet.Units = append(fleet.Units, models.History{Name: row[0]})
		}
		h := &fleet.Units[len(fleet.Units)-1]
		h.End, err = strconv.ParseFloat(row[1], 64)
		modeltest.Must(t, err)
		capacity, err := strconv.ParseFloat(row[2], 64)
		modeltest.Must(t, err)
		h.Observations = append(h.Observations, features.Observation{Age: h.End, Values: []float64{capacity}})
	}
	return fleet
}

func TestAccuracyOnCalce(t *testing.T) {
	fleet := calce(t)
	options := trained.Options{Method: joint.Name, Signal: "capacity_ah", Threshold: &models.Threshold{Value: 0.88}}
	model, err := trained.Train(fleet, options)
	modeltest.Must(t, err)
	var text bytes.Buffer
	var file struct {
		Members []struct{ Parameters joint.Model }
	}
	modeltest.Must(t, model.Write(&text))
	modeltest.Must(t, json.Unmarshal(text.Bytes(), &file))
	mean, deviation := file.Members[0].Parameters.Lives()
	mean += fleet.Units[0].Observations[0].Age
	var observed float64
	for _, u := range fleet.Units {
		observed += u.Until(0, *options.Threshold).End / float64(len(fleet.Units))
	}
	e, err := trained.CrossValidate(fleet, options, len(fleet.Units))
	modeltest.Must(t, err)
	modeltest.Show(t, "\njoint on calce-cs2 at 0.88 Ah: a mean life of %.1f cycles, deviation %.1f, against %.1f observed (%+.1f %%).", mean, deviation, observed, 100*(mean/observed-1))
	modeltest.Show(t, "Leaving one out: life error %.3f, fleet median %.3f, straight line %.3f, coverage %.0f %%.", e.LifeError, e.FleetMedian.LifeError, e.StraightLine.LifeError, 100**e.Coverage)
	if !(math.Abs(mean/observed-1) < 0.05) || e.LifeError > e.StraightLine.LifeError/2 {
		t.Errorf("the mean life is %.1f for %.1f, and the life error %.3f", mean, observed, e.LifeError)
	}
}

func TestBadFleetsAreExplained(t *testing.T) {
	loaded := plant{spread: 0.1, effect: 0.2, noise: 0.02}
	edited := func(change func(*models.History)) models.Fleet {
		fleet := loaded.fleet(8, 1)
		for u := range fleet.Units {
			change(&fleet.Units[u])
		}
		return fleet
	}
	filled := func(value float64) models.Fleet {
		return edited(func(h *models.History) {
			for _, o := range h.Observations {
				o.Values[0] = value
			}
		})
	}
	for want, fleet := range map[string]models.Fleet{
		"at least 2 must":                    plant{}.fleet(1, 1),
		"too few units for these covariates": loaded.fleet(3, 1),
		"collinear: site follows from load":  edited(func(h *models.History) { h.Covariates["site"] = h.Covariates["load"] }),
		"wear is constant":                   filled(1),
		"wear is missing":                    filled(math.NaN()),
	} {
		if _, err := trained.Train(fleet, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}

	model, err := trained.Train(loaded.fleet(8, 1), options)
	modeltest.Must(t, err)
	_, err = model.Evaluate(edited(func(h *models.History) { h.Covariates["site"] = "east" }))
	if err == nil || !strings.Contains(err.Error(), `"east", a category that no unit in training had`) {
		t.Errorf("got %v", err)
	}
}

// Tiny, ragged and exact fleets must give a sound model, or an error that says why not.
func TestOddFleetsTrainOrAreRefused(t *testing.T) {
	const fleets = 10
	refused := 0
	for seed := range uint64(fleets) {
		random := rand.New(rand.NewPCG(seed, 1))
		pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
		fleet, noise, power := models.Fleet{Names: []string{"wear"}}, pick(0, 0, 0.01, 3), pick(0.2, 1, 1, 12)
		for u := range 2 + random.IntN(4) {
			h, rows := models.History{Name: fmt.Sprint(u), Censored: random.IntN(6) == 0}, pick(2, 3, 5, 30, 30, 30)
			for i := 0.0; i < rows; i++ {
				h.End += pick(1, 1, 1, 1, 1, 0, 20)
				h.Observations = append(h.Observations, features.Observation{Age: h.End, Values: []float64{math.Pow(i/(rows-1), power) + noise*random.NormFloat64()}})
			}
			fleet.Units = append(fleet.Units, h)
		}
		model, err := trained.Train(fleet, options)
		if err != nil {
			if refused++; strings.Contains(err.Error(), "which is not from") || strings.Contains(err.Error(), "json") {
				t.Errorf("seed %d: %v", seed, err)
			}
			continue
		}
		tracker, err := model.Track(fleet.Names)
		modeltest.Must(t, err)
		for _, o := range fleet.Units[0].Observations {
			tracker.Observe(o)
			_, err := json.Marshal(tracker.Prognosis()) // which refuses a NaN
			modeltest.Must(t, err)
		}
	}
	if refused > fleets/2 {
		t.Errorf("%d were refused", refused)
	}
}
