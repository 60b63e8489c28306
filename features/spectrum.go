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
	bins  []complex128
	taper []float64
	rate  float64 // samples a second
}

// spectra lends out working space, so that many assets need no more than one does.
var spectra = sync.Pool{New: func() any { return new(spectrum) }}

// lobe is how far, in resolutions, the taper spreads a tone to each side.
const lobe = 2

// analyse makes this the spectrum of two or more samples.
func (s *spectrum) analyse(samples []float32, rate float64) {
	count, size := len(samples), 1<<bits.Len(uint(len(samples)-1))
	if len(s.taper) != count {
		s.taper = slices.Grow(s.taper[:0], count)
		for i := range count {
			s.taper = append(s.taper, (1-math.Cos(2*math.Pi*float64(i)/float64(count)))/2)
		}
	}
	s.bins, s.rate = slices.Grow(s.bins[:0], size)[:size], rate
	for i, v := range samples {
		s.bins[i] = complex(float64(v)*s.taper[i], 0)
	}
	s.transform()
}

// transform takes the mean out of the tapered signal in the bins, and replaces the
// signal by its Fourier coefficients.
func (s *spectrum) transform() {
	var sum float64
	for i := range s.taper {
		sum += real(s.bins[i])
	}
	mean := sum / (float64(len(s.taper)) / 2)
	for i, weight := range s.taper {
		s.bins[i] -= complex(mean*weight, 0)
	}
	clear(s.bins[len(s.taper):])
	fourier.CoefficientsRadix2(s.bins)
}

// resolution is the least difference of frequency that the samples can show, in Hz.
func (s *spectrum) resolution() float64 { return s.rate / float64(len(s.taper)) }

func (s *spectrum) frequency(bin int) float64 { return float64(bin) * s.rate / float64(len(s.bins)) }

// span returns the bins from low Hz up to, but without, high Hz or half the rate.
func (s *spectrum) span(low, high float64) (from, to int) {
	at := func(hz float64) int {
		return int(min(max(math.Ceil(hz/s.frequency(1)-1e-6), 1), float64(len(s.bins)/2)))
	}
	return at(low), at(high)
}

// power is a bin's share of the signal's mean square. The taper's own is 3/8.
func (s *spectrum) power(bin int) float64 {
	c := s.bins[bin]
	return 2 * (real(c)*real(c) + imag(c)*imag(c)) / (float64(len(s.bins)) * float64(len(s.taper)) * 3 / 8)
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

// demodulate makes this the spectrum of the envelope of the signal in a band: the size
// of its analytic signal. The taper is far slower than the band, so it carries over.
func (s *spectrum) demodulate(low, high float64) {
	from, to := s.span(low, high)
	clear(s.bins[:from])
	clear(s.bins[to:])
	fourier.SequenceRadix2(s.bins)
	for i := range s.taper {
		s.bins[i] = complex(2*cmplx.Abs(s.bins[i])/float64(len(s.bins)), 0)
	}
	s.transform()
}
