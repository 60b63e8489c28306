package screening

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"testing"

	"wearline/features"
	"wearline/models"
	"wearline/models/internal/modeltest"
	"wearline/models/internal/simulated"
)

func text(value float64) string { return strconv.FormatFloat(value, 'g', -1, 64) }

// fleetOf names the covariates z1, z2 and so on.
func fleetOf(units []simulated.Unit) models.Fleet {
	fleet := models.Fleet{Names: []string{"wear"}}
	for m := range units[0].Covariates {
		fleet.Covariates = append(fleet.Covariates, models.Covariate{Name: fmt.Sprint("z", m+1)})
	}
	for i, u := range units {
		h := models.History{Name: fmt.Sprint("u", i), Covariates: models.Covariates{}}
		for m, value := range u.Covariates {
			h.Covariates[fleet.Covariates[m].Name] = text(value)
		}
		for j, age := range u.Times {
			h.Observations = append(h.Observations, features.Observation{Age: age, Values: []float64{u.Values[j]}})
		}
		fleet.Units = append(fleet.Units, h)
	}
	return fleet
}

// A tally has the shares of some studies' verdicts.
type tally struct{ both, above, inert, unclear, converged float64 }

// tallied runs studies of fleets in which only z1 and z2 can matter.
func tallied(t *testing.T, name string, runs uint64, fleet func(*rand.Rand) models.Fleet) (sum tally) {
	t.Helper()
	for seed := range runs {
		r, err := Study(fleet(rand.New(rand.NewPCG(seed, 532))), Options{Seed: seed})
		if err != nil {
			t.Log(err) // it counts as finding nothing, and as not converging
		}
		found, doubted, share := 0, 0, 1/float64(runs)
		for _, f := range r.Covariates {
			switch matters := f.Name == "z1" || f.Name == "z2"; {
			case f.Verdict == Informative && matters:
				found++
			case f.Verdict == Unclear && matters:
				doubted++
			case f.Verdict == Informative:
				sum.inert += share / float64(len(r.Covariates)-2)
			case f.Verdict == Unclear:
				sum.unclear += share / float64(len(r.Covariates)-2)
			}
		}
		sum.both += share * float64(found/2)
		sum.above += share * float64((found+doubted)/2)
		if r.Converged {
			sum.converged += share
		}
	}
	modeltest.Show(t, "| %s | %d | %.0f %% | %.0f %% | %.1f %% | %.1f %% | %.0f %% |", name, runs, 100*sum.both, 100*sum.above, 100*sum.inert, 100*sum.unclear, 100*sum.converged)
	return sum
}

// withCategories adds one of two levels and one of four, neither of which matters.
func withCategories(fleet models.Fleet, random *rand.Rand) models.Fleet {
	fleet.Covariates = append(fleet.Covariates, models.Covariate{Name: "shift"}, models.Covariate{Name: "site"})
	shifts, sites := random.Perm(len(fleet.Units)), random.Perm(len(fleet.Units))
	for i, u := range fleet.Units {
		u.Covariates["shift"], u.Covariates["site"] = []string{"day", "night"}[shifts[i]%2], string("ABCD"[sites[i]%4])
	}
	return fleet
}

func TestAccuracyOnKimsSimulation(t *testing.T) {
	runs := uint64(1)
	if modeltest.Full() {
		runs = 100
	}
	modeltest.Show(t, "| Fleet | Runs | z1 and z2 both informative | Both at least unclear | Others informative | Others unclear | Converged |\n|---|---|---|---|---|---|---|")
	got := tallied(t, "Kim's: 50 units, 20 numbers", runs, func(random *rand.Rand) models.Fleet { return fleetOf(simulated.Units(random, 50, 20, 2, 5)) })
	if got.both < 0.95 || got.inert+got.unclear > 0.1 {
		t.Errorf("got %+v", got)
	}
}

func TestAccuracyWithFewUnitsAndCategories(t *testing.T) {
	modeltest.NeedFull(t)
	const runs = 100
	got := tallied(t, "20 units, 4 numbers and 2 categories", runs, func(random *rand.Rand) models.Fleet {
		return withCategories(fleetOf(simulated.Units(random, 20, 4, 2, 5)), random)
	})
	if got.both < 0.25 || got.inert+got.unclear > 0.1 {
		t.Errorf("with few units, got %+v", got)
	}
	got = tallied(t, "The same, with z1 and z2 replaced by noise", runs, func(random *rand.Rand) models.Fleet {
		units := simulated.Units(random, 20, 4, 2, 5)
		for _, u := range units {
			u.Covariates[0], u.Covariates[1] = random.Float64(), random.Float64()
		}
		return withCategories(fleetOf(units), random)
	})
	if got.above > 0.03 || got.inert+got.unclear > 0.1 {
		t.Errorf("with nothing to find, got %+v", got)
	}
}
