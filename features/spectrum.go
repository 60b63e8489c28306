package features

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
	"sync"

	"gonum.org/v1/gonum/dsp/fourier"
)

// A spectrum is that of some evenly spaced samples, less their mean and under a Hann
// taper, padded with zeros to a power of two.
type spectrum struct {
	bins    []complex128 // up to half the rate
	rate    float64      // samples a second
	samples int

	taper, tapered []float64
}

// spectra lends out working space, so that many assets need no more than one does.
var spectra = sync.Pool{New: func() any { return new(spectrum) }}

// lobe is how far, in resolutions, the taper spreads a tone to each side.
const lobe = 2

// analyse makes this the spectrum of eight or more samples.
func (s *spectrum) analyse(samples []float32, rate float64) {
	if count := len(samples); len(s.taper) != count {
		s.taper = slices.Grow(s.taper[:0], count)
		for i := range count {
			s.taper = append(s.taper, (1-math.Cos(2*math.Pi*float64(i)/float64(count)))/2)
		}
	}
	s.tapered, s.rate = slices.Grow(s.tapered[:0], len(samples)+1), rate
	for i, v := range samples {
		s.tapered = append(s.tapered, float64(v)*s.taper[i])
	}
	s.transform(1)
}

// transform takes the mean out of the tapered signal, which has a sample for every stride points
// of the taper, and finds its Fourier coefficients. A real signal needs a complex transform of
// only half the size, with its even samples as the real parts and its odd ones as the imaginary.
func (s *spectrum) transform(stride int) {
	var sum, weight float64
	for i, v := range s.tapered {
		sum, weight = sum+v, weight+s.taper[i*stride]
	}
	for i, mean := 0, sum/weight; i < len(s.tapered); i++ {
		s.tapered[i] -= mean * s.taper[i*stride]
	}
	s.samples = len(s.tapered)
	s.tapered = append(s.tapered, 0) // the partner of an odd last sample
	half := 1 << bits.Len(uint(s.samples-1)) / 2
	s.bins = slices.Grow(s.bins[:0], half)[:half]
	clear(s.bins)
	for i := 0; i < s.samples; i += 2 {
		s.bins[i/2] = complex(s.tapered[i], s.tapered[i+1])
	}
	fourier.CoefficientsRadix2(s.bins)

	step := cmplx.Rect(1, -math.Pi/float64(half))
	for k, twiddle := 1, -1i*step; k <= half/2; k, twiddle = k+1, twiddle*step {
		a, b := s.bins[k], cmplx.Conj(s.bins[half-k])
		even, odd := (a+b)*0.5, (a-b)*0.5*twiddle
		s.bins[k], s.bins[half-k] = even+odd, cmplx.Conj(even-odd)
	}
}

// resolution is the least difference of frequency that the samples can show, in Hz.
func (s *spectrum) resolution() float64 { return s.rate / float64(s.samples) }

func (s *spectrum) frequency(bin int) float64 { return float64(bin) * s.rate / float64(2*len(s.bins)) }

// span returns the bins from low Hz up to, but without, high Hz or half the rate.
func (s *spectrum) span(low, high float64) (from, to int) {
	at := func(hz float64) int {
		return int(min(max(math.Ceil(hz/s.frequency(1)-1e-6), 1), float64(len(s.bins))))
	}
	return at(low), at(high)
}

// power is a bin's share of the signal's mean square. The taper's own is 3/8.
func (s *spectrum) power(bin int) float64 {
	c := s.bins[bin]
	return (real(c)*real(c) + imag(c)*imag(c)) / (float64(len(s.bins)) * float64(s.samples) * 3 / 8)
}

// energy is the mean square of the signal between two frequencies.
func (s *spectrum) energy(low, high float64) (sum float64) {
	for bin, end := s.span(low, high); bin < end; bin++ {
		sum += s.power(bin)
	}
	return sum
}

// integralEnergy is [spectrum.energy] for the signal's integral over time.
func (s *spectrum) integralEnergy(low, high float64) (sum float64) {
	for bin, end := s.span(low, high); bin < end; bin++ {
		omega := 2 * math.Pi * s.frequency(bin)
		sum += s.power(bin) / (omega * omega)
	}
	return sum
}

// toneEnergy is the mean square of a tone that is within a share of this frequency.
func (s *spectrum) toneEnergy(hz, tolerance float64) float64 {
	width := tolerance*hz + lobe*s.resolution()
	return s.energy(hz-width, hz+width)
}

// strongest returns the bin of the strongest tone in a band, and its frequency, which
// is the centre of the power around that bin.
func (s *spectrum) strongest(low, high float64) (peak int, hz float64) {
	for bin, end := s.span(low, high); bin < end; bin++ {
		if peak == 0 || s.power(bin) > s.power(peak) {
			peak = bin
		}
	}
	var sum, moment float64
	width := (lobe + 1) * s.resolution()
	for bin, end := s.span(s.frequency(peak)-width, s.frequency(peak)+width); bin < end; bin++ {
		sum, moment = sum+s.power(bin), moment+s.power(bin)*s.frequency(bin)
	}
	return peak, ratio(moment, sum)
}

// demodulate makes this the spectrum of the envelope of the signal in a band: the size of its
// analytic signal, at every second sample. The taper is far slower than the band, so it carries over.
func (s *spectrum) demodulate(low, high float64) {
	from, to := s.span(low, high)
	clear(s.bins[:from])
	clear(s.bins[to:])
	fourier.SequenceRadix2(s.bins)
	s.tapered, s.rate = s.tapered[:(s.samples+1)/2], s.rate/2
	for i := range s.tapered {
		c := s.bins[i]
		s.tapered[i] = math.Sqrt(real(c)*real(c)+imag(c)*imag(c)) / float64(len(s.bins))
	}
	s.transform(2)
}
