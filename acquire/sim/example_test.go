package sim_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"wearline/acquire/acquiretest"
	"wearline/acquire/sim"
)

func Example() {
	source, err := sim.New(sim.Config{Asset: "battery", Channels: []string{"voltage"}, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	var sink acquiretest.Sink
	err = source.Run(context.Background(), &sink)
	fmt.Printf("up to %.1f V, %v\n", slices.Max(sink.Rows().Values[0]), err)
	// Output: up to 4.2 V, <nil>
}
