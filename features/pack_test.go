package features

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

var seriesSpec = Spec{
	Kind: Battery, Cells: []string{"a", "b", "c"}, Inputs: []string{"current", "a.voltage", "b.voltage", "c.voltage"},
	Checks: make([]Check, 4), Clock: live, Battery: BatterySpec{Cutoff: 3, Full: 4.2},
}

// series logs three cells in series, with these capacities in each cycle. A discharge ends when one is empty.
func series(capacities ...[3]float64) (s Samples) {
	random, drawn, curve := rand.New(rand.NewPCG(1, 1)), 0.0, newCell(0).curve
	s.Inputs = make([][]float64, 4)
	for _, cells := range capacities {
		flow := func(amperes float64) {
			drawn += amperes * 10 / 3600
			s.Times, s.Inputs[0] = append(s.Times, 10*float64(len(s.Times))), append(s.Inputs[0], -amperes+0.003*random.NormFloat64())
			for i, capacity := range cells {
				s.Inputs[i+1] = append(s.Inputs[i+1], curve(drawn/capacity)-amperes*cellOhms+0.001*random.NormFloat64())
			}
		}
		for range 20 {
			flow(0)
		}
		for drawn < slices.Min(cells[:]) {
			flow(2)
		}
		for drawn > 0.005 {
			flow(-min(1.5, 7*drawn))
		}
	}
	return s
}

func TestCellsInSeriesEachGetACapacity(t *testing.T) {
	capacities := [][3]float64{{2, 2.1, 2.3}, {1.98, 2.02, 2.25}, {1.96, 1.9, 2.2}, {1.94, 1.8, 2.15}}
	r := newRig(t, seriesSpec)
	r.Add(series(capacities...), r.emit)
	r.expectCapacities(t, 0.01, 2, 1.98, 1.9, 1.8)
	r.expect(t, "age", 1, 2, 3, 4)
	for i, cell := range seriesSpec.Cells {
		for cycle, got := range r.column(cell + ".capacity_ah") {
			near(t, fmt.Sprint(cell, cycle), got/capacities[cycle][i], 1, 0.015)
		}
	}
	r.Restart(7)
	r.seen = nil
	r.Add(series(capacities[0]), r.emit)
	r.expect(t, "age", 8)
}

func TestAPackIsTheSameHoweverItIsSplitAndSaved(t *testing.T) {
	s := series([3]float64{2, 2.1, 2.3}, [3]float64{2, 1.9, 2.3})
	whole, parts := newRig(t, seriesSpec), newRig(t, seriesSpec)
	whole.Add(s, whole.emit)
	for from := 0; from < len(s.Times); from += 17 {
		to := min(from+17, len(s.Times))
		part := Samples{Times: s.Times[from:to]}
		for _, column := range s.Inputs {
			part.Inputs = append(part.Inputs, column[from:to])
		}
		parts.Add(part, parts.emit)
		data, _ := parts.MarshalBinary()
		parts.Extractor = newRig(t, seriesSpec).Extractor
		if err := parts.UnmarshalBinary(data); err != nil {
			t.Fatal(err)
		}
	}
	if got, want := fmt.Sprint(parts.seen), fmt.Sprint(whole.seen); got != want || len(whole.seen) != 2 {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestACellThatDropsOutLeavesThePackNoCapacity(t *testing.T) {
	cycle := [3]float64{2, 2.1, 2.3}
	for fault, value := range map[string]float64{"": math.NaN(), "cell c: voltage is stuck": 3.9, "cell c: voltage is implausible": 0} {
		s, r := series(cycle, cycle, cycle, cycle), newRig(t, seriesSpec)
		for row := len(s.Times)/4 - 100; row < len(s.Times)/2-100; row++ {
			s.Inputs[3][row] = value
		}
		r.Add(s, r.emit)
		pack, own := r.column("capacity_ah"), r.column("a.capacity_ah")
		if len(pack) != 4 || !math.IsNaN(pack[1]) || !Usable(own[1]) || !Usable(pack[3]) || r.Fault() != "" || !strings.HasPrefix(strings.Join(r.faults, ""), fault) {
			t.Errorf("%q: got %.3g and %.3g, with faults %q", fault, pack, own, r.faults)
		}
	}
}

func TestReportedCapacitiesAreGatheredByCycle(t *testing.T) {
	r := newRig(t, Spec{Kind: Battery, Cells: []string{"a", "b"}, Inputs: []string{"a.capacity", "b.capacity"}, Clock: Clock{Cycles: true}})
	r.Add(Samples{
		Times: []float64{1, 2, 3, 4, 5, 6}, Cycles: []float64{1, 1, 2, 3, 3, 4},
		Inputs: [][]float64{{2, nan, nan, 1.8, nan, 1.7}, {nan, 2.1, 1.9, nan, 1.75, 1.6}},
	}, r.emit)
	r.expect(t, "age", 1, 2, 3, 4)
	if got := fmt.Sprint(r.column("capacity_ah"), r.column("b.capacity_ah"), r.seen[1].Notes); got != "[2 NaN 1.75 1.6] [2.1 1.9 1.75 1.6] [cell a: it gave no reading of this cycle]" {
		t.Errorf("got %s", got)
	}
}
