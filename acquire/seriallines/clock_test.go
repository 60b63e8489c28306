package seriallines

import (
	"math"
	"testing"
)

func TestAJumpOfTheDevicesClockAddsNoTime(t *testing.T) {
	const second, decades = 1.0 / 3600, 56 * 8766.0
	after := func(row int, by float64) func(int) float64 {
		return func(i int) float64 { return by * float64(min(max(i-row, 0), 1)) }
	}
	none := after(0, 0)
	for name, c := range map[string]struct {
		step, hostStep float64
		device, host   func(row int) float64 // what is added to each
		want           float64               // beyond 100 steps
	}{
		"set from 1970":         {second, second, after(50, decades), none, 0},
		"summer time":           {600 * second, 600 * second, after(50, 1), none, 0},
		"winter time":           {second, second, after(50, -1), none, 0},
		"one garbled time":      {second, second, func(i int) float64 { return after(50, 9)(i) - after(51, 9)(i) }, none, 0},
		"set in a fast replay":  {1, second / 1000, after(50, decades), none, 0},
		"a true silence":        {second, second, after(50, 1), after(50, 1), 1},
		"a silence, told late":  {second, second, after(60, 1), after(50, 1), 1},
		"a pause in the replay": {1, second / 1000, after(50, 20), none, 20},
	} {
		var clock deviceClock
		var last float64
		for i := range 101 {
			last, _ = clock.steady(float64(i)*c.step+c.device(i), float64(i)*c.hostStep+c.host(i))
		}
		if want := 100*c.step + c.want; math.Abs(last-want) > 1e-9 {
			t.Errorf("%s: %g hours have passed, want %g", name, last, want)
		}
	}
}
