package vector

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var oddities = []float64{math.NaN(), math.Inf(1), math.Inf(-1), 1e60, -9e59, 1e31, 0, math.Copysign(0, -1), 5e-324, 1e-40, -3}

// eachShape makes samples of every length to over six groups, at every alignment, with and without odd ones.
func eachShape(sample func(*rand.Rand, int) float64, test func(samples []float64, random *rand.Rand)) {
	random := rand.New(rand.NewPCG(1, 1))
	for length := range 6*Group + 5 {
		for trial := range 24 {
			samples := make([]float64, length+8)
			for i := range samples {
				samples[i] = sample(random, i)
			}
			for range trial / 4 % 3 {
				samples[random.IntN(len(samples))] = oddities[random.IntN(len(oddities))]
			}
			test(samples[trial%4:][:length], random)
		}
	}
}

func TestWithinStopsAtTheFirstSampleOutside(t *testing.T) {
	eachShape(func(r *rand.Rand, _ int) float64 { return r.NormFloat64() }, func(samples []float64, _ *rand.Rand) {
		want := slices.IndexFunc(append(slices.Clone(samples), math.NaN()), func(v float64) bool { return !(v > -3 && v < 1e31) })
		if got := Within(samples, -3, 1e31); got != want {
			t.Fatalf("got %d, want %d of %v", got, want, samples)
		}
	})
}

func TestRisingStopsAtTheFirstFall(t *testing.T) {
	eachShape(func(_ *rand.Rand, i int) float64 { return float64(i / 2) }, func(samples []float64, _ *rand.Rand) {
		want := 0
		for want+1 < len(samples) && samples[want] <= samples[want+1] {
			want++
		}
		if got := Rising(samples); got != want {
			t.Fatalf("got %d, want %d of %v", got, want, samples)
		}
	})
}

func TestSumsAreThoseOfThePortableLoop(t *testing.T) {
	eachShape(func(r *rand.Rand, _ int) float64 { return r.NormFloat64() }, func(samples []float64, random *rand.Rand) {
		scale := math.Pow(10, []float64{0, 0, 110*random.Float64() - 50}[random.IntN(3)])
		for i := range samples {
			samples[i] *= scale
		}
		var got, want Sums
		centre, wanted := scale*random.NormFloat64(), 0
		for group := range slices.Chunk(samples, Group) {
			if !want.addGroup(group, centre, 1e60) {
				break
			}
			wanted += len(group)
		}
		near := func(got, want Lanes, size float64) bool { return math.Abs(got.Sum()-want[0]) <= 1e-14*size+1e-150 }
		if taken := got.Add(samples, centre, 1e60); taken != wanted || got.Peak.Max() != want.Peak[0] ||
			!near(got.First, want.First, math.Sqrt(want.Second[0]*float64(wanted))) || !near(got.Second, want.Second, want.Second[0]) ||
			!near(got.Third, want.Third, math.Sqrt(want.Second[0])*math.Sqrt(want.Fourth[0])) || !near(got.Fourth, want.Fourth, want.Fourth[0]) ||
			!near(got.Size, want.Size, want.Size[0]) || !near(got.Root, want.Root, want.Root[0]) {
			t.Fatalf("got %+v of %d, want %+v of %d, from %v", got, taken, want, wanted, samples)
		}
	})
}

func TestEachRootIsRightOverTheWholeRange(t *testing.T) {
	for x, i := 1e-300, 0; x < 1e60; x, i = x*1.0137, i+1 {
		var s Sums
		var group [Group]float64
		group[i%Group] = -x
		if s.Add(group[:], 0, 1e60); math.Abs(s.Root.Sum()/math.Sqrt(x)-1) > 2e-15 {
			t.Fatalf("the root of %v is %v", x, s.Root.Sum())
		}
	}
}
