package joint

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"wearline/models/internal/modeltest"
)

// dense returns a unit's mean and covariance as the paper writes them (Eqs. 4.4 and 4.31), with none of the fit's short cuts.
func dense(p *problem, at parameters, known []float64, size int) (*mat.VecDense, *mat.SymDense) {
	mean, root := mat.NewVecDense(size, nil), mat.NewDense(size, size, nil)
	weigh := func(coefficients []float64, functions [][]float64, j int) (sum float64) {
		for f, function := range functions {
			sum += coefficients[f] * function[j]
		}
		return sum
	}
	for j := range size {
		level, logVariance := weigh(at[meanBlock], p.mean, j), weigh(at[covarianceBlock], p.variance, j)
		for c, value := range known {
			level += value * weigh(at[meanBlock][len(p.mean)+c*effectTerms:], p.mean[:effectTerms], j)
			logVariance += value * at[covarianceBlock][len(p.variance)+len(p.angle)+c]
		}
		mean.SetVec(j, level)
		angles := make([]float64, j+1) // the last is 0
		for k := range j {
			for f, function := range p.angle {
				angles[k] += at[covarianceBlock][len(p.variance)+f] * function[pair(j, k)]
			}
		}
		for k, angle := range angles {
			entry := math.Exp(logVariance/2) * math.Cos(angle)
			for _, before := range angles[:k] {
				entry *= math.Sin(before)
			}
			root.Set(j, k, entry)
		}
	}
	var covariance mat.SymDense
	covariance.SymOuterK(1, root)
	return mean, &covariance
}

func factorised(t *testing.T, covariance *mat.SymDense) *mat.Cholesky {
	t.Helper()
	var factors mat.Cholesky
	if !factors.Factorize(covariance) {
		t.Fatal("the covariance is not positive definite")
	}
	return &factors
}

// blank returns a problem whose subjects have no levels yet.
func blank(random *rand.Rand, units, points, covariates int) *problem {
	subjects := make([]subject, units)
	for i := range subjects {
		subjects[i].levels = make([]float64, points)
		for range covariates {
			subjects[i].known = append(subjects[i].known, random.NormFloat64())
		}
	}
	return newProblem(subjects)
}

func (p *problem) draw(t *testing.T, random *rand.Rand, at parameters) {
	t.Helper()
	for _, s := range p.subjects {
		mean, covariance := dense(p, at, s.known, len(s.levels))
		var root mat.TriDense
		factorised(t, covariance).LTo(&root)
		for j := range s.levels {
			s.levels[j] = random.NormFloat64()
		}
		levels := mat.NewVecDense(len(s.levels), s.levels)
		levels.MulVec(&root, levels)
		levels.AddVec(levels, mean)
	}
}

// anyLaw returns random parameters, and subjects drawn from them.
func anyLaw(t *testing.T, seed uint64) *law {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 1))
	p := blank(random, 5, 4+random.IntN(9), random.IntN(3))
	at := p.zero()
	for _, values := range at {
		for a := range values {
			values[a] = 0.03 * random.NormFloat64()
		}
	}
	at[covarianceBlock][len(p.variance)] = 0.9 + random.Float64()
	p.floor = 0.05 * float64(seed%2)
	p.draw(t, random, at)
	return p.law(at)
}

func (at parameters) moved(block, index int, by float64) parameters {
	at[block] = slices.Clone(at[block])
	at[block][index] += by
	return at
}

func TestTheDevianceIsThatOfTheDenseGaussian(t *testing.T) {
	for seed := range uint64(20) {
		l, want := anyLaw(t, seed), 0.0
		for _, s := range l.subjects {
			miss, covariance := dense(l.problem, l.at, s.known, len(s.levels))
			miss.SubVec(miss, mat.NewVecDense(len(s.levels), s.levels))
			factors := factorised(t, covariance)
			var inverse mat.SymDense
			modeltest.Must(t, factors.InverseTo(&inverse))
			want += factors.LogDet() + mat.Inner(miss, &inverse, miss) + l.floor*mat.Trace(&inverse)
		}
		if math.Abs(l.deviance-want) > 1e-8 {
			t.Errorf("seed %d: got %g, want %g", seed, l.deviance, want)
		}
	}
}

func TestAccuracyOfTheScoresAgainstFiniteDifferences(t *testing.T) {
	const laws, h = 50, 1e-6
	var worst float64
	for seed := range uint64(laws) {
		l := anyLaw(t, seed)
		for block := range l.at {
			score, _ := l.scores(block)
			for a, exact := range score {
				rough := (l.law(l.at.moved(block, a, -h)).anchored() - l.law(l.at.moved(block, a, h)).anchored()) / (4 * h)
				worst = max(worst, math.Abs(exact-rough)/(1+math.Abs(rough)))
			}
		}
	}
	modeltest.Show(t, "\njoint: on %d random laws, the scores differ from central differences by at most %.1g.", laws, worst)
	if !(worst < 1e-6) {
		t.Errorf("they differ by %g", worst)
	}
}

// For a Gaussian the information is ∂μᵀΣ⁻¹∂μ + tr(Σ⁻¹∂ΣΣ⁻¹∂Σ)/2.
func TestTheInformationIsThatOfTheDenseGaussian(t *testing.T) {
	const h = 1e-6
	for seed := range uint64(6) {
		l := anyLaw(t, seed)
		l.anchor = 0
		for block, values := range l.at {
			want := newTriangle(len(values))
			for _, s := range l.subjects {
				mean, covariance := dense(l.problem, l.at, s.known, len(s.levels))
				var inverse mat.SymDense
				modeltest.Must(t, factorised(t, covariance).InverseTo(&inverse))
				shifts, turns := make([]mat.VecDense, len(values)), make([]mat.Dense, len(values))
				for a, row := range want {
					otherMean, other := dense(l.problem, l.at.moved(block, a, h), s.known, len(s.levels))
					shifts[a].SubVec(otherMean, mean)
					var change, product mat.Dense
					change.Sub(other, covariance)
					turns[a].Mul(&inverse, &change)
					for b := range row {
						product.Mul(&turns[a], &turns[b])
						row[b] += (mat.Inner(&shifts[a], &inverse, &shifts[b]) + mat.Trace(&product)/2) / (h * h)
					}
				}
			}
			_, got := l.scores(block)
			for a, row := range want {
				for b := range row {
					if !(math.Abs(got[a][b]-row[b]) < 1e-4*math.Sqrt(row[a]*want[b][b])) {
						t.Fatalf("seed %d, block %d, terms %d and %d: got %g, want %g", seed, block, a, b, got[a][b], row[b])
					}
				}
			}
		}
	}
}

func TestSampleAnglesUndoTheFactor(t *testing.T) {
	// The correlations of a random walk are not changed by the blend, and its factor has equal entries in a row.
	products := newTriangle(6)
	for _, row := range products {
		for k := range row {
			row[k] = 3 * float64(k+1)
		}
	}
	angles := sampleAngles(products)
	for j := range products {
		for k := range j {
			if angle, want := angles[pair(j, k)], math.Acos(1/math.Sqrt(float64(j+1-k))); math.Abs(angle-want) > 1e-12 {
				t.Errorf("angle %d, %d is %g, not %g", j, k, angle, want)
			}
		}
	}
}

func TestSupportVectorsFollowACurveAndNotItsOutliers(t *testing.T) {
	const size = 20
	truth := func(place int) float64 { return math.Sin(3 * float64(place) / size) }
	random := rand.New(rand.NewPCG(1, 1))
	var places []int
	var values []float64
	for i := range 5 * size {
		places, values = append(places, i%size), append(values, truth(i%size)+0.03*random.NormFloat64())
	}
	values[7] += 4
	values[28] += 4
	for place, value := range supportVectors(places, values, size) {
		if math.Abs(value-truth(place)) > 0.12 {
			t.Errorf("at %d it is %.2f, not %.2f", place, value, truth(place))
		}
	}
}

// At the optimum a term's slope equals its penalty, or is below it if the term is zero.
func TestTheLassoStepIsOptimal(t *testing.T) {
	zeros := 0
	for seed := range uint64(40) {
		l, random := anyLaw(t, seed), rand.New(rand.NewPCG(seed, 2))
		start := l.at[covarianceBlock]
		score, information := l.scores(covarianceBlock)
		penalties := make([]float64, len(start))
		for a := range penalties {
			penalties[a] = float64(random.IntN(4))
			information[a][a] += 1e-3
		}
		at := lassoStep(start, slices.Clone(score), information, penalties)
		for a, slope := range score {
			for b := range at {
				slope -= information.mirrored(a, b) * (at[b] - start[b])
			}
			gap := math.Abs(slope - math.Copysign(penalties[a], at[a]))
			if at[a] == 0 {
				gap, zeros = math.Abs(slope)-penalties[a], zeros+1
			}
			if !(gap < 0.01) {
				t.Errorf("seed %d: term %d is %g, with slope %g and penalty %g", seed, a, at[a], slope, penalties[a])
			}
		}
	}
	if zeros < 20 {
		t.Errorf("only %d terms were zero", zeros)
	}
}
