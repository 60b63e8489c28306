package components

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// waves returns curves that differ by a sine and a cosine of unit mean square, with deviations 3 and 1.
func waves(count, points int) (curves [][]float64) {
	random := rand.New(rand.NewPCG(1, 2))
	for range count {
		first, second, curve := 3*random.NormFloat64(), random.NormFloat64(), make([]float64, points)
		for j := range curve {
			sin, cos := math.Sincos(2 * math.Pi * float64(j) / float64(points))
			curve[j] = float64(j) + math.Sqrt2*(first*sin+second*cos)
		}
		curves = append(curves, curve)
	}
	return curves
}

func TestDenseRebuildsItsCurves(t *testing.T) {
	for _, size := range [][2]int{{400, 20}, {12, 60}} {
		curves := waves(size[0], size[1])
		d, err := Dense(curves, 1, 9)
		if err != nil || len(d.Components) != 2 {
			t.Fatalf("%v: %d components, %v", size, len(d.Components), err)
		}
		var firsts []float64
		for i, curve := range curves {
			rebuilt := floats.AddScaledTo(make([]float64, size[1]), d.Mean, d.Scores[i][0], d.Components[0])
			if floats.AddScaled(rebuilt, d.Scores[i][1], d.Components[1]); !floats.EqualApprox(rebuilt, curve, 1e-9) {
				t.Fatalf("%v: curve %d is rebuilt as %v", size, i, rebuilt)
			}
			firsts = append(firsts, d.Scores[i][0])
		}
		if got := stat.Variance(firsts, nil); math.Abs(got-d.Variances[0]) > 1e-9 || Sign(d.Components[0]) < 0 {
			t.Errorf("%v: the first scores vary by %v, not %v, or the sign is wrong", size, got, d.Variances[0])
		}
	}
}

func TestDenseKeepsWhatIsAsked(t *testing.T) {
	d, _ := Dense(waves(2000, 20), 0.8, 9)
	if len(d.Variances) != 1 || math.Abs(d.Variances[0]-9) > 0.9 || math.Abs(d.Explained-0.9) > 0.02 {
		t.Errorf("variances %v explain %v", d.Variances, d.Explained)
	}
	if d, _ = Dense(waves(20, 20), 1, 1); len(d.Components) != 1 {
		t.Errorf("%d components, where 1 is the most", len(d.Components))
	}
	if d, err := Dense([][]float64{{0.1, 0.7}, {0.1, 0.7}, {0.1, 0.7}}, 1, 9); err != nil || d.Components != nil {
		t.Errorf("equal curves have components %v, %v", d.Components, err)
	}
	for _, bad := range [][][]float64{nil, {{1}}, {{1}, {1, 2}}, {{1}, {math.NaN()}}} {
		if _, err := Dense(bad, 1, 9); err == nil {
			t.Errorf("%v is accepted", bad)
		}
	}
}
