package wiener_test

import (
	"fmt"
	"log"

	"wearline/features"
	"wearline/models"
	"wearline/models/wiener"
)

func Example() {
	model := wiener.Model{Signal: "capacity_ah", Threshold: &models.Threshold{Value: 1.4}}
	tracker, err := model.Track([]string{"capacity_ah"})
	if err != nil {
		log.Fatal(err)
	}
	for cycle := 1.0; cycle <= 100; cycle++ {
		tracker.Observe(features.Observation{Age: cycle, Values: []float64{2 - 0.004*cycle}})
	}
	p := tracker.Prognosis()
	fmt.Printf("%s, %.0f cycles left\n", p.State, p.RUL.Median)
	// Output: ok, 50 cycles left
}
