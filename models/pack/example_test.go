package pack_test

import (
	"fmt"
	"log"

	"wearline/features"
	"wearline/models"
	"wearline/models/pack"
	"wearline/models/wiener"
)

func Example() {
	model := pack.Model{
		Cells: []string{"a", "b"},
		Each:  wiener.Model{Signal: "capacity_ah", Threshold: &models.Threshold{Value: 1.4}},
	}
	tracker, err := model.Track([]string{"a.capacity_ah", "b.capacity_ah"})
	if err != nil {
		log.Fatal(err)
	}
	for cycle := 1.0; cycle <= 100; cycle++ {
		tracker.Observe(features.Observation{Age: cycle, Values: []float64{2 - 0.002*cycle, 2 - 0.004*cycle}})
	}
	p := tracker.Prognosis()
	fmt.Printf("cell %s ends the pack in %.0f cycles\n", p.Pack.Weakest, p.RUL.Median)
	// Output: cell b ends the pack in 50 cycles
}
