package features

import (
	"math"
	"math/cmplx"
)

// unbalance is NEMA's measure: the largest departure of a phase from the mean of
// the three, as a share of that mean.
func unbalance(a, b, c float64) float64 {
	mean := (a + b + c) / 3
	return ratio(max(math.Abs(a-mean), math.Abs(b-mean), math.Abs(c-mean)), mean)
}

// A supply gathers the fundamentals of one window's phase currents.
type supply struct {
	phasors [len(phaseInputs)]complex128
	found   int
	// All are read at the same bin of as many samples, so that the taper turns each alike.
	bin, samples int
}

// add returns the total harmonic distortion of a current: the RMS of its harmonics up to the
// 40th, as a share of the fundamental's. It is NaN unless the window holds eight cycles of a
// tone that makes up most of the current. Phase is its number, or −1 if it is not one of three.
func (p *supply) add(s *spectrum, phase int) float64 {
	const slowest, fastest, fewestCycles = 4, 450, 8 // a drive's range in Hz
	bin, hz := s.strongest(slowest, fastest)
	fundamental := s.toneEnergy(hz, 0)
	if !(hz > 0.99*fewestCycles*s.resolution()) || 2*fundamental < s.energy(0, s.rate) {
		return math.NaN()
	}
	if phase >= 0 && p.found == 0 {
		p.bin, p.samples = bin, s.samples
	}
	if phase >= 0 && p.samples == s.samples {
		p.phasors[phase] = s.bins[p.bin]
		p.found++
	}
	if 3*hz > s.rate/2 {
		return math.NaN()
	}
	var harmonics float64
	for order := 2.0; order <= 40; order++ {
		harmonics += s.toneEnergy(order*hz, 0)
	}
	return math.Sqrt(harmonics / fundamental)
}

// negativeSequence returns the size of the fundamentals' backward-turning component as a
// share of the forward one. Forward is the larger, so the order of the phases does not matter.
func (p *supply) negativeSequence() float64 {
	if p.found < len(p.phasors) {
		return math.NaN()
	}
	third := cmplx.Rect(1, 2*math.Pi/3)
	a, b, c := p.phasors[0], p.phasors[1], p.phasors[2]
	one, other := cmplx.Abs(a+third*b+third*third*c), cmplx.Abs(a+third*third*b+third*c)
	return ratio(min(one, other), max(one, other))
}
