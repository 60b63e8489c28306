package survival

import (
	"math"
	"math/rand/v2"
	"testing"
)

// The 6-MP arm of Freireich et al. (1963), whose Kaplan–Meier curve is in every textbook: it
// falls to 0.690 at 13 weeks, to 0.448 at 23, and no further.
func TestKaplanMeierOnPublishedData(t *testing.T) {
	var samples []Sample
	for _, weeks := range []float64{6, 6, 6, -6, 7, -9, 10, -10, -11, 13, 16, -17, -19, -20, 22, 23, -25, -32, -32, -34, -35} {
		samples = append(samples, Sample{Value: math.Abs(weeks), Weight: 1, Censored: weeks < 0})
	}
	Sort(samples)
	for p, want := range map[float64]float64{0.25: 13, 0.309: 13, 0.311: 16, 0.5: 23, 0.551: 23} {
		if got, known := Quantile(samples, p); got != want || !known {
			t.Errorf("quantile %g is %g, %t; want %g", p, got, known, want)
		}
	}
	if _, known := Quantile(samples, 0.553); known {
		t.Error("a quantile beyond the curve is said to be known")
	}
}

func TestMedianLeft(t *testing.T) {
	lives := []Sample{{10, 1, false}, {20, 1, false}, {40, 1, false}, {50, 1, false}}
	for age, want := range map[float64]float64{0: 30, 10: 30, 45: 5, 50: 0} {
		if got, _ := MedianLeft(lives, age); got != want {
			t.Errorf("at %g: %g, want %g", age, got, want)
		}
	}
}

func TestLogNormalIsRecoveredFromAStoppedTest(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var lives []Sample
	for range 4000 {
		life := 100 * math.Exp(0.5*random.NormFloat64())
		lives = append(lives, Sample{Value: min(life, 85), Censored: life > 85})
	}
	law := FitLogNormal(lives)
	// Half of those that outlast the median reach the upper quartile.
	if left := Outlasting(law, 100, 0.5); math.Abs(law.Mu-math.Log(100)) > 0.03 || math.Abs(law.Sigma-0.5) > 0.03 || math.Abs(left-140.1) > 4 {
		t.Errorf("%+v, and %g", law, left)
	}
}
