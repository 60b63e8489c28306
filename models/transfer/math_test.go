package transfer

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"wearline/models/internal/modeltest"
)

func sampleOf(b Batch) (s sample) {
	for _, c := range b.Cells {
		s.Inputs, s.Logs = append(s.Inputs, c.Features), append(s.Logs, math.Log(c.Life))
	}
	return s
}

func TestTheLinesSolveTheNormalEquations(t *testing.T) {
	s := sampleOf(tabled(1, 30, 0, 0))
	var both mat.SymDense
	stat.CovarianceMatrix(&both, mat.NewDense(30, 4, slices.Concat(each(s.Inputs, func(x []float64) []float64 {
		return append(slices.Clone(x), s.Logs[slices.IndexFunc(s.Inputs, func(other []float64) bool { return other[0] == x[0] })])
	})...)), nil)
	solve := func(penalty float64) []float64 {
		xx := mat.DenseCopyOf(both.SliceSym(0, 3))
		penalty *= mat.Trace(xx)
		for j := range 3 {
			xx.Set(j, j, xx.At(j, j)+penalty)
		}
		var slopes mat.VecDense
		modeltest.Must(t, slopes.SolveVec(xx, mat.NewVecDense(3, mat.Row(nil, 3, &both)[:3])))
		return slopes.RawVector().Data
	}
	modeltest.Near(t, "ridge", distance(ridge()(s.Inputs, s)[2].Slopes, solve(0.1)), 0, 1e-9)
	modeltest.Near(t, "all principal components", distance(principal(3)(s.Inputs, s)[2].Slopes, solve(0)), 0, 1e-9)
	factors := partial(s.Inputs, s)
	modeltest.Near(t, "all partial factors", distance(factors[2].Slopes, solve(0)), 0, 1e-9)
	modeltest.Near(t, "more factors than columns", distance(factors[9].Slopes, solve(0)), 0, 1e-6)
	modeltest.Near(t, "the direction of the first factor", factors[0].Slopes[0]/factors[0].Slopes[1], both.At(0, 3)/both.At(1, 3), 1e-9)
}

func TestKernelRegressionIsAWeightedMean(t *testing.T) {
	s := sample{[][]float64{{0}, {2}}, []float64{5, 7}}
	for kind, weights := range map[string][2]float64{
		"linear": {1, 2}, "polynomial": {1, 8}, "rbf": {math.Exp(-0.125), math.Exp(-1.125)}, "laplace": {math.Exp(-0.5), math.Exp(-1.5)},
	} {
		m := member{To: 1, Kernel: kernel{kind, 1}}
		modeltest.Near(t, kind, m.predict([]float64{0.5}, s), (5*weights[0]+7*weights[1])/(weights[0]+weights[1]), 1e-12)
	}
}

func TestTheDiscrepancyOfTwoPoints(t *testing.T) {
	// The median distance is the one between them, so MMD² = 2 − 2·exp(−½), and 2 of the 252 splits are as wide.
	test := compare(slices.Repeat([][]float64{{0}}, 5), slices.Repeat([][]float64{{3}}, 5), "rbf", 0.01, 1)
	modeltest.Near(t, "MMD²", test.MMD, 2-2*math.Exp(-0.5), 1e-12)
	modeltest.Near(t, "p", test.PValue, 2.0/252, 0.005)
}

func TestTheComponentsAreTheLeadingEigenvectors(t *testing.T) {
	const n = 22
	source, target := sampleOf(tabled(1, 12, 0, 0)).Inputs, sampleOf(tabled(2, 10, 0.5, 0)).Inputs
	for _, kind := range kernels {
		p := newProjection(source, target, kind)
		k := mat.NewDense(n, n, slices.Concat(each(p.Landmarks, func(x []float64) []float64 { return p.Kernel.row(x, p.Landmarks) })...))
		e, h := mat.NewDense(n, 1, contrast(12, 10)), mat.NewDense(n, n, slices.Repeat([]float64{-1.0 / n}, n*n))
		var b, khk, product mat.Dense
		b.Product(k, e, e.T(), k)
		lambda := 1e-6 * mat.Trace(&b)
		for i := range n {
			h.Set(i, i, 1-1.0/n)
			b.Set(i, i, b.At(i, i)+lambda)
		}
		khk.Product(k, h, k)
		modeltest.Must(t, product.Solve(&b, &khk))
		var eigen mat.Eigen
		eigen.Factorize(&product, mat.EigenNone)
		var values []float64
		for _, v := range eigen.Values(nil) {
			values = append(values, real(v))
		}
		slices.Sort(values)
		for i, w := range slices.Collect(slices.Chunk(p.Weights, n)) {
			var image mat.VecDense
			image.MulVec(&product, mat.NewVecDense(n, w))
			image.ScaleVec(1/values[n-1-i], &image)
			modeltest.Near(t, kind, floats.Distance(image.RawVector().Data, w, 2)/floats.Norm(w, 2), 0, 1e-4)
		}
	}
}

func TestTheStatisticsOfARamp(t *testing.T) {
	got := summarise(floats.Span(make([]float64, finePoints), 0, -0.06))
	for i, want := range []float64{math.Log(0.06 * 0.06 / 12), math.Log(0.06), math.Log(0.03), 0, math.Log(1.8)} {
		modeltest.Near(t, statistics[i], got[i], want, 0.003)
	}
}
