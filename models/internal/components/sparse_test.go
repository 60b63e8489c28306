package components

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// sampledWaves returns curves from 0 to 1 about the mean 3t, with components √2·sin 2πt and √2·cos 2πt of variances 4 and 1.
func sampledWaves(count int, noise float64, times func(*rand.Rand) []float64) (curves []Curve, firsts []float64) {
	random := rand.New(rand.NewPCG(8, 8))
	for range count {
		a, b, c := 2*random.NormFloat64(), random.NormFloat64(), Curve{Times: times(random)}
		for _, t := range c.Times {
			c.Values = append(c.Values, 3*t+math.Sqrt2*(a*math.Sin(2*math.Pi*t)+b*math.Cos(2*math.Pi*t))+noise*random.NormFloat64())
		}
		curves, firsts = append(curves, c), append(firsts, a)
	}
	return curves, firsts
}

func fourTimes(r *rand.Rand) []float64 {
	return []float64{r.Float64(), r.Float64(), r.Float64(), r.Float64()}
}

func TestSparseCurvesGiveBackTheirComponents(t *testing.T) {
	curves, firsts := sampledWaves(400, 0.3, fourTimes)
	m, err := Sparse(curves, ManySplines)
	if err != nil || !m.Settled || len(m.Variances) != 2 {
		t.Fatalf("got %+v, %v", m, err)
	}
	if math.Abs(m.Variances[0]/4-1) > 0.2 || math.Abs(m.Variances[1]-1) > 0.2 || math.Abs(m.Noise/0.09-1) > 0.2 {
		t.Errorf("the variances are %.3f, and the noise's %.3f", m.Variances, m.Noise)
	}
	var scores []float64
	for _, c := range curves {
		means, _ := m.Scores(c)
		scores = append(scores, means[0])
	}
	if r := stat.Correlation(scores, firsts, nil); math.Abs(r) < 0.97 {
		t.Errorf("the first scores have a correlation of %.3f with the true ones", r)
	}

	// Yao, Müller and Wang write the scores as ΦᵀΣ⁻¹(y − mean), with Σ the readings' covariance.
	c, shapes, misses := curves[0], mat.NewDense(4, 2, nil), mat.NewVecDense(4, nil)
	for j, at := range c.Times {
		row := m.Basis.At(at, nil)
		shapes.SetRow(j, row[1:])
		misses.SetVec(j, c.Values[j]-row[0])
	}
	var covariance mat.Dense
	var solved, want mat.VecDense
	covariance.Mul(shapes, shapes.T())
	covariance.Add(&covariance, mat.NewDiagDense(4, []float64{m.Noise, m.Noise, m.Noise, m.Noise}))
	if err := solved.SolveVec(&covariance, misses); err != nil {
		t.Fatal(err)
	}
	want.MulVec(shapes.T(), &solved)
	if got, _ := m.Scores(c); !floats.EqualApprox(got, want.RawVector().Data, 1e-8) {
		t.Errorf("the scores are %g, want %g", got, want.RawVector().Data)
	}
}

func TestSparseAgreesWithDenseOnOneGrid(t *testing.T) {
	for _, noise := range []float64{0, 0.05} {
		curves, _ := sampledWaves(40, noise, func(*rand.Rand) []float64 { return floats.Span(make([]float64, 50), 0, 1) })
		var rows [][]float64
		for _, c := range curves {
			rows = append(rows, c.Values)
		}
		want, _ := Dense(rows, 0.99, 4)
		got, err := Sparse(curves, ManySplines)
		if floats.Scale(39.0/40, want.Variances); err != nil || !got.Settled || !floats.EqualApprox(got.Variances, want.Variances, 0.01) {
			t.Errorf("noise %g: got %g, want %g (settled %v, %v)", noise, got.Variances, want.Variances, got.Settled, err)
		}
	}
}

func TestSparseNamesWhatIsWrong(t *testing.T) {
	ages := []float64{0, 1, 2}
	for want, curves := range map[string][]Curve{
		"too few units": {{ages, ages}},
		"one age":       {{[]float64{0}, []float64{1}}, {[]float64{0}, []float64{2}}},
		"the same":      {{ages, []float64{5, 5, 5}}, {ages, []float64{5, 5, 5}}},
		"missing":       {{ages, ages}, {ages, []float64{1, math.NaN(), 2}}},
	} {
		if _, err := Sparse(curves, ManySplines); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
