package features

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

var (
	recorded = Clock{Tick: time.Second}
	live     = Clock{Tick: time.Second, Live: true}
)

// A rig is an extractor and what it has emitted.
type rig struct {
	*Extractor
	seen   []Observation
	faults []string // as each began; empty as it ended
}

func newRig(t testing.TB, spec Spec) *rig {
	t.Helper()
	extractor, err := NewExtractor(spec)
	if err != nil {
		t.Fatal(err)
	}
	return &rig{Extractor: extractor}
}

func (r *rig) emit(o Observation) {
	if o.Values == nil {
		r.faults = append(r.faults, o.Fault)
		return
	}
	r.seen = append(r.seen, Observation{Age: o.Age, Values: slices.Clone(o.Values), Notes: slices.Clone(o.Notes)})
}

// row adds one row. A gate reads the last input.
func (r *rig) row(time float64, values ...float64) {
	s := Samples{Times: []float64{time}, Gate: values[len(values)-1:]}
	for i := range values {
		s.Inputs = append(s.Inputs, values[i:i+1])
	}
	r.Add(s, r.emit)
}

// column returns a feature, or the age, of every observation.
func (r *rig) column(name string) (values []float64) {
	for _, o := range r.seen {
		if name == "age" {
			values = append(values, o.Age)
		} else {
			values = append(values, o.Values[slices.Index(r.Names(), name)])
		}
	}
	return values
}

func (r *rig) expect(t *testing.T, name string, want ...float64) {
	t.Helper()
	if got := r.column(name); fmt.Sprintf("%.9g", got) != fmt.Sprintf("%.9g", want) {
		t.Errorf("%s: got %.9g, want %.9g", name, got, want)
	}
}

func gate(t testing.TB, text string) *Gate {
	t.Helper()
	g, err := ParseGate(text)
	if err != nil {
		t.Fatal(err)
	}
	return &g
}

func TestAgeOnEachKindOfClock(t *testing.T) {
	for clock, want := range map[Clock][]float64{recorded: {101, 103}, live: {1, 3}, {Untimed: true}: {1, 2}} {
		r := newRig(t, Spec{Kind: Generic, Inputs: []string{"x"}, Clock: clock, Window: Window{Samples: 2}})
		for i := range 5 {
			r.row(float64(100+i), float64(i))
		}
		r.expect(t, "age", want...)
		r.expect(t, "x.mean", 0.5, 2.5)
	}
}

func TestAWindowOfADurationHoldsThatManySamples(t *testing.T) {
	r := newRig(t, Spec{Kind: Generic, Inputs: []string{"x"}, Clock: recorded, Window: Window{Duration: 300 * time.Millisecond}})
	for i := range 9 {
		r.row(float64(i)*0.1, float64(i))
	}
	r.Flush(r.emit)
	r.expect(t, "x.mean", 1, 4, 7)
}

func TestAgeStandsStillAndNoWindowSpansAStop(t *testing.T) {
	r := newRig(t, Spec{Kind: Generic, Inputs: []string{"x", "on"}, Clock: recorded, Window: Window{Samples: 2}, When: gate(t, "on > 0.5")})
	for i, on := range []float64{1, 1, 1, 0, 0, 0, 1, 1, math.NaN(), 1} {
		r.row(float64(i), float64(i), on)
	}
	r.expect(t, "x.mean", 0.5, 6.5, 8.5)
	r.expect(t, "age", 1, 3, 5)
}

func TestAnAlternatingSignalIsGatedByItsWindow(t *testing.T) {
	r := newRig(t, Spec{Kind: Motor, Inputs: []string{"ia"}, Clock: live, Window: Window{Samples: 4}, When: gate(t, "rms(ia) > 1")})
	for i, amplitude := range []float64{5, 0.1, 0.1, 6} {
		for j, phase := range []float64{0, 1, 0, -1} {
			r.row(float64(4*i+j), amplitude*phase)
		}
	}
	r.expect(t, "ia.peak", 5, 6)
	r.expect(t, "age", 3, 7)
}

func TestALiveAssetDoesNotAgeOverAGapOrAClockRestart(t *testing.T) {
	r := newRig(t, Spec{Kind: Generic, Inputs: []string{"x"}, Clock: live, Window: Window{Samples: 2}})
	for _, time := range []float64{0, 1, 2, -1, 500, 501, 7, 8} {
		if time < 0 {
			r.Interrupt(r.emit)
		} else {
			r.row(time, time)
		}
	}
	r.expect(t, "x.mean", 0.5, 500.5, 7.5)
	r.expect(t, "age", 1, 3, 4)
}

func TestAStepPoolsByTheMedian(t *testing.T) {
	r := newRig(t, Spec{Kind: Generic, Inputs: []string{"x"}, Clock: recorded, Step: time.Hour})
	for second := range 2 * 3600 {
		value := float64(10 + second/3600)
		if second%7 == 0 {
			value = 1e6
		}
		r.row(float64(second), value)
	}
	r.Flush(r.emit)
	r.expect(t, "x", 10, 11)
	r.expect(t, "age", 3599, 7199)
	if saved, _ := r.MarshalBinary(); len(saved) > 2000 {
		t.Errorf("the state has %d bytes", len(saved))
	}
}

func TestAMissingChannelIsCarriedForAWhileAndFlagged(t *testing.T) {
	r := newRig(t, Spec{Kind: Generic, Inputs: []string{"x", "slow"}, Clock: live, Window: Window{Samples: 1}})
	r.Add(Samples{Inputs: [][]float64{nil, {20, 22}}}, r.emit)
	for i := range maxCarry + 2 {
		r.Add(Samples{Times: []float64{float64(i)}, Inputs: [][]float64{{1}, nil}}, r.emit)
	}
	r.expect(t, "slow.mean", append(slices.Repeat([]float64{21}, maxCarry+1), math.NaN())...)
	if len(r.seen[0].Notes) > 0 || !strings.Contains(r.seen[1].Notes[0], "carried forward") {
		t.Errorf("notes %q, then %q", r.seen[0].Notes, r.seen[1].Notes)
	}
}

func TestTheTrackedChannelIsNeverCarried(t *testing.T) {
	r := newRig(t, Spec{Kind: Generic, Inputs: []string{"x"}, Clock: recorded})
	r.row(1, 5)
	r.row(2, math.NaN())
	r.expect(t, "x", 5, math.NaN())
}

func TestCurrentUnbalance(t *testing.T) {
	r := newRig(t, Spec{Kind: Motor, Inputs: []string{"ia", "ib", "ic"}, Clock: recorded, Window: Window{Samples: 100}})
	for i := range 100 {
		phase := func(k float64) float64 { return math.Sin(2 * math.Pi * (float64(i)/20 - k/3)) }
		r.row(float64(i), 11*phase(0), 9.5*phase(1), 9.5*phase(2))
	}
	r.expect(t, "current_unbalance", 0.1)
}

func TestOnResistanceIsTakenWhileConductingAndCorrected(t *testing.T) {
	r := newRig(t, Spec{Kind: MOSFET, Inputs: []string{"vds", "current", "temperature"}, Clock: recorded, Window: Window{Samples: 2000}})
	random := rand.New(rand.NewPCG(4, 4))
	for window, celsius := range []float64{25, 125, math.NaN(), 60} {
		for i := range 2000 {
			vds, current := 24.0, 0.0
			switch {
			case window == 3: // switched off
			case i%10 == 0:
				vds, current = 3, 6 // an edge
			case i%10 < 5:
				vds, current = 10*0.05*math.Pow(1.007, 100*float64(min(window, 1))), 10
			}
			r.row(float64(2000*window+i), vds+0.005*random.NormFloat64(), current+0.01*random.NormFloat64(), celsius)
		}
	}
	if len(r.seen) != 3 || r.Age() != 5999 {
		t.Fatalf("%d observations at age %g: the idle window should count for nothing", len(r.seen), r.Age())
	}
	for _, ohms := range r.column("rds_on_ohm") {
		near(t, "corrected", ohms, 0.05, 1e-4)
	}
	near(t, "measured when hot", r.column("rds_on_measured_ohm")[1], 0.1, 1e-3)
}

func TestAMiswiredMOSFETGivesNoResistance(t *testing.T) {
	for note, vds := range map[string]float64{"opposite signs": -0.4, "max_vds_v": 12, "no samples": math.NaN()} {
		r := newRig(t, Spec{Kind: MOSFET, Inputs: []string{"vds", "current"}, Clock: recorded, Window: Window{Samples: 2}})
		r.row(0, vds, 8)
		r.row(1, vds, 8)
		if r.expect(t, "rds_on_ohm", math.NaN()); !strings.Contains(r.seen[0].Notes[0], note) {
			t.Errorf("got %q, want %q", r.seen[0].Notes, note)
		}
	}
}

func TestBadSpecsAreExplained(t *testing.T) {
	for want, spec := range map[string]Spec{
		"unknown kind":       {Kind: "pump", Inputs: []string{"x"}},
		"timed in seconds":   {Kind: Generic, Inputs: []string{"x"}, Step: time.Hour},
		"has no input":       {Kind: Battery, Inputs: []string{"volts"}},
		"voltage and curren": {Kind: Battery, Inputs: []string{"current"}, Clock: recorded},
		"vds and current":    {Kind: MOSFET, Inputs: []string{"vds"}},
		"needs a window":     {Kind: Generic, Inputs: []string{"x"}, When: &Gate{RMS: true}},
	} {
		if _, err := NewExtractor(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestParseGate(t *testing.T) {
	if got := *gate(t, " abs( rig.I (A) )>= -2e1"); got != (Gate{Channel: "rig.I (A)", Abs: true, Operator: ">=", Value: -20}) {
		t.Errorf("got %+v", got)
	}
	for _, bad := range []string{"", "x", "x = 1", "> 1", "x > y", "x > 1 and y > 2", "x > NaN"} {
		if _, err := ParseGate(bad); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

func FuzzParseGate(f *testing.F) {
	f.Add("rms(rig.ia) >= 0.5")
	f.Fuzz(func(t *testing.T, text string) {
		g, err := ParseGate(text)
		if err == nil && g.holds(g.Value) != (g.Operator[len(g.Operator)-1] == '=' && g.Operator != "!=") && !g.Abs {
			t.Errorf("%q is read as %+v", text, g)
		}
	})
}

// However the rows are split, and wherever the state is saved and restored, every
// kind must give the same bits.
func TestSplittingAndResumingChangeNothing(t *testing.T) {
	specs := []Spec{
		{Kind: Generic, Inputs: []string{"a", "b", "c"}, Clock: recorded},
		{Kind: Motor, Inputs: []string{"ia", "ib", "ic"}, Clock: recorded, Window: Window{Samples: 300}},
		{Kind: Generic, Inputs: []string{"a", "b", "c"}, Clock: live, Window: Window{Duration: time.Minute}, Step: time.Hour, When: gate(t, "b < 0")},
		{Kind: Motor, Inputs: []string{"a", "b", "c"}, Clock: live, Window: Window{Samples: 9}, When: gate(t, "rms(b) > 1")},
		{Kind: MOSFET, Inputs: []string{"vds", "current", "temperature"}, Clock: recorded, Window: Window{Samples: 700}},
		{Kind: Battery, Inputs: []string{"voltage", "current", "temperature"}, Lead: 1, Clock: live, Battery: BatterySpec{Cutoff: 3}},
	}
	c := newCell(1)
	for _, depth := range []float64{1, 0.6, 1, 0.5, 1} {
		c.cycle(depth)
	}
	for i := 5; i < len(c.times); i += 97 {
		c.columns[i%3][i] = math.NaN()
	}
	part := func(from, to int) Samples {
		return Samples{
			Times: c.times[from:to], Gate: c.columns[1][from:to],
			Inputs: [][]float64{c.columns[0][from:to], c.columns[1][from:to], c.columns[2][from:to]},
		}
	}
	rapid.Check(t, func(r *rapid.T) {
		spec := specs[rapid.IntRange(0, len(specs)-1).Draw(r, "spec")]
		whole, pieces := newRig(t, spec), newRig(t, spec)
		whole.Add(part(0, len(c.times)), whole.emit)
		cuts := append(rapid.SliceOfN(rapid.IntRange(0, len(c.times)), 1, 12).Draw(r, "cuts"), 0, len(c.times))
		slices.Sort(cuts)
		for i := range cuts[1:] {
			pieces.Add(part(cuts[i], cuts[i+1]), pieces.emit)
			saved, err := pieces.MarshalBinary()
			if pieces.Extractor = newRig(t, spec).Extractor; err != nil || pieces.UnmarshalBinary(saved) != nil {
				r.Fatalf("the state did not restore: %v", err)
			}
		}
		if len(whole.seen) == 0 || fmt.Sprint(pieces.seen) != fmt.Sprint(whole.seen) {
			r.Errorf("%d observations differ from the %d in one piece", len(pieces.seen), len(whole.seen))
		}
	})
}

// Rows that come singly are never taken as runs, by the window, the screen or the sums.
func TestRunsOfRowsGiveWhatSingleOnesDo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	rarely := func(oneIn int, odd, usual float64) float64 { return []float64{odd, usual}[min(random.IntN(oneIn), 1)] }
	for trial := range 72 {
		spec := Spec{
			Kind: []Kind{Generic, Motor}[trial%2], Inputs: []string{"vib", "b"}, Checks: []Check{{}, {Min: -2, Max: 9}},
			Clock: []Clock{recorded, live, {Tick: time.Second, Cycles: true}}[trial/2%3], When: []*Gate{nil, gate(t, "b < 3"), gate(t, "rms(b) > 1")}[trial/6%3],
			Window: []Window{{Samples: 300}, {Duration: 20 * time.Second}, {Samples: 5000}, {Samples: 37}}[trial/18],
		}
		whole, single := newRig(t, spec), newRig(t, spec)
		whole.Describe(1, Channel{Min: -9, Max: 3.2})
		single.Describe(1, Channel{Min: -9, Max: 3.2})
		s, step, rare := Samples{Inputs: make([][]float64, 2)}, []float64{1e-9, 0.25}[random.IntN(2)], []int{400, 100_000}[random.IntN(2)]
		for row, at := 0, 7.0; row < 6000; row++ {
			at += rarely(rare, -3, rarely(9, 0, 0.1))
			if s.Times = append(s.Times, at); spec.Clock.Cycles {
				s.Cycles = append(s.Cycles, float64(row/5500))
			}
			for i := range s.Inputs {
				s.Inputs[i] = append(s.Inputs[i], rarely(rare, math.NaN(), step*math.Round(random.NormFloat64()/step)))
			}
			one := Samples{Times: s.Times[row:], Inputs: [][]float64{s.Inputs[0][row:], s.Inputs[1][row:]}, Gate: s.Inputs[1][row:]}
			one.Cycles = s.Cycles[min(row, len(s.Cycles)):]
			single.Add(one, single.emit)
		}
		s.Gate = s.Inputs[1]
		whole.Add(s, whole.emit)
		got, _ := whole.MarshalBinary()
		want, _ := single.MarshalBinary()
		if fmt.Sprint(whole.seen, whole.faults) != fmt.Sprint(single.seen, single.faults) || !slices.Equal(got, want) {
			t.Errorf("trial %d: %d observations and %d, or the states, differ", trial, len(whole.seen), len(single.seen))
		}
	}
}

func TestWindowsAllocateNothing(t *testing.T) {
	r := newRig(t, Spec{Kind: Motor, Inputs: []string{"x"}, Clock: recorded, Window: Window{Samples: 300}})
	s := Samples{Times: make([]float64, 1000), Inputs: [][]float64{make([]float64, 1000)}}
	discard := func(Observation) {}
	if allocations := testing.AllocsPerRun(20, func() { r.Add(s, discard) }); allocations > 0 {
		t.Errorf("%g allocations for 1000 samples", allocations)
	}
}
