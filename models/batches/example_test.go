package batches_test

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"wearline/models"
	"wearline/models/batches"
)

func Example() {
	// Both batches wear by one mechanism: the variance of a step is a tenth of its mean.
	random := rand.New(rand.NewPCG(1, 1))
	batch := func(name string, drift float64, steps int) batches.Batch {
		unit, wear := batches.Unit{Name: "1"}, 0.0
		for age := range steps + 1 {
			unit.Ages, unit.Values = append(unit.Ages, float64(age)), append(unit.Values, wear)
			wear += drift + math.Sqrt(drift/10)*random.NormFloat64()
		}
		return batches.Batch{Name: name, Units: []batches.Unit{unit}}
	}
	options := batches.Options{Threshold: models.Threshold{Value: 300}, Scale: "linear"}
	result, err := batches.Study(batch("new", 1, 20), []batches.Batch{batch("old", 2, 100)}, options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("pooled: %t, median life %.0f\n", result.Pooled, *result.MedianLife)
	// Output: pooled: true, median life 298
}
