package features_test

import (
	"fmt"
	"log"
	"math"
	"time"

	"wearline/features"
)

// Two seconds of a 50 Hz tone at 1 kHz, which doubles after the first, make two observations.
func Example() {
	extractor, err := features.NewExtractor(features.Spec{
		Kind: features.Generic, Inputs: []string{"x"},
		Clock: features.Clock{Tick: time.Second}, Window: features.Window{Samples: 1000},
	})
	if err != nil {
		log.Fatal(err)
	}
	var times, x []float64
	for i := range 2000 {
		t := float64(i) / 1000
		times, x = append(times, t), append(x, (1+math.Floor(t))*math.Sin(2*math.Pi*50*t))
	}
	extractor.Add(features.Samples{Times: times, Inputs: [][]float64{x}}, func(o features.Observation) {
		named := o.Named(extractor.Names())
		fmt.Printf("at %.3f s: rms %.3f, crest %.3f\n", o.Age, named["x.rms"], named["x.crest"])
	})
	// Output:
	// at 0.999 s: rms 0.707, crest 1.414
	// at 1.999 s: rms 1.414, crest 1.414
}
