package passage

import (
	"math"
	"testing"
)

func TestMillsRatio(t *testing.T) {
	for x := 0.0; x < 1e12; x = 1.01*x + 0.001 {
		want := Normal(-x) * math.Exp(x*x/2) * math.Sqrt(2*math.Pi)
		if x > 25 {
			want = 1 / (x + 1/(x+2/(x+3/(x+4/(x+5/x))))) // Laplace's continued fraction
		}
		if got := mills(x); !(math.Abs(got/want-1) < 1e-12) {
			t.Fatalf("at %g: got %.15g, want %.15g", x, got, want)
		}
	}
}

func TestAsNormalIsWallacesFormula(t *testing.T) {
	for _, freedom := range []float64{2, 46, 1e12} {
		for variate := 1e-9; variate < 1e9; variate *= 1.1 {
			want := -(8*freedom + 1) / (8*freedom + 3) * math.Sqrt(freedom*math.Log1p(variate*variate/freedom))
			if got := AsNormal(-variate, freedom); !(math.Abs(got/want-1) < 1e-12) {
				t.Fatalf("%g with %g degrees: got %.15g, want %.15g", variate, freedom, got, want)
			}
		}
	}
}
