package components

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestAxesAreThoseOfLAPACK(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 40 {
		size := 1 + random.IntN(30)
		root := mat.NewDense(size, 1+random.IntN(40), nil)
		root.Apply(func(_, column int, _ float64) float64 { return random.NormFloat64() * math.Pow(0.7, float64(column)) }, root)
		var covariance mat.SymDense
		covariance.SymOuterK(1, root)
		var eigen mat.EigenSym
		variances, directions, err := axes(mat.DenseCopyOf(&covariance).RawMatrix().Data, size)
		if err != nil || !eigen.Factorize(&covariance, false) {
			t.Fatal(err)
		}
		for k, direction := range directions {
			var miss mat.VecDense
			axis := mat.NewVecDense(size, direction)
			miss.MulVec(&covariance, axis)
			miss.AddScaledVec(&miss, -variances[k], axis)
			if want := eigen.Values(nil)[size-1-k]; math.Abs(variances[k]-want)+miss.Norm(2)+math.Abs(axis.Norm(2)-1) > 1e-11 {
				t.Fatalf("axis %d of %d has %g, want %g, and is off by %g", k, size, variances[k], want, miss.Norm(2))
			}
		}
	}
}
