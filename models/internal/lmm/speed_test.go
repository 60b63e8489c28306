package lmm

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// polynomials returns units whose paths have so many random coefficients, and the same readings as a table.
func polynomials(units, readings, terms int) (series []Series, table []byte) {
	random, table := rand.New(rand.NewPCG(10, 4)), []byte("unit,t,y\n")
	for unit := range units {
		s := Series{Design: []float64{1}}
		path := [3]float64{250 + 24*random.NormFloat64(), 95 + 50*random.NormFloat64()}
		if terms > 2 {
			path[2] = 40 + 30*random.NormFloat64()
		}
		for i := range readings {
			t := float64(i) / float64(readings-1)
			y := path[0] + t*(path[1]+t*path[2]) + 25*random.NormFloat64()
			s.Times, s.Levels, table = append(s.Times, t), append(s.Levels, y), fmt.Appendf(table, "%d,%g,%g\n", unit, t, y)
		}
		series = append(series, s)
	}
	return series, table
}

// BenchmarkVersusLme4 times a fit from the readings in memory, on both sides. The ratio is our time over lmer's.
func BenchmarkVersusLme4(b *testing.B) {
	if exec.Command("Rscript", "-e", `stopifnot(nzchar(system.file(package = "lme4")))`).Run() != nil {
		b.Skip("it needs R with lme4")
	}
	for _, c := range []struct {
		units, readings int
		basis, formula  string
	}{
		{18, 10, "linear", "y ~ t + (t|unit)"},
		{200, 200, "quadratic", "y ~ t + I(t^2) + (t + I(t^2)|unit)"},
	} {
		b.Run(fmt.Sprintf("%dx%d", c.units, c.readings), func(b *testing.B) {
			candidates, file := named(c.basis), filepath.Join(b.TempDir(), "readings.csv")
			series, table := polynomials(c.units, c.readings, candidates[0].Varying)
			if err := os.WriteFile(file, table, 0o600); err != nil {
				b.Fatal(err)
			}
			var theirs, likelihood float64
			printed, err := exec.Command("Rscript", "testdata/lmer.R", file, c.formula).Output()
			if _, scanned := fmt.Sscan(string(printed), &theirs, &likelihood); err != nil || scanned != nil {
				b.Fatal(err, scanned)
			}
			var trial Trial
			ours := math.Inf(1)
			for b.Loop() {
				for range 5 {
					began := time.Now()
					trial = Rank(candidates, series, 0)[0]
					ours = min(ours, time.Since(began).Seconds())
				}
			}
			if trial.Err != nil || math.Abs(trial.LogLikelihood-likelihood) > 1e-3 {
				b.Fatalf("lme4 reaches %.6f, and we %+v: %v", likelihood, trial.Fit, trial.Err)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(1e3*ours, "ms")
			b.ReportMetric(1e3*theirs, "lme4-ms")
			b.ReportMetric(ours/theirs, "ratio")
			b.ReportMetric(1e6*(trial.LogLikelihood-likelihood), "likelihood-gain-1e-6")
		})
	}
}
