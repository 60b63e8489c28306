package joint

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"
)

// Lives returns the mean and deviation of the lives of paths drawn from the law (Guo, section 4.4.6).
func (m *Model) Lives() (mean, deviation float64) {
	lives := m.basis().Crossing(0, 4*m.Span).Times(m.prior(nil), func(float64) float64 { return 1 }, 1, 4000, rand.New(rand.NewPCG(1, 1)))
	mean, deviation = stat.MeanStdDev(lives, nil)
	return mean * m.Clock.Typical, deviation * m.Clock.Typical
}
