package acquire_test

import (
	"context"
	"fmt"
	"time"

	"wearline/acquire"
)

// A ramp is the least that a driver can be.
type ramp struct{}

func (ramp) Clock() acquire.Clock { return acquire.Clock{Unit: "seconds", Tick: time.Second} }

func (ramp) Run(ctx context.Context, sink acquire.Sink) error {
	for second := 0.0; second < 4 && ctx.Err() == nil; second += 2 {
		sink.Deliver(&acquire.Block{Times: []float64{second, second + 1}, Values: [][]float64{{10 * second, 10*second + 10}}})
	}
	return ctx.Err()
}

type printer struct{}

func (printer) Deliver(block *acquire.Block) { fmt.Println(block.Times, block.Values) }
func (printer) Reject(cause error)           { fmt.Println("skipped:", cause) }

// A driver delivers blocks of rows to a sink, with a column for each channel.
func Example() {
	var source acquire.Source = ramp{}
	fmt.Println(source.Run(context.Background(), printer{}))
	// Output:
	// [0 1] [[0 10]]
	// [2 3] [[20 30]]
	// <nil>
}
