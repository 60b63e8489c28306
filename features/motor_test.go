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

type wave func(seconds float64) float64

// tone is a sine of this RMS.
func tone(hz, rms, degrees float64) wave {
	return func(t float64) float64 { return rms * math.Sqrt2 * math.Sin(2*math.Pi*hz*t+degrees*math.Pi/180) }
}

func sum(waves ...wave) wave {
	return func(t float64) (v float64) {
		for _, w := range waves {
			v += w(t)
		}
		return v
	}
}

func level(v float64) wave { return func(float64) float64 { return v } }

func hiss(seed uint64, size float64) wave {
	random := rand.New(rand.NewPCG(seed, 4))
	return func(float64) float64 { return size * random.NormFloat64() }
}

// sample returns rows of some waves, from a row on.
func sample(rate float64, from, count int, waves ...wave) Samples {
	s := Samples{Inputs: make([][]float64, len(waves))}
	for row := from; row < from+count; row++ {
		s.Times = append(s.Times, float64(row)/rate)
		for i, w := range waves {
			s.Inputs[i] = append(s.Inputs[i], w(float64(row)/rate))
		}
	}
	return s
}

// oneWindow returns a motor that has had one window of these waves.
func oneWindow(t testing.TB, motor MotorSpec, inputs string, rate float64, count int, waves ...wave) *rig {
	t.Helper()
	r := newRig(t, Spec{Kind: Motor, Inputs: strings.Fields(inputs), Clock: recorded, Window: Window{Samples: count}, Motor: motor})
	r.Add(sample(rate, 0, count, waves...), r.emit)
	return r
}

// near takes NaN for a feature that must be missing.
func (r *rig) near(t rapid.TB, name string, want, tolerance float64) {
	t.Helper()
	if got := r.column(name)[0]; math.IsNaN(got) != math.IsNaN(want) || math.Abs(got-want) > tolerance {
		t.Errorf("%s: got %.5g, want %.5g", name, got, want)
	}
}

func TestVelocityIsThatOfTheTonesInTheBand(t *testing.T) {
	rapid.Check(t, func(check *rapid.T) {
		rate := rapid.Float64Range(5000, 20000).Draw(check, "rate")
		hz := rapid.Float64Range(20, 950).Draw(check, "hz")
		r := oneWindow(t, MotorSpec{}, "vib", rate, int(rate), sum(level(1), tone(3, 0.02, 0), tone(hz, 0.2, 30), tone(1500, 2, 0)))
		want := 0.2 * 9806.65 / (2 * math.Pi * hz)
		r.near(check, "vib.velocity_mm_s", want, want/200)
		r.near(check, "vib.band_1000_3000", 2, 1e-3)
	})
	// A calibration shaker's 10 m/s² at 159.2 Hz is 10 mm/s.
	oneWindow(t, MotorSpec{VibrationUnit: "m/s2"}, "vib", 4000, 4000, tone(159.155, 10, 0)).near(t, "vib.velocity_mm_s", 10, 0.01)
	oneWindow(t, MotorSpec{VibrationUnit: "mm/s"}, "vib", 4000, 4000, tone(50, 3, 0)).near(t, "vib.velocity_mm_s", 3, 0.01)
	slow := tone(6, 0.01, 0)
	oneWindow(t, MotorSpec{Speed: 360}, "vib", 4000, 16000, slow).near(t, "vib.velocity_mm_s", 2.601, 0.01)
	oneWindow(t, MotorSpec{Speed: 1500}, "vib", 4000, 16000, slow).near(t, "vib.velocity_mm_s", 0, 0.01)
}

func TestBandsShareOutTheVariance(t *testing.T) {
	r := oneWindow(t, MotorSpec{Bands: []float64{0, 1000, 4000, 9000}}, "vib", 8000, 30000, hiss(1, 2))
	r.near(t, "vib.band_0_1000", 1, 0.03)
	r.near(t, "vib.band_1000_4000", math.Sqrt(3), 0.03)
	r.near(t, "vib.band_4000_9000", math.NaN(), 0)
}

func TestWhatTheSamplesCannotShowIsMissing(t *testing.T) {
	shaft := tone(25, 0.1, 0)
	oneWindow(t, MotorSpec{}, "vib", 10000, 1000, shaft).near(t, "vib.velocity_mm_s", math.NaN(), 0)
	oneWindow(t, MotorSpec{}, "vib", 100, 1000, shaft).near(t, "vib.velocity_mm_s", math.NaN(), 0)
	if notes := oneWindow(t, MotorSpec{}, "vib", 800, 800, shaft).seen[0].Notes; len(notes) != 1 || !strings.Contains(notes[0], "lacks the top") {
		t.Errorf("at 800 Hz: %q", notes)
	}

	spec := Spec{Kind: Motor, Inputs: []string{"vib"}, Clock: recorded, Window: Window{Samples: 4000}, Signal: "vib.velocity_mm_s"}
	paused, rows := newRig(t, spec), sample(4000, 0, 4000, shaft)
	for i := 2000; i < 4000; i++ {
		rows.Times[i] += 0.5
	}
	paused.Add(rows, paused.emit)
	if paused.near(t, "vib.velocity_mm_s", math.NaN(), 0); !strings.Contains(fmt.Sprint(paused.seen[0].Notes), "evenly spaced") {
		t.Errorf("with a pause: %q", paused.seen[0].Notes)
	}

	volts := newRig(t, spec)
	volts.Describe(0, Channel{Unit: "V"})
	volts.Add(sample(4000, 0, 4000, shaft), volts.emit)
	volts.near(t, "vib.velocity_mm_s", math.NaN(), 0)
}

func TestBearingOrdersAreThePublishedOnes(t *testing.T) {
	// Case Western Reserve University's SKF 6205, whose ball figure is that of the strikes.
	b := NewBearing(9, 0.3126, 1.537, 0)
	if got := fmt.Sprintf("%.4f %.4f %.4f %.4f", b.InnerRace, b.OuterRace, b.Cage, 2*b.BallSpin); got != "5.4152 3.5848 0.3983 4.7134" {
		t.Error(got)
	}
}

func TestTheEnvelopeNamesTheDamagedPart(t *testing.T) {
	bearing := NewBearing(9, 0.3126, 1.537, 0)
	for _, damaged := range bearing.defects()[:3] {
		hz := 1.005 * damaged.order * 1772 / 60
		// A carrier of size 1 + 0.5·cos has an envelope whose ripple has an RMS of 0.5/√2.
		ringing := func(t float64) float64 { return (1 + 0.5*math.Cos(2*math.Pi*hz*t)) * math.Sin(2*math.Pi*3300*t) }
		r := oneWindow(t, MotorSpec{Bearing: bearing}, "vib speed", 12000, 24000, sum(ringing, tone(29.5, 3, 0), hiss(2, 0.05)), level(1772))
		for _, d := range bearing.defects() {
			if d == damaged {
				r.near(t, "vib.envelope_"+d.name, 0.5/math.Sqrt2, 0.005)
			} else {
				r.near(t, "vib.envelope_"+d.name, 0, 0.02)
			}
		}
	}
}

func TestDistortionAndNegativeSequence(t *testing.T) {
	rapid.Check(t, func(check *rapid.T) {
		hz, turn := rapid.Float64Range(20, 70).Draw(check, "hz"), rapid.SampledFrom([]float64{120, -120}).Draw(check, "turn")
		phase := func(k float64) wave {
			return sum(tone(hz, 10, k*turn), tone(hz, 0.6, 40-k*turn), tone(5*hz, 0.4, 0), tone(7*hz, 0.3, 10))
		}
		r := oneWindow(t, MotorSpec{}, "ia ib ic current", 2000, 2000, phase(0), phase(1), phase(2), sum(level(2.5), tone(hz, 1, 0)))
		r.near(check, "current_negative_sequence", 0.06, 1e-4)
		r.near(check, "ia.thd", 0.5/math.Hypot(10+0.6*math.Cos(40*math.Pi/180), 0.6*math.Sin(40*math.Pi/180)), 2e-4)
		r.near(check, "current.thd", 0, 2e-4)
	})
	oneWindow(t, MotorSpec{}, "current", 2000, 2000, sum(level(5), hiss(1, 0.1))).near(t, "current.thd", math.NaN(), 0)
}

func TestAnotherSourcesSpectrumDoesNotSpanItsGap(t *testing.T) {
	r := newRig(t, Spec{Kind: Motor, Inputs: []string{"vib", "current"}, Clock: live, Window: Window{Samples: 10}})
	r.Describe(1, Channel{Rate: 2000})
	for _, from := range []int{0, 1013} {
		r.Add(Samples{Inputs: [][]float64{nil, sample(2000, from, 1000, tone(50, 1, 0)).Inputs[0]}, Lost: from > 0}, r.emit)
	}
	rows := sample(10, 0, 10, hiss(1, 1))
	rows.Inputs = append(rows.Inputs, nil)
	r.Add(rows, r.emit)
	r.near(t, "current.thd", 0, 1e-4)
}

func TestARecordedSpectrumSurvivesSaving(t *testing.T) {
	spec := Spec{Kind: Motor, Inputs: []string{"vib"}, Clock: recorded, Window: Window{Samples: 4000}, Checks: []Check{{}}}
	whole, first, second, signal := newRig(t, spec), newRig(t, spec), newRig(t, spec), sum(tone(25, 0.1, 0), tone(333, 0.2, 0))
	whole.Add(sample(4000, 0, 4000, signal), whole.emit)
	first.Add(sample(4000, 0, 1500, signal), first.emit)
	if state, err := first.MarshalBinary(); err != nil || second.UnmarshalBinary(state) != nil {
		t.Fatal("the state was not restored", err)
	}
	if second.Add(sample(4000, 1500, 2500, signal), second.emit); fmt.Sprint(second.seen) != fmt.Sprint(whole.seen) || !Usable(second.column("vib.velocity_mm_s")[0]) {
		t.Errorf("got %v, want %v", second.seen, whole.seen)
	}
}

func BenchmarkMotor(b *testing.B) {
	inputs := []string{"vib", "ia", "ib", "ic"}
	r := newRig(b, Spec{
		Kind: Motor, Inputs: inputs, Clock: live, Window: Window{Samples: 10000}, Step: time.Hour,
		Checks: make([]Check, 4), Motor: MotorSpec{Speed: 1500, Bearing: NewBearing(9, 8, 39, 0)},
	})
	rows := sample(10000, 0, 10000, slices.Repeat([]wave{sum(tone(50, 1, 0), hiss(1, 0.1))}, 4)...)
	for b.Loop() {
		r.Add(rows, func(Observation) {})
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/40000, "ns/sample")
}
