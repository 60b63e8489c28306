package screening_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"wearline/features"
	"wearline/models"
	"wearline/models/screening"
)

func Example() {
	// The load sets the rate of wear, and the altitude does nothing.
	random := rand.New(rand.NewPCG(1, 1))
	fleet := models.Fleet{Names: []string{"wear"}, Covariates: []models.Covariate{{Name: "load"}, {Name: "altitude"}}}
	for unit := range 16 {
		load, altitude := 1+random.Float64(), 1000*random.Float64()
		history := models.History{Name: fmt.Sprint(unit), End: 10, Covariates: models.Covariates{"load": fmt.Sprint(load), "altitude": fmt.Sprint(altitude)}}
		rate := load + 0.05*random.NormFloat64()
		for age := 0.0; age <= history.End; age++ {
			wear := rate*age + 0.1*random.NormFloat64()
			history.Observations = append(history.Observations, features.Observation{Age: age, Values: []float64{wear}})
		}
		fleet.Units = append(fleet.Units, history)
	}
	result, err := screening.Study(fleet, screening.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, finding := range result.Covariates {
		fmt.Printf("%s: %s\n", finding.Name, finding.Verdict)
	}
	// Output:
	// load: informative
	// altitude: no evidence
}
