package features

import "math"

// The eleven time-domain features (Kang 2025, Table 2.1), in the order in which
// they are reported.
var timeDomainNames = [...]string{
	"mean", "std", "rms", "root_amplitude", "kurtosis", "skewness",
	"peak", "crest", "margin", "shape", "impulse",
}

const (
	timeDomainCount = len(timeDomainNames)
	stdFeature      = 1
	rmsFeature      = 2
)

// chunkSize is how many samples are summed at once. Chunks start at fixed places
// in a window, so the result does not depend on how the samples were delivered.
const chunkSize = 128

// moments sum up some samples. The powers are of deviations from the mean, which
// keeps a small ripple on a large offset accurate.
type moments struct {
	Count                 float64
	Mean                  float64 // less the window's pivot
	Second, Third, Fourth float64
	Size, Root, Peak      float64 // Σ|h|, Σ√|h| and max|h|
}

// chunkMoments takes two passes over samples, of which there is at least one.
func chunkMoments(samples []float64, pivot float64) moments {
	m := moments{Count: float64(len(samples))}
	var sum float64
	for _, h := range samples {
		size := math.Abs(h)
		sum += h - pivot
		m.Size += size
		m.Root += math.Sqrt(size)
		if size > m.Peak {
			m.Peak = size
		}
	}
	m.Mean = sum / m.Count
	for _, h := range samples {
		d := h - pivot - m.Mean
		square := d * d
		m.Second += square
		m.Third += square * d
		m.Fourth += square * square
	}
	return m
}

// join returns the moments of both sets of samples, by Pébay's pairwise formulas.
func (m moments) join(o moments) moments {
	count := m.Count + o.Count
	a, b := m.Count/count, o.Count/count
	d := o.Mean - m.Mean
	cross := d * d * count * a * b
	return moments{
		Count:  count,
		Mean:   m.Mean + d*b,
		Second: m.Second + o.Second + cross,
		Third:  m.Third + o.Third + cross*d*(a-b) + 3*d*(a*o.Second-b*m.Second),
		Fourth: m.Fourth + o.Fourth + cross*d*d*(a*a-a*b+b*b) +
			6*d*d*(a*a*o.Second+b*b*m.Second) + 4*d*(a*o.Third-b*m.Third),
		Size: m.Size + o.Size, Root: m.Root + o.Root, Peak: max(m.Peak, o.Peak),
	}
}

// An accumulator gathers one channel's window in constant memory.
type accumulator struct {
	Pivot   float64 // the first sample
	Summed  moments
	Pending []float64
}

// add takes samples, and passes over those that are not usable.
func (a *accumulator) add(samples []float64) {
	for _, h := range samples {
		if !Usable(h) {
			continue
		}
		if a.Pending = append(a.Pending, h); len(a.Pending) == chunkSize {
			a.sum()
		}
	}
}

func (a *accumulator) sum() {
	if len(a.Pending) == 0 {
		return
	}
	if a.Summed.Count == 0 {
		a.Pivot = a.Pending[0]
	}
	a.Summed, a.Pending = a.Summed.join(chunkMoments(a.Pending, a.Pivot)), a.Pending[:0]
}

func (a *accumulator) reset() { *a = accumulator{Pending: a.Pending[:0]} }

// take returns the features of the window and empties it. A feature that would
// divide by zero is NaN, as all are for an empty window.
func (a *accumulator) take() [timeDomainCount]float64 {
	a.sum()
	m, mean := a.Summed, a.Pivot+a.Summed.Mean
	a.reset()
	if m.Count == 0 {
		mean, m.Peak = math.NaN(), math.NaN()
	}
	freedom := max(m.Count-1, 0)
	variance := ratio(m.Second, freedom)
	std := math.Sqrt(variance)
	rms := math.Sqrt(mean*mean + ratio(m.Second, m.Count))
	size, root := ratio(m.Size, m.Count), ratio(m.Root, m.Count)
	return [...]float64{
		mean, std, rms, root * root,
		ratio(m.Fourth, freedom*variance*variance), ratio(m.Third, freedom*variance*std),
		m.Peak, ratio(m.Peak, rms), ratio(m.Peak, root*root), ratio(rms, size), ratio(m.Peak, size),
	}
}

func ratio(numerator, denominator float64) float64 {
	if denominator == 0 {
		return math.NaN()
	}
	return numerator / denominator
}
