package features

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func clip(w wave, limit float64) wave {
	return func(t float64) float64 { return min(max(w(t), -limit), limit) }
}

func coarse(w wave, step float64) wave {
	return func(t float64) float64 { return step * math.Round(w(t)/step) }
}

// spoil is one wave from a time until another, and otherwise the first.
func spoil(sound wave, from, to float64, bad wave) wave {
	return func(t float64) float64 {
		if t >= from && t < to {
			return bad(t)
		}
		return sound(t)
	}
}

func shaking(size float64) wave { return sum(tone(24.7, size, 0), hiss(1, size/3)) }

func screened(t testing.TB, kind Kind, window int, inputs string, checks ...Check) *rig {
	t.Helper()
	names := strings.Fields(inputs)
	checks = append(checks, make([]Check, len(names)-len(checks))...)
	return newRig(t, Spec{Kind: kind, Inputs: names, Clock: live, Window: Window{Samples: window}, Checks: checks})
}

// expectFault wants one that has come and gone.
func (r *rig) expectFault(t *testing.T, want string) {
	t.Helper()
	if len(r.faults) != 2 || !strings.Contains(r.faults[0], want) || r.faults[1] != "" || r.Fault() != "" {
		t.Errorf("got %q, want %q and its end", r.faults, want)
	}
}

func TestAFaultySensorGivesAFaultAndNoObservation(t *testing.T) {
	for name, c := range map[string]struct {
		bad     wave
		check   Check
		channel Channel
		want    string
	}{
		"stuck high":        {bad: level(9), want: "vib is stuck at 9"},
		"stuck at zero":     {bad: level(0), want: "vib is stuck at 0"},
		"at a known rail":   {bad: clip(shaking(14), 16), channel: Channel{Min: -16, Max: 16}, want: "clipped at the end"},
		"at unknown rails":  {bad: clip(shaking(8), 10), want: "cut off flat"},
		"with noise on top": {bad: sum(clip(shaking(1.1), 1.1), hiss(5, 0.003)), want: "cut off flat"},
		"outside limits":    {bad: sum(level(50), shaking(1)), check: Check{Min: -20, Max: 20}, want: "above 20"},
		"wrong word order":  {bad: shaking(1e5), want: "leapt"},
		"fallen off":        {bad: hiss(2, 0.01), want: "faded"},
	} {
		t.Run(name, func(t *testing.T) {
			r := screened(t, Motor, 1000, "vib", c.check)
			r.Describe(0, c.channel)
			r.Add(sample(5000, 0, 60000, spoil(shaking(1), 4, 8, c.bad)), r.emit)
			r.expectFault(t, c.want)
			if rms := r.column("vib.rms"); len(rms) < 35 || slices.Max(rms) > 1.2 || slices.Min(rms) < 0.8 {
				t.Errorf("got %.3g", rms)
			}
		})
	}
}

func TestOneReadingOfAStuckSlowSensorGetsThrough(t *testing.T) {
	r := screened(t, Generic, 0, "x")
	r.Add(sample(1, 0, 2000, spoil(coarse(sum(level(2), hiss(1, 0.1)), 0.1), 500, 1000, level(25))), r.emit)
	r.expectFault(t, "stuck at 25")
	if passed := slices.DeleteFunc(r.column("x"), func(v float64) bool { return v < 25 }); len(passed) != 1 {
		t.Errorf("%d got through", len(passed))
	}
}

func TestASensorThatWasNeverAlive(t *testing.T) {
	for _, c := range []struct {
		window, rows int
		check        Check
		faults       int
	}{{200, 600, Check{}, 1}, {0, 9000, Check{}, 0}, {0, 11000, Check{}, 1}, {200, 11000, Check{MayBeConstant: true}, 0}} {
		r := screened(t, Generic, c.window, "x", c.check)
		if r.Add(sample(1, 0, c.rows, level(3)), r.emit); len(r.faults) != c.faults {
			t.Errorf("%+v: got %q", c, r.faults)
		}
	}
}

func TestSoundSensorsRaiseNoFault(t *testing.T) {
	rapid.Check(t, func(check *rapid.T) {
		seed, hz := rapid.Uint64().Draw(check, "seed"), rapid.SampledFrom([]float64{7.3, 24.7, 50, 125, 250}).Draw(check, "hz")
		noise, step := rapid.SampledFrom([]float64{0, 0.01, 0.3}).Draw(check, "noise"), rapid.SampledFrom([]float64{1e-9, 0.01, 0.1, 0.5}).Draw(check, "step")
		noises := sample(1000, 0, 10000, hiss(seed, noise)).Inputs[0]
		base := sum(tone(hz, 1, float64(seed%90)), func(t float64) float64 { return noises[int(t*1000+0.5)] })
		signals := map[string]wave{
			"steady":       base,
			"wearing":      func(t float64) float64 { return base(t) * (1 + t) },
			"broken":       spoil(base, 5, 99, func(t float64) float64 { return 20 * base(t) }),
			"square":       func(t float64) float64 { return math.Copysign(2, base(t)) },
			"half wave":    func(t float64) float64 { return max(base(t), 0) },
			"with a knock": spoil(base, 5, 5.001, level(1e6)),
		}
		for name, signal := range signals {
			// A rectified current is sound, but a vibration with no lower half is not.
			r := screened(t, Motor, 500, map[bool]string{false: "vib", true: "current"}[name == "half wave"])
			if r.Add(sample(1000, 0, 10000, coarse(signal, step)), r.emit); r.faults != nil || len(r.seen) < 19 {
				check.Errorf("%s: %d observations, %q", name, len(r.seen), r.faults)
			}
		}

		meter := screened(t, Motor, 1, "current")
		if meter.Add(sample(1, 0, 12000, coarse(spoil(sum(level(12), hiss(seed, 0.3)), 600, 1e9, level(9)), 0.1)), meter.emit); meter.faults != nil {
			check.Errorf("a coarse meter on a steady load: %q", meter.faults)
		}

		// A thermometer warms up, flickers between codes, and then sits still for an hour.
		r := screened(t, Generic, 0, "temperature")
		warming := func(t float64) float64 { return 60 - 40*math.Exp(-t/600) }
		if r.Add(sample(1, 0, 8000, coarse(sum(warming, hiss(seed, 0.05)), 0.5)), r.emit); r.faults != nil {
			check.Errorf("a coarse thermometer: %q", r.faults)
		}
	})
}

func TestALesserInputsFaultCostsOnlyItsFeatures(t *testing.T) {
	r := screened(t, Motor, 200, "vib ia ib ic")
	current := func() wave { return sum(tone(50, 8, 0), hiss(3, 0.1)) }
	r.Add(sample(1000, 0, 4000, shaking(1), spoil(current(), 2, 9, level(1)), current(), current()), r.emit)
	last := r.seen[len(r.seen)-1]
	named := last.Named(r.Names())
	if r.faults != nil || named["ia.rms"]+named["current_unbalance"] != 0 || named["ib.rms"] == 0 || !slices.Contains(last.Notes, "ia is stuck, so its features are left out") {
		t.Errorf("got %v, %q, %q", named, last.Notes, r.faults)
	}
}

func TestLossesEndAWindowButNotTheAge(t *testing.T) {
	r := screened(t, Generic, 100, "x")
	for from := 0; from < 3000; from += 100 {
		rows := sample(100, from, 90, shaking(1))
		rows.Lost = true
		r.Add(rows, r.emit)
	}
	if r.seen != nil || math.Abs(r.Age()-29.89) > 1e-9 {
		t.Errorf("%d observations by the age of %g", len(r.seen), r.Age())
	}
	r.Add(sample(100, 3000, 1000, shaking(1)), r.emit)
	r.expectFault(t, "no window fills")
}

func TestAFaultOutlastsARestart(t *testing.T) {
	spec := Spec{Kind: Generic, Inputs: []string{"x"}, Clock: live, Window: Window{Samples: 50}, Step: time.Minute, Checks: []Check{{}}}
	before, after, signal := newRig(t, spec), newRig(t, spec), spoil(shaking(1), 5, 20, level(7))
	before.Add(sample(100, 0, 1000, signal), before.emit)
	if state, err := before.MarshalBinary(); err != nil || after.UnmarshalBinary(state) != nil || after.Fault() == "" {
		t.Fatalf("the fault %q became %q: %v", before.Fault(), after.Fault(), err)
	}
	if after.Add(sample(100, 1000, 9000, signal), after.emit); fmt.Sprintf("%q %.0f", after.faults, after.column("x.rms")) != `[""] [1]` {
		t.Errorf("got %q, %v", after.faults, after.seen)
	}
}

func TestAMOSFETsClippedCurrentIsNotResistance(t *testing.T) {
	r := screened(t, MOSFET, 100, "vds current")
	r.Describe(1, Channel{Min: -10, Max: 10})
	amperes := func(t float64) float64 { return spoil(level(8), 2, 4, level(14))(t) + 0.3*math.Sin(40*t) }
	off := func(t float64) bool { return int(t*1000+0.5)%10 < 4 }
	vds := func(t float64) float64 { return map[bool]float64{true: 3.3, false: 0.05 * amperes(t)}[off(t)] }
	current := func(t float64) float64 { return map[bool]float64{false: amperes(t)}[off(t)] }
	r.Add(sample(1000, 0, 6000, vds, clip(current, 10)), r.emit)
	if r.expectFault(t, "current is clipped"); slices.Max(r.column("rds_on_ohm")) > 0.0501 {
		t.Errorf("got %.4g", r.column("rds_on_ohm"))
	}
}

func TestABatterysFaultySensorsAreNotLostCapacity(t *testing.T) {
	for want, c := range map[string]struct {
		input int
		spoil func(float64) float64
	}{
		"voltage is implausible":          {inVoltage, func(float64) float64 { return 0 }},
		"voltage is stuck":                {inVoltage, func(float64) float64 { return 3.7 }},
		"voltage is implausible: it fell": {inVoltage, func(float64) float64 { return 2.5 }},
		"current is implausible":          {inCurrent, func(float64) float64 { return 0 }},
		"current is clipped":              {inCurrent, func(v float64) float64 { return max(2*v, -3) }},
	} {
		cell := newCell(1)
		cell.cycle(1)
		from := len(cell.times) + 100
		cell.cycle(1)
		for i := from; i < from+280; i++ {
			cell.columns[c.input][i] = c.spoil(cell.columns[c.input][i])
		}
		cell.cycle(1)
		r := newRig(t, Spec{Kind: Battery, Inputs: batteryInputs[:2], Lead: 1, Clock: live, Battery: BatterySpec{Cutoff: 3, Full: 4.2}, Checks: make([]Check, 2)})
		r.Describe(inCurrent, Channel{Min: -3, Max: 3})
		r.Add(Samples{Times: cell.times, Inputs: cell.columns[:2]}, r.emit)
		if len(r.faults) == 0 || !strings.Contains(r.faults[0], want) || r.Fault() != "" {
			t.Errorf("got %q, want %q", r.faults, want)
		}
		if got := slices.DeleteFunc(r.column("capacity_ah"), math.IsNaN); len(got) < 2 || slices.Min(got) < 1.95 || slices.Max(got) > 2.05 {
			t.Errorf("%s: got %.3g", want, got)
		}
	}
}

func TestAMOSFETsSensorsAreHeldToEachOther(t *testing.T) {
	for want, bad := range map[string][3]wave{
		"on-resistance has gone":     {sum(level(0.001), hiss(7, 0.0003)), nil, nil},
		"current is implausible":     {nil, level(0), nil},
		"temperature is implausible": {nil, nil, sum(level(-273), hiss(7, 0.5))},
	} {
		r, waves := screened(t, MOSFET, 10, "vds current temperature"), []wave{sum(level(0.25), hiss(1, 0.001)), sum(level(5), hiss(2, 0.01)), sum(level(25), hiss(3, 0.1))}
		for i := range waves {
			if bad[i] != nil {
				waves[i] = spoil(waves[i], 20, 40, bad[i])
			}
		}
		r.Add(sample(10, 0, 600, waves...), r.emit)
		if r.expectFault(t, want); slices.Min(slices.DeleteFunc(r.column("rds_on_ohm"), math.IsNaN)) < 0.049 {
			t.Errorf("got %.3g", r.column("rds_on_ohm"))
		}
	}
}

func TestABatterysGlitchesCostNoCapacity(t *testing.T) {
	for _, glitch := range []struct {
		input int
		value float64
	}{{inCurrent, -1000}, {inCurrent, -150}, {inVoltage, 1.8}} {
		cell := newCell(1)
		cell.cycle(1)
		at := len(cell.times) + 100
		cell.cycle(1)
		cell.cycle(1)
		cell.columns[glitch.input][at], cell.columns[glitch.input][at+1] = glitch.value, glitch.value
		r := newRig(t, Spec{Kind: Battery, Inputs: batteryInputs[:2], Lead: 1, Clock: live, Battery: BatterySpec{Cutoff: 3, Full: 4.2}, Checks: make([]Check, 2)})
		r.Add(Samples{Times: cell.times, Inputs: cell.columns[:2]}, r.emit)
		r.expectCapacities(t, 0.01, 2, 2, 2)
	}
}

func TestABriefLossDoesNotEndADischarge(t *testing.T) {
	cell := newCell(1)
	cell.cycle(1)
	r := newRig(t, Spec{Kind: Battery, Inputs: batteryInputs[:2], Lead: 1, Clock: live, Battery: BatterySpec{Cutoff: 3, Full: 4.2}})
	for _, part := range [][2]int{{0, 150}, {152, len(cell.times)}} {
		from, to := part[0], part[1]
		r.Add(Samples{Times: cell.times[from:to], Inputs: [][]float64{cell.columns[0][from:to], cell.columns[1][from:to]}, Lost: true}, r.emit)
	}
	r.expectCapacities(t, 0.01, 2)
}
