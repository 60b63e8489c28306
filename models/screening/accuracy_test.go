package screening

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strconv"
	"testing"

	"wearline/features"
	"wearline/models"
	"wearline/models/internal/simulated"
)

var full = flag.Bool("full", false, "run the accuracy tests at full size, and print their tables")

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
type tally struct{ both, inert, unclear, converged float64 }

// tallied runs studies of fleets in which only z1 and z2 can matter.
func tallied(t *testing.T, name string, runs uint64, fleet func(*rand.Rand) models.Fleet) (sum tally) {
	t.Helper()
	for seed := range runs {
		r, err := Study(fleet(rand.New(rand.NewPCG(seed, 1))), Options{Seed: seed})
		if err != nil {
			t.Fatal(err)
		}
		found, share := 0, 1/float64(runs)
		for _, f := range r.Covariates {
			switch matters := f.Name == "z1" || f.Name == "z2"; {
			case f.Verdict == Informative && matters:
				found++
			case f.Verdict == Informative:
				sum.inert += share / float64(len(r.Covariates)-2)
			case f.Verdict == Unclear && !matters:
				sum.unclear += share / float64(len(r.Covariates)-2)
			}
		}
		sum.both += share * float64(found/2)
		if r.Converged {
			sum.converged += share
		}
		t.Log(found, len(r.Components), r.Reference, r.Covariates[0].Significance, r.Covariates[1].Significance, r.Covariates[1].Low, r.Covariates[2].Significance, r.Notes)
	}
	if *full {
		fmt.Printf("| %s | %d | %.0f %% | %.1f %% | %.1f %% | %.0f %% |\n", name, runs, 100*sum.both, 100*sum.inert, 100*sum.unclear, 100*sum.converged)
	}
	return sum
}

func TestAccuracyOnKimsSimulation(t *testing.T) {
	runs := uint64(1)
	if *full {
		runs = 12
		fmt.Println("| Fleet | Runs | Both true ones informative | Inert ones informative | Inert ones unclear | Converged |\n|---|---|---|---|---|---|")
	}
	got := tallied(t, "Kim's", runs, func(random *rand.Rand) models.Fleet { return fleetOf(simulated.Units(random, 50, 20, 2, 5)) })
	if got.both < 0.95 || got.inert > 0.1 {
		t.Errorf("got %+v", got)
	}
}
