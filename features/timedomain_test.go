package features

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"wearline/features/snapshot"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s: got %.12g, want %.12g ± %g", what, got, want, tolerance)
	}
}

func timeDomain(samples []float64) (features [timeDomainCount]float64) {
	var a accumulator
	fillMissing(features[:])
	a.add(samples)
	a.take(&features)
	return features
}

// byDefinition follows Kang's table term by term.
func byDefinition(h []float64) [timeDomainCount]float64 {
	k := float64(len(h))
	mean, std := stat.MeanStdDev(h, nil)
	var size, root, square, peak float64
	for _, v := range h {
		size, root, square, peak = size+math.Abs(v)/k, root+math.Sqrt(math.Abs(v))/k, square+v*v/k, max(peak, math.Abs(v))
	}
	rms := math.Sqrt(square)
	return [...]float64{
		mean, std, rms, root * root,
		k * stat.Moment(4, h, nil) / ((k - 1) * math.Pow(std, 4)), k * stat.Moment(3, h, nil) / ((k - 1) * std * std * std),
		peak, peak / rms, peak / (root * root), rms / size, peak / size,
	}
}

func TestFeaturesFollowTheirDefinitions(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 1))
		samples := make([]float64, rapid.IntRange(2, 1000).Draw(r, "length"))
		for i := range samples {
			samples[i] = random.ExpFloat64() - float64(i)/200
		}
		got, want := timeDomain(samples), byDefinition(samples)
		for i, name := range timeDomainNames {
			if !(math.Abs(got[i]-want[i]) <= 1e-10*(1+math.Abs(want[i]))) {
				r.Errorf("%s: got %v, want %v", name, got[i], want[i])
			}
		}
	})
}

func TestFeaturesOfASine(t *testing.T) {
	samples := make([]float64, 100_000)
	for i := range samples {
		samples[i] = 2 * math.Sin(2*math.Pi*float64(i)/1000)
	}
	got := timeDomain(samples)
	near(t, "rms", got[2], math.Sqrt2, 1e-9)
	near(t, "kurtosis", got[4], 1.5, 1e-4)
	near(t, "crest", got[7], math.Sqrt2, 1e-9)
	near(t, "shape", got[9], math.Pi/(2*math.Sqrt2), 1e-4)
}

func TestARippleOnALargeOffsetKeepsItsShape(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	ripple, raised := make([]float64, 5000), make([]float64, 5000)
	for i := range raised {
		raised[i] = 1e6 + 1e-3*random.ExpFloat64()
		ripple[i] = raised[i] - 1e6
	}
	got, want := timeDomain(raised), byDefinition(ripple)
	for _, i := range []int{1, 4, 5} {
		near(t, timeDomainNames[i], got[i]/want[i], 1, 1e-10)
	}
}

// The first sample is the centre of the sums, which is at its worst when it is a spike.
func TestASpikeAtTheStartOfALongWindowCostsLittleAccuracy(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	samples := make([]float64, 5*stretch+77)
	for i := range samples {
		samples[i] = random.ExpFloat64()
	}
	samples[0] = 1e4
	got, want := timeDomain(samples), byDefinition(samples)
	for i, name := range timeDomainNames {
		near(t, name, got[i]/want[i], 1, 1e-9)
	}
}

// A state may lack the open stretch, and have up to 127 samples waiting in its place.
func TestAStateWithoutAnOpenStretchGoesOn(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	samples := make([]float64, 1000)
	for i := range samples {
		samples[i] = 50 + random.ExpFloat64()
	}
	var before, after accumulator
	before.add(samples[:256])
	before.endStretch()
	saved := snapshot.Encode(1, &struct {
		Pivot   float64
		Summed  moments
		Pending []float64
	}{before.Pivot, before.Summed, samples[256:383]})
	if err := snapshot.Decode(saved, 1, &after); err != nil || !after.consistent() {
		t.Fatal("the state was not restored", err)
	}
	var got [timeDomainCount]float64
	after.add(samples[383:])
	after.take(&got)
	for i, want := range byDefinition(samples) {
		near(t, timeDomainNames[i], got[i]/want, 1, 1e-11)
	}
}

func TestAZeroDenominatorGivesAMissingFeature(t *testing.T) {
	for _, c := range []struct {
		samples []float64
		usable  string // a letter for each feature
	}{
		{nil, "..........."},
		{[]float64{math.NaN(), math.Inf(1), 1e300}, "..........."},
		{[]float64{0, 0, 0}, "msrr..p...."},
		{[]float64{0.1, 0.1, 0.1}, "msrr..pcmsi"},
		{[]float64{3, math.NaN()}, "m.rr..pcmsi"},
	} {
		for i, v := range timeDomain(c.samples) {
			if Usable(v) != (c.usable[i] != '.') {
				t.Errorf("%v: %s is %g", c.samples, timeDomainNames[i], v)
			}
		}
	}
}
