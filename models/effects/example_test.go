package effects_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"wearline/features"
	"wearline/models"
	"wearline/models/effects"
)

func Example() {
	// Each unit wears at its own rate, of about 0.1 an hour.
	random, fleet := rand.New(rand.NewPCG(1, 1)), models.Fleet{Names: []string{"wear"}, AgeUnit: "hours"}
	for unit := range 20 {
		history, rate := models.History{Name: fmt.Sprint(unit), End: 100}, 0.1+0.01*random.NormFloat64()
		for age := 0.0; age <= history.End; age += 10 {
			wear := rate*age + 0.1*random.NormFloat64()
			history.Observations = append(history.Observations, features.Observation{Age: age, Values: []float64{wear}})
		}
		fleet.Units = append(fleet.Units, history)
	}
	result, err := effects.Study(fleet, effects.Options{Bases: []string{"linear", "quadratic"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s, at a rate of %.2f ± %.2f between units\n", result.Basis, result.Effects[1].Value, result.Deviations[1])
	// Output: linear, at a rate of 0.10 ± 0.01 between units
}
