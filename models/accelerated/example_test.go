package accelerated_test

import (
	"fmt"
	"math"

	"wearline/models"
	"wearline/models/accelerated"
)

// Wear here is 0.001·load² an hour, so at a load of 2 it reaches 10 after 2,500 hours.
func ExampleStudy() {
	test := accelerated.Test{Signal: "wear", AgeUnit: "hours", Stresses: []accelerated.Stress{{Name: "load"}}}
	for _, load := range []float64{4, 6, 8} {
		for _, quirk := range []float64{-0.05, 0, 0.05} {
			unit := accelerated.Unit{Stress: []float64{load}, Ages: []float64{50, 100, 150, 200}}
			for _, age := range unit.Ages {
				unit.Values = append(unit.Values, 0.001*load*load*math.Exp(quirk)*age)
			}
			test.Units = append(test.Units, unit)
		}
	}
	r, err := accelerated.Study(test, accelerated.Options{Use: []float64{2}, Threshold: &models.Threshold{Value: 10}})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%s: %.0f hours\n", r.Trusted, *r.Life.Median)
	// Output: inverse-power: 2500 hours
}
