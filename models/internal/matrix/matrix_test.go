package matrix

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestEachOperationAgreesWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	draw := func(rows, columns int) (*Dense, *mat.Dense) {
		m := New(rows, columns, nil)
		for i := range m.Data {
			m.Data[i] = random.NormFloat64()
		}
		return m, mat.NewDense(rows, columns, m.Data)
	}
	times := func(a, b mat.Matrix) *mat.Dense {
		var product mat.Dense
		product.Mul(a, b)
		return &product
	}
	for range 50 {
		n := 1 + random.IntN(12)
		a, theirA := draw(n+3, n)
		b, theirB := draw(n, 1+random.IntN(5))
		v, theirV := draw(n, 1)
		theirGram := times(theirA.T(), theirA)
		var factors mat.Cholesky
		var inverse, whitened, outer mat.Dense
		var lower mat.TriDense
		factors.Factorize(mat.NewSymDense(n, theirGram.RawMatrix().Data))
		factors.LTo(&lower)
		if inverse.Inverse(theirGram) != nil || whitened.Solve(&lower, theirB) != nil {
			t.Fatal("gonum failed")
		}
		outer.Add(theirGram, times(theirV, theirV.T()))
		c, added := Factorise(Gram(a)), Gram(a)
		added.AddOuter(1, v.Data)
		inPlace := Gram(a)
		logDet := InvertInPlace(inPlace.Data, n)
		for name, pair := range map[string]struct {
			got  []float64
			want mat.Matrix
		}{
			"Product":        {Product(a, b).Data, times(theirA, theirB)},
			"ColumnProducts": {ColumnProducts(b, v).Data, times(theirB.T(), theirV)},
			"RowProducts":    {RowProducts(a, a).Data, times(theirA, theirA.T())},
			"Gram":           {Gram(a).Data, theirGram},
			"Times":          {a.Times(v.Data), times(theirA, theirV)},
			"TransposeTimes": {b.TransposeTimes(v.Data), times(theirB.T(), theirV)},
			"Quadratic":      {[]float64{Gram(a).Quadratic(v.Data)}, times(theirV.T(), times(theirGram, theirV))},
			"AddOuter":       {added.Data, &outer},
			"LogDet":         {[]float64{c.LogDet(), logDet}, mat.NewDense(1, 2, []float64{factors.LogDet(), factors.LogDet()})},
			"InvertInPlace":  {inPlace.Data, &inverse},
			"Solve":          {c.Solve(v.Data), times(&inverse, theirV)},
			"Whiten":         {c.Whiten(b.Clone()).Data, &whitened},
			"Invert":         {Invert(Gram(a)).Data, &inverse},
		} {
			if want := mat.DenseCopyOf(pair.want).RawMatrix().Data; !floats.EqualApprox(pair.got, want, 1e-9) {
				t.Fatalf("%s gives %v, want %v", name, pair.got, want)
			}
		}
	}
}

func TestWhatIsNotClearlyDefiniteHasNoInverse(t *testing.T) {
	for _, data := range [][]float64{{1, 2, 2, 1}, {1, 1, 1, 1}, {1, 1, 1, 1 + 3e-16}, {1, 0, 0, math.NaN()}, {math.Inf(1), 0, 0, 1}} {
		if got := Invert(New(2, 2, data)); got != nil {
			t.Errorf("%v gives %v", data, got)
		}
	}
}
