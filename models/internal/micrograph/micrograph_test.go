package micrograph

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestTwoPointCountsEveryPair(t *testing.T) {
	const width, height, reach = 135, 20, 10
	random := rand.New(rand.NewPCG(1, 1))
	var in [height][width]bool
	got, err := newPhase(width, height, func(x, y int) bool {
		in[y][x] = x%9 < 4 != (random.IntN(5) == 0)
		return in[y][x]
	}).TwoPoint(reach)
	if err != nil {
		t.Fatal(err)
	}
	var both, pairs [reach + 1]float64
	for a := range width * height {
		for b := range width * height {
			dx, dy := a%width-b%width, a/width-b/width
			if d := int(math.Sqrt(float64(dx*dx+dy*dy)) + 0.5); d <= reach {
				if pairs[d]++; in[a/width][a%width] && in[b/width][b%width] {
					both[d]++
				}
			}
		}
	}
	for d := range got {
		if math.Abs(got[d]-both[d]/pairs[d]) > 1e-12 {
			t.Errorf("at %d it is %g, not %g", d, got[d], both[d]/pairs[d])
		}
	}
}

func TestTwoPointOfNoiseIsTheSquareOfTheShare(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	got, _ := newPhase(300, 200, func(_, _ int) bool { return random.Float64() < 0.3 }).TwoPoint(70)
	for d, value := range got {
		if want := math.Pow(0.3, float64(min(d+1, 2))); math.Abs(value-want) > 0.005 {
			t.Errorf("at %d it is %g, not %g", d, value, want)
		}
	}
}

func TestRadial(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	scattered, err := newPhase(500, 400, func(_, _ int) bool { return random.Float64() < 0.01 }).Radial(100)
	if err != nil {
		t.Fatal(err)
	}
	var mean float64
	for _, value := range scattered[50:] {
		mean += value / 50
	}
	if math.Abs(mean-1) > 0.02 {
		t.Errorf("scattered particles give %g, not 1", mean)
	}
	// Each square of a lattice has 4 neighbours at 10 pixels, and 4 at 14.
	lattice, _ := newPhase(400, 400, func(x, y int) bool { return x%10 < 3 && y%10 < 3 }).Radial(16)
	for i, value := range lattice {
		neighbours := value * 2 * math.Pi * float64(i+1) / 100
		if want := map[int]float64{10: 4, 14: 4}[i+1]; math.Abs(neighbours-want) > 0.01 {
			t.Errorf("there are %g neighbours at %d, not %g", neighbours, i+1, want)
		}
	}
	halves := newPhase(40, 40, func(x, _ int) bool { return x < 20 })
	if _, err := halves.Radial(5); err == nil {
		t.Error("one particle has a distribution")
	}
	if _, err := halves.TwoPoint(21); err == nil {
		t.Error("the reach may be over half the image")
	}
}
