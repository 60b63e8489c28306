package fpca

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"wearline/models/internal/curve"
	"wearline/models/internal/simulated"
)

var full = flag.Bool("full", false, "run the accuracy tests at full size, and print their tables")

func courses(units []simulated.Unit) (all []curve.Course) {
	for _, u := range units {
		c := curve.Course{Times: u.Times, Levels: u.Values}
		for _, value := range u.Covariates {
			c.Known = append(c.Known, (value-0.5)*math.Sqrt(12))
		}
		all = append(all, c)
	}
	return all
}

// coldErrors returns the mean squared error of ten curves foretold from their covariates, and that of the fleet's mean.
func coldErrors(t *testing.T, random *rand.Rand, count int) (foretold, mean float64) {
	t.Helper()
	const tested, points = 10, 50
	units := simulated.Units(random, count+tested, 20, 5, 10)
	all := courses(units)
	m, err := learn(all[:count])
	if err != nil {
		t.Fatal(err)
	}
	priors := m.priors()
	for i := count; i < len(units); i++ {
		path := priors(all[i].Known, -1).Mean
		for l := range points {
			at := float64(l+1) / 5
			foretold += math.Pow(m.Basis.Value(path, at)-units[i].At(at), 2) / (tested * points)
			mean += math.Pow(m.Basis.At(at, nil)[0]-units[i].At(at), 2) / (tested * points)
		}
	}
	return foretold, mean
}

func TestAccuracyOfCurvesFromCovariatesAlone(t *testing.T) {
	runs := uint64(4)
	if *full {
		runs = 100
		fmt.Println("| Units | fpca | The fleet's mean curve | Kim, Table 5.3 |\n|---|---|---|---|")
	}
	for i, published := range []float64{0.258, 0.213, 0.167} {
		var errors, means []float64
		count := 20 * (i + 1)
		for seed := range runs {
			foretold, mean := coldErrors(t, rand.New(rand.NewPCG(seed, 1)), count)
			errors, means = append(errors, foretold), append(means, mean)
		}
		got, deviation := stat.MeanStdDev(errors, nil)
		doubt := deviation / math.Sqrt(float64(runs))
		if *full {
			fmt.Printf("| %d | %.3f ± %.3f | %.3f | %.3f |\n", count, got, doubt, stat.Mean(means, nil), published)
		}
		if got > published+2*doubt || got > 0.7*stat.Mean(means, nil) {
			t.Errorf("with %d units the error is %.3f ± %.3f, and that of the mean %.3f", count, got, doubt, stat.Mean(means, nil))
		}
	}
}
