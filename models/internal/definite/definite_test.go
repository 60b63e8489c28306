package definite

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestInvertAgreesWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for n := 1; n < 30; n++ {
		root := mat.NewDense(n, n+2, nil)
		root.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, root)
		var square, want mat.Dense
		square.Mul(root, root.T())
		if err := want.Inverse(&square); err != nil {
			t.Fatal(err)
		}
		got := slices.Clone(square.RawMatrix().Data)
		for i := range n {
			clear(got[i*n+i+1 : (i+1)*n])
		}
		wantLog, _ := mat.LogDet(&square)
		if gotLog := Invert(got, n); math.Abs(gotLog-wantLog) > 1e-8 || !floats.EqualApprox(got, want.RawMatrix().Data, 1e-8) {
			t.Errorf("%d rows: the log-determinant is %g, want %g, or the inverse is wrong", n, gotLog, wantLog)
		}
		if back := Times(make([]float64, n), got, square.RawRowView(0)); math.Abs(back[0]-1) > 1e-8 || floats.Norm(back[1:], 2) > 1e-8 {
			t.Errorf("%d rows: the inverse times the first column is %g", n, back)
		}
	}
}

func TestWhatIsNotDefiniteGivesNaN(t *testing.T) {
	for _, a := range [][]float64{{1, 2, 2, 1}, {1, 1, 1, 1}, {0, 0, 0, 1}, {1, 0, math.NaN(), 1}, {math.Inf(1), 0, 0, 1}} {
		if got := Invert(slices.Clone(a), 2); !math.IsNaN(got) {
			t.Errorf("%g gives %g", a, got)
		}
	}
}
