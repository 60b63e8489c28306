package trained_test

import (
	"fmt"
	"math/rand/v2"

	"wearline/features"
	"wearline/models"
	"wearline/models/trained"
)

// Twelve pumps have failed as their vibration reached 3. Another is half way there after 50 hours.
func ExampleTrain() {
	random := rand.New(rand.NewPCG(1, 1))
	observe := func(hour, life float64) features.Observation {
		return features.Observation{Age: hour, Values: []float64{1 + 2*hour/life + 0.02*random.NormFloat64()}}
	}
	fleet := models.Fleet{Names: []string{"vibration"}, AgeUnit: "hours"}
	for life := 70.0; life < 130; life += 5 {
		past := models.History{Name: fmt.Sprint("pump-", life), End: life}
		for hour := 1.0; hour <= life; hour++ {
			past.Observations = append(past.Observations, observe(hour, life))
		}
		fleet.Units = append(fleet.Units, past)
	}
	model, err := trained.Train(fleet, trained.Options{Method: "health-index"})
	if err != nil {
		panic(err)
	}

	tracker, err := model.Track(fleet.Names)
	if err != nil {
		panic(err)
	}
	for hour := 1.0; hour <= 50; hour++ {
		tracker.Observe(observe(hour, 100))
	}
	fmt.Printf("about %.0f0 hours are left\n", tracker.Prognosis().RUL.Median/10)
	// Output: about 50 hours are left
}
