package features

import (
	"math"
	"math/bits"
	"slices"
	"sync"
)

// A spectrum is that of some evenly spaced samples, less their mean and under a Hann
// taper, padded with zeros to a power of two.
type spectrum struct {
	bins    []complex128 // up to half the rate
	rate    float64      // samples a second
	samples int

	taper, tapered []float64
	twiddles       twiddles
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
	s.tapered, s.rate = slices.Grow(s.tapered[:0], 1<<bits.Len(uint(len(samples)-1)))[:len(samples)], rate
	tapered, taper := s.tapered, s.taper
	for i, v := range samples {
		tapered[i] = float64(v) * taper[i]
	}
	s.transform(1)
}

// transform takes the mean out of the tapered signal, which has a sample for every stride points
// of the taper, and finds its Fourier coefficients. A real signal needs a complex transform of
// only half the size, with its even samples as the real parts and its odd ones as the imaginary.
func (s *spectrum) transform(stride int) {
	tapered, taper := s.tapered, s.taper
	var sum, weight float64
	for i, v := range tapered {
		sum, weight = sum+v, weight+taper[i*stride]
	}
	for i, mean := 0, sum/weight; i < len(tapered); i++ {
		tapered[i] -= mean * taper[i*stride]
	}
	s.samples = len(tapered)
	half := 1 << bits.Len(uint(s.samples-1)) / 2
	s.bins = slices.Grow(s.bins[:0], half)[:half]
	s.twiddles.extend(half + half/2 + 1)
	clear(tapered[s.samples : 2*half])
	s.twiddles.transform(s.bins, tapered[:2*half])

	bins, halved := s.bins, func(c complex128) complex128 { return complex(real(c)/2, imag(c)/2) }
	for k, twiddles := 1, s.twiddles[half:]; k <= half/2; k++ {
		a, b := bins[k], bins[half-k]
		b = complex(real(b), -imag(b))
		even, odd := halved(a+b), timesMinusI(halved(a-b)*twiddles[k])
		bins[k], bins[half-k] = even+odd, complex(real(even-odd), -imag(even-odd))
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

// power is the share of the signal's mean square in bins whose norms add up to this. The taper's own is 3/8.
func (s *spectrum) power(norms float64) float64 {
	return norms / (float64(len(s.bins)) * float64(s.samples) * 3 / 8)
}

// energy is the mean square of the signal between two frequencies.
func (s *spectrum) energy(low, high float64) float64 {
	var sum float64
	for bin, end := s.span(low, high); bin < end; bin++ {
		sum += norm(s.bins[bin])
	}
	return s.power(sum)
}

// integralEnergy is [spectrum.energy] for the signal's integral over time.
func (s *spectrum) integralEnergy(low, high float64) float64 {
	var sum float64
	for bin, end := s.span(low, high); bin < end; bin++ {
		omega := 2 * math.Pi * s.frequency(bin)
		sum += norm(s.bins[bin]) / (omega * omega)
	}
	return s.power(sum)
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
		if peak == 0 || norm(s.bins[bin]) > norm(s.bins[peak]) {
			peak = bin
		}
	}
	var sum, moment float64
	width := (lobe + 1) * s.resolution()
	for bin, end := s.span(s.frequency(peak)-width, s.frequency(peak)+width); bin < end; bin++ {
		sum, moment = sum+norm(s.bins[bin]), moment+norm(s.bins[bin])*s.frequency(bin)
	}
	return peak, ratio(moment, sum)
}

// demodulate makes this the spectrum of the envelope of the signal in a band: the size of its
// analytic signal, at every second sample. The taper is far slower than the band, so it carries over.
func (s *spectrum) demodulate(low, high float64) {
	from, to := s.span(low, high)
	// The inverse transform has the same sizes as the forward one of the conjugates.
	parts := s.tapered[:2*len(s.bins)]
	clear(parts)
	for bin := from; bin < to; bin++ {
		parts[2*bin], parts[2*bin+1] = real(s.bins[bin]), -imag(s.bins[bin])
	}
	s.twiddles.transform(s.bins, parts)
	s.tapered, s.rate = s.tapered[:(s.samples+1)/2], s.rate/2
	for i := range s.tapered {
		s.tapered[i] = math.Sqrt(norm(s.bins[i])) / float64(len(s.bins))
	}
	s.transform(2)
}
