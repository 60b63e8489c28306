package features

import (
	"math"
	"testing"
)

// curvesOf returns those that come with each observation of a log. The extractor is saved and restored on the way.
func curvesOf(t *testing.T, c *cell) (all [][]Curve) {
	t.Helper()
	spec := Spec{Kind: Battery, Inputs: batteryInputs[:3], Lead: 1, Clock: live, Battery: BatterySpec{Cutoff: 3, Full: 4.2}}
	state := []byte(nil)
	for from := 0; from < len(c.times); from += 500 {
		e, err := NewExtractor(spec)
		if err == nil && state != nil {
			err = e.UnmarshalBinary(state)
		}
		if err != nil {
			t.Fatal(err)
		}
		to := min(from+500, len(c.times))
		e.Add(Samples{Times: c.times[from:to], Inputs: [][]float64{c.columns[0][from:to], c.columns[1][from:to], c.columns[2][from:to]}},
			func(o Observation) { all = append(all, o.Curves) })
		state, _ = e.MarshalBinary()
	}
	return all
}

func TestACurveIsTheChargeGivenByEachVoltage(t *testing.T) {
	c := newCell(1)
	c.cycle(1.01)
	curve := curvesOf(t, c)[0][0]
	if math.Abs(curve.Amperes-2) > 0.01 || len(curve.Volts) < 150 {
		t.Fatalf("%d points at %g A", len(curve.Volts), curve.Amperes)
	}
	const halfStep = 2 * 5.0 / 3600 // Ah that the trapezoid misses as the load comes on
	for i, volts := range curve.Volts {
		if want := c.curve((curve.Ah[i]+halfStep)/2) - 2*cellOhms; volts > 3.02 && volts < 4.08 && math.Abs(volts-want) > 0.004 {
			t.Errorf("%g Ah at %g V, where the cell has %g V", curve.Ah[i], volts, want)
		}
	}
}

func TestTheCurveNearestCycleTenIsKept(t *testing.T) {
	c := newCell(2)
	for cycle := 1; cycle <= 17; cycle++ {
		if cycle == 10 {
			c.cycle(0.8)
		} else {
			c.cycle(1.01)
		}
	}
	all := curvesOf(t, c)
	if partial := all[9]; len(partial) != 1 || partial[0].Cycle > 9.1 {
		t.Errorf("the partial discharge came with %d curves", len(partial))
	}
	if last := all[16]; len(last) != 2 || math.Abs(last[0].Cycle-10.8) > 0.1 || math.Abs(last[1].Cycle-16.8) > 0.1 {
		t.Errorf("the last came with %d curves, the first of cycle %g", len(last), last[0].Cycle)
	}
}

func TestAnUnsteadyLoadGivesNoCurve(t *testing.T) {
	c := newCell(3)
	c.rest()
	for i := 0; c.depth < 1.02; i++ {
		c.flow(1 + float64(i/20%2))
	}
	c.moveTo(0)
	if all := curvesOf(t, c); len(all) != 1 || all[0] != nil {
		t.Errorf("got %v", all)
	}
}
