package lmm

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// ragged returns units with one covariate, some with fewer readings than terms and some with repeated times.
func ragged(seed uint64, units int, spread float64) (series []Series) {
	random := rand.New(rand.NewPCG(seed, 1))
	for i := range units {
		x, start, rate := random.NormFloat64(), spread*random.NormFloat64(), spread*random.NormFloat64()
		s := Series{Design: []float64{1, x}}
		for t := 0.0; len(s.Times) <= (i*5)%14; t += float64(random.IntN(4)) / 10 {
			s.Times, s.Levels = append(s.Times, t), append(s.Levels, 5+start+(2+x+rate)*t+0.3*random.NormFloat64())
		}
		series = append(series, s)
	}
	return series
}

func named(name string) []Candidate {
	return slices.DeleteFunc(Candidates(), func(c Candidate) bool { return c.Name != name })
}

// denseLikelihood is that of the readings themselves, with each unit's whole covariance.
func denseLikelihood(t *Trial, series []Series, effects, covariance []float64, noise float64) (sum float64) {
	n := t.Fit.Terms
	for _, s := range series {
		rows, residuals, mean := mat.NewDense(len(s.Times), n, nil), mat.NewVecDense(len(s.Times), nil), meanOf(effects, s.Design, n)
		for j, at := range s.Times {
			rows.SetRow(j, t.Basis.At(at, nil))
			residuals.SetVec(j, s.Levels[j]-t.Basis.Value(mean[:n], at))
		}
		var whole mat.Dense
		var solved mat.VecDense
		whole.Product(rows, mat.NewDense(n, n, covariance), rows.T())
		for j := range s.Times {
			whole.Set(j, j, whole.At(j, j)+noise)
		}
		_ = solved.SolveVec(&whole, residuals)
		logDet, _ := mat.LogDet(&whole)
		sum -= (logDet + mat.Dot(residuals, &solved) + float64(len(s.Times))*math.Log(2*math.Pi)) / 2
	}
	return sum
}

func TestEveryCandidateIsAtAMaximumOfTheDenseLikelihood(t *testing.T) {
	for seed, spread := range []float64{0, 0.1, 1, 100} {
		series, random := ragged(uint64(seed), 15, spread), rand.New(rand.NewPCG(1, 2))
		for _, trial := range Rank(Candidates(), series, 0) {
			if trial.Err != nil {
				t.Fatalf("%s at spread %g: %v", trial.Name, spread, trial.Err)
			}
			if dense := denseLikelihood(&trial, series, trial.Effects.Mean, trial.Covariance, trial.Noise); math.Abs(dense-trial.LogLikelihood) > 1e-5 {
				t.Errorf("%s: the likelihood is %.8f, and from the readings %.8f", trial.Name, trial.LogLikelihood, dense)
			}
			for range 10 {
				effects, covariance, n := slices.Clone(trial.Effects.Mean), slices.Clone(trial.Covariance), trial.Fit.Terms
				effects[random.IntN(len(effects))] += 0.003 * random.NormFloat64()
				floats.Scale(1+0.01*random.NormFloat64(), covariance)
				var more vector
				for k := range trial.Fit.Varying {
					more[k] = 0.01 * random.NormFloat64()
				}
				for at := range covariance {
					covariance[at] += more[at/n] * more[at%n]
				}
				if near := denseLikelihood(&trial, series, effects, covariance, trial.Noise*(1+0.003*random.NormFloat64())); near > trial.LogLikelihood+1e-5 {
					t.Errorf("%s at spread %g: %.6f is beaten nearby by %.6f", trial.Name, spread, trial.LogLikelihood, near)
				}
			}
		}
	}
}

func TestTheSlopeMatchesDifferences(t *testing.T) {
	const step = 1e-6
	p := Rank(named("cubic"), ragged(1, 20, 1), 0)[0].profile()
	root := square{{2}, {0.5, 1}, {-1, 0.2, 0.7}, {0.1, 0.3, -0.4, 0.2}}
	p.deviance(&root)
	slope := p.slope.times(&root, mostTerms)
	for i := range mostTerms {
		for j := range i + 1 {
			above, below := root, root
			above[i][j], below[i][j] = root[i][j]+step, root[i][j]-step
			if want := (p.deviance(&above) - p.deviance(&below)) / (2 * step); math.Abs(2*slope[i][j]-want) > 1e-5 {
				t.Errorf("the slope at %d, %d is %g, not %g", i, j, 2*slope[i][j], want)
			}
		}
	}
}

func TestBICFindsTheShape(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for _, c := range Candidates() {
		var series []Series
		for range 15 {
			s, path := Series{Design: []float64{1}}, []float64{1, 1, -1, 0.5}
			for k := range c.Varying {
				path[k] += 0.3 * random.NormFloat64()
			}
			for at := 0.1; at < 4; at += 0.1 {
				level := 0.01 * random.NormFloat64()
				for k, term := range c.Terms {
					level += path[k] * math.Pow(at, term.Power) * map[bool]float64{false: 1, true: math.Log(at)}[term.Log]
				}
				s.Times, s.Levels = append(s.Times, at), append(s.Levels, level)
			}
			series = append(series, s)
		}
		if best := Rank(Candidates(), series, 0)[0]; best.Name != c.Name {
			t.Errorf("paths of %s are taken for %s", c.Name, best.Name)
		}
	}
}

func TestResamplesScatterAsTheFitSays(t *testing.T) {
	const count = 400
	fit := Rank(named("linear"), ragged(2, 40, 1), 0)[0].Fit
	rates, noises := make([]float64, count), make([]float64, count)
	fit.Bootstrap(count, 1, func(number int, refit *Fit) { rates[number], noises[number] = refit.Effects.Mean[1], refit.Noise })
	mean, deviation := stat.MeanStdDev(rates, nil)
	want := math.Sqrt(fit.Effects.Covariance[1*4+1])
	if math.Abs(mean-fit.Effects.Mean[1]) > 0.2*want || math.Abs(deviation/want-1) > 0.12 || math.Abs(stat.Mean(noises, nil)/fit.Noise-1) > 0.03 {
		t.Errorf("the resamples have %g ± %g and noise %g, and the fit %g ± %g and %g", mean, deviation, stat.Mean(noises, nil), fit.Effects.Mean[1], want, fit.Noise)
	}
}

func TestRefusals(t *testing.T) {
	changed := func(change func(*Series)) []Series {
		series := ragged(3, 12, 1)
		for i := range series {
			change(&series[i])
		}
		return series
	}
	for want, series := range map[string][]Series{
		"too few units":    ragged(3, 2, 1),
		"too few readings": changed(func(s *Series) { s.Times = s.Times[:min(len(s.Times), 2)] }),
		"collinear":        changed(func(s *Series) { s.Design[1] = 0 }),
		"missing":          changed(func(s *Series) { s.Levels[0] = math.NaN() }),
		"ages are too few": changed(func(s *Series) { clear(s.Times) }),
	} {
		if err := Rank(named("linear"), series, 0)[0].Err; err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	if _, err := Rank(named("cubic"), ragged(3, 12, 1), 0)[0].fit(search{1, 1e-8}); !errors.Is(err, errNoConvergence) {
		t.Errorf("a search that was cut short gives %v", err)
	}
}

func BenchmarkFit(b *testing.B) {
	series := ragged(1, 1000, 1)
	for b.Loop() {
		Rank(named("linear"), series, 0)
	}
}
