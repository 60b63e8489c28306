package wiener

import (
	"math"
	"math/rand/v2"
	"testing"
)

// Where update is the portable code, this still holds the product of the variances to its range.
func TestTheVectorUpdateMatchesItsPortableTwin(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 10))
	for run := range 60 {
		// Some runs have no variance, which meets the floors, and some lose their numbers.
		size := func() float64 { return float64(min(run%10, 1)) * math.Exp(2*random.NormFloat64()) }
		var fast, portable [len(shapes)]bank
		for fed := range summarySize {
			next := step{value: random.NormFloat64()}
			if run%7 == 6 && fed == 40 {
				next.value = math.NaN()
			}
			for s := range next.advances {
				next.advances[s] = random.ExpFloat64()
			}
			for d := range next.noise {
				next.diffused[d], next.wandered[d], next.noise[d] = size(), size(), size()
			}
			if fed == 0 {
				start(&fast, &next, &next.noise)
				continue
			}
			portable = fast
			update(&fast, &next)
			updatePortably(&portable, &next)
			for s := range shapes {
				for d := range diffusionShares {
					got, want := fast[s].numbers(d), portable[s].numbers(d)
					for k := range got {
						// A compiler may fuse the twin's multiplications and additions.
						if math.IsNaN(got[k]) != math.IsNaN(want[k]) || math.Abs(got[k]-want[k]) > 1e-9*math.Abs(want[k]) && run%10 > 0 {
							t.Fatalf("run %d, block %d: got %v, want %v", run, fed, got, want)
						}
					}
					if b := &fast[s]; b.mantissa[d] < 1 || b.mantissa[d] >= 2 || b.driftVariance[d] < 1e-30 || b.exponent[d]-portable[s].exponent[d] > 1 {
						t.Fatalf("run %d, block %d: got %v", run, fed, got)
					}
				}
			}
		}
	}
}

func (b *bank) numbers(d int) []float64 {
	return []float64{b.level[d], b.drift[d], b.levelVariance[d], b.covariance[d], b.driftVariance[d], b.squares[d], b.mantissa[d], float64(b.exponent[d])}
}
