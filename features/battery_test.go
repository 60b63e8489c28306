package features

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// A cell writes the log of a 2 Ah battery that is empty at 3 V.
type cell struct {
	random          *rand.Rand
	capacity, depth float64
	curve           func(depth float64) float64 // with no load
	times           []float64
	columns         [4][]float64 // voltage, current, temperature, soc
}

const cellOhms = 0.05

func newCell(seed uint64) *cell {
	return &cell{random: rand.New(rand.NewPCG(seed, 3)), capacity: 2, curve: func(depth float64) float64 {
		return 4.2 - 0.7*depth - 0.4*math.Pow(max(depth, 0), 20)
	}}
}

// flow logs ten seconds at a current out of the cell.
func (c *cell) flow(amperes float64) {
	c.depth += amperes * 10 / 3600 / c.capacity
	c.times = append(c.times, 10*float64(len(c.times)))
	volts := c.curve(c.depth) - amperes*cellOhms + 0.001*c.random.NormFloat64()
	for i, v := range []float64{volts, -amperes + 0.003*c.random.NormFloat64(), 25 + c.depth, 100 * (1 - c.depth)} {
		c.columns[i] = append(c.columns[i], v)
	}
}

func (c *cell) rest() {
	for range 20 {
		c.flow(0)
	}
}

// moveTo discharges or charges to a depth, between rests.
func (c *cell) moveTo(depth float64) {
	c.rest()
	for c.depth < depth {
		c.flow(2)
	}
	for c.depth > depth+0.005 {
		c.flow(-min(1.5, 14*(c.depth-depth)))
	}
	c.rest()
}

func (c *cell) cycle(depth float64) {
	c.moveTo(depth)
	c.moveTo(0)
}

// observe runs the first inputs of the log through a live battery.
func (c *cell) observe(t *testing.T, inputs int, spec BatterySpec) *rig {
	t.Helper()
	r := newRig(t, Spec{Kind: Battery, Inputs: batteryInputs[:inputs], Lead: 1, Clock: live, Battery: spec})
	r.Add(Samples{Times: c.times, Inputs: c.columns[:inputs]}, r.emit)
	r.Flush(r.emit)
	return r
}

// expectCapacities takes NaN for a cycle that must give none, and say why.
func (r *rig) expectCapacities(t *testing.T, tolerance float64, want ...float64) {
	t.Helper()
	got := r.column("capacity_ah")
	if len(got) != len(want) {
		t.Fatalf("got %.4g, want %.4g", got, want)
	}
	for i := range want {
		if !math.IsNaN(want[i]) {
			near(t, "capacity", got[i]/want[i], 1, tolerance)
		} else if !math.IsNaN(got[i]) || !strings.Contains(strings.Join(r.seen[i].Notes, ""), "partial cycle") {
			t.Errorf("cycle %d: got %g with notes %q", i+1, got[i], r.seen[i].Notes)
		}
	}
}

var nan = math.NaN()

func TestFullCyclesWithAndWithoutACutoff(t *testing.T) {
	c := newCell(1)
	for _, c.capacity = range []float64{2, 1.9, 1.8} {
		c.cycle(1)
	}
	for _, spec := range []BatterySpec{{Cutoff: 3}, {}} {
		r := c.observe(t, 3, spec)
		r.expectCapacities(t, 0.01, 2, 1.9, 1.8)
		r.expect(t, "age", 1, 2, 3)
		near(t, "resistance", r.column("resistance_ohm")[2], cellOhms, 0.003)
		near(t, "temperature", r.column("temperature_c")[2], 25.5, 0.02)
	}
}

func TestPartialCyclesAreMatchedToTheLastFullOne(t *testing.T) {
	c := newCell(2)
	c.cycle(1)
	c.capacity = 1.8
	for _, depth := range []float64{0.6, 0.3, 0.8, 0.4, 1, 0, 0.15, 0} {
		c.moveTo(depth)
	}
	r := c.observe(t, 2, BatterySpec{Cutoff: 3})
	r.expectCapacities(t, 0.02, 2, 1.8, 1.8, 1.8, nan)
	near(t, "equivalent full cycles", r.Age(), 1+0.6+0.5+0.6+0.15, 0.05)
}

func TestABatteryThatIsNeverEmptied(t *testing.T) {
	c := newCell(3)
	for _, c.capacity = range []float64{2, 1.9, 1.7} {
		c.cycle(0.5)
	}
	c.observe(t, 2, BatterySpec{Cutoff: 3}).expectCapacities(t, 0, nan, nan, nan)
	c.observe(t, 2, BatterySpec{}).expectCapacities(t, 0, nan, nan, nan)
	c.observe(t, 2, BatterySpec{Cutoff: 3, Nominal: 2}).expectCapacities(t, 0.02, 2, 1.9, 1.7)
	c.observe(t, 4, BatterySpec{Cutoff: 3}).expectCapacities(t, 0.01, 2, 1.9, 1.7)
}

func TestAFlatVoltageGivesNoCapacityFromAPartialCycle(t *testing.T) {
	c := newCell(4)
	c.curve = func(depth float64) float64 { return 3.35 - 0.03*depth - 0.72*math.Pow(max(depth, 0), 30) }
	c.cycle(1)
	c.cycle(0.6)
	c.observe(t, 2, BatterySpec{Cutoff: 2.5}).expectCapacities(t, 0.01, 2, nan)
}

func TestADischargeThatWasNotFromFullIsNotTakenForOne(t *testing.T) {
	c := newCell(5)
	c.depth = 0.4
	c.cycle(1)
	c.cycle(1)
	c.observe(t, 2, BatterySpec{Cutoff: 3, Full: 4.2}).expectCapacities(t, 0.01, nan, 2)
	if r := c.observe(t, 2, BatterySpec{Cutoff: 3}); !strings.Contains(r.seen[0].Notes[0], "set full_v") {
		t.Errorf("without full_v the guess must be flagged: %q", r.seen[0].Notes)
	}
}

func TestRestsRegenerationSpikesAndHolesAreAllOneDischarge(t *testing.T) {
	c := newCell(6)
	c.rest()
	for i := 0; c.depth < 1; i++ {
		c.flow([]float64{2, 2, 2, 2, 2, 2, 0, 0, 2, 2, 2, 2, -1, 2, 2}[i%15])
	}
	c.moveTo(0)
	c.columns[0][52], c.columns[0][82], c.columns[1][112], c.columns[1][142], c.columns[0][172] = 0.2, 40, -900, nan, nan
	c.observe(t, 2, BatterySpec{Cutoff: 3}).expectCapacities(t, 0.01, 2)
}

func TestPulsesOfOneSampleAndRegenerationAreCounted(t *testing.T) {
	for _, loads := range [][]float64{{0.4, 0.4, 0.4, 0.4, 0.4, 3}, append(slices.Repeat([]float64{1}, 54), -1, -1, -1, -1, -1, -1)} {
		c := newCell(10)
		for range 2 {
			c.rest()
			for i := 0; c.depth < 1.02; i++ {
				c.flow(loads[i%len(loads)])
			}
			c.moveTo(0)
		}
		c.observe(t, 2, BatterySpec{Cutoff: 3}).expectCapacities(t, 0.025, 2, 2)
	}
}

func TestADischargeJoinedMidwayIsNotTheNominalOne(t *testing.T) {
	c := newCell(11)
	for c.depth < 0.5 {
		c.flow(2)
	}
	c.moveTo(0)
	c.cycle(0.5)
	c.cycle(0.5)
	c.observe(t, 2, BatterySpec{Cutoff: 3, Nominal: 2}).expectCapacities(t, 0.01, nan, 2, 2)
}

func TestAGapInADischargeIsNotCountedAcross(t *testing.T) {
	c := newCell(7)
	c.cycle(1)
	from := len(c.times) + 170
	c.cycle(1)
	for i := from; i < from+60; i++ {
		c.columns[1][i] = nan
	}
	c.observe(t, 2, BatterySpec{Cutoff: 3}).expectCapacities(t, 0.03, 2, 2, 2)
}

func TestALogThatLeavesOutTheCharging(t *testing.T) {
	c := newCell(8)
	for _, depth := range []float64{1, 0.7, 1} {
		c.moveTo(depth)
		c.depth = 0
	}
	c.observe(t, 2, BatterySpec{Cutoff: 3}).expectCapacities(t, 0.01, 2, 2, 2)
}

func TestTheOtherSignOfCurrent(t *testing.T) {
	c := newCell(9)
	c.cycle(1)
	for i := range c.columns[1] {
		c.columns[1][i] *= -1
	}
	c.observe(t, 2, BatterySpec{Cutoff: 3, DischargePositive: true}).expectCapacities(t, 0.01, 2)
	// With the sign wrong, a charge must not pass for a discharge.
	c.observe(t, 2, BatterySpec{Cutoff: 3}).expectCapacities(t, 0)
}

func TestAReportedCapacityIsPassedOnOnceACycle(t *testing.T) {
	r := newRig(t, Spec{Kind: Battery, Inputs: []string{"capacity"}, Clock: Clock{Live: true, Cycles: true}})
	r.Add(Samples{Times: make([]float64, 4), Cycles: []float64{40, 40, 41, 43}, Inputs: [][]float64{{9, 9, 8, 7}}}, r.emit)
	r.Interrupt(r.emit)
	r.Add(Samples{Times: make([]float64, 1), Cycles: []float64{43}, Inputs: [][]float64{{7}}}, r.emit)
	r.Restart(0)
	r.Add(Samples{Times: make([]float64, 2), Cycles: []float64{44, 45}, Inputs: [][]float64{{10, 10}}}, r.emit)
	r.expect(t, "capacity_ah", 9, 8, 7, 10, 10)
	r.expect(t, "age", 40, 41, 43, 1, 2)
}
