package wiener

import (
	"math"

	"wearline/models/internal/passage"
)

// A course is one way that the drift may stand at present, and its weight.
type course struct {
	weight               float64
	drift, driftVariance float64
	covariance           float64 // of the drift and the level
	diffusion, wander    float64 // variances gained in unit time by level and drift
}

// merge makes c the course with the moments of the mixture of it and so much weight of another.
func (c *course) merge(other *course, weight float64) {
	if weight == 0 {
		return
	}
	c.weight += weight
	share, apart := weight/c.weight, other.drift-c.drift
	c.drift += share * apart
	c.driftVariance += share*(other.driftVariance-c.driftVariance) + share*(1-share)*apart*apart
	c.covariance += share * (other.covariance - c.covariance)
	c.diffusion += share * (other.diffusion - c.diffusion)
	c.wander += share * (other.wander - c.wander)
}

// give moves a share of the course's weight to another.
func (c *course) give(share float64, to *course) {
	to.merge(c, share*c.weight)
	c.weight *= 1 - share
}

// setPace multiplies the drift by pace.
func (c *course) setPace(pace float64) {
	c.drift *= pace
	c.covariance *= pace
	c.driftVariance *= pace * pace
	c.wander *= pace * pace
}

// A future is a course, with its drift in signal per unit age towards the
// threshold, and the time scale on which it goes on.
type future struct {
	course
	family family
	bend   float64 // the exponent of a power, or the growth rate of an exponential
	sketch
}

// A fitted shape is a description of the past, not a law. These shares of its
// weight go to futures that depart from it.
const (
	// kneeShare goes to wear that speeds up. Only the plain Wiener process is spared
	// it, since its intervals would lose their level, and only while its failure is
	// within the span that the history vouches for.
	kneeShare = 0.14
	// settledShare of a slowing goes to wear at the present rate, since a slowing
	// is most often a running-in, which ends.
	settledShare = 0.5
	// In a knee the rate grows e-fold kneeGrowth times in the span of the life so
	// far, or kneeLead times as fast as it has grown lately if that is faster.
	kneeGrowth, kneeLead = 4, 2.5
)

// A forecast is the distribution of the time until the level meets the threshold.
type forecast struct {
	now      float64
	distance belief
	freedom  float64
	futures  [int(natures)*len(shapes) + 2]future
	count    int
}

// mix fills an empty forecast with the futures of a weighed trend. The growth is the recent
// logarithmic growth of the rate of wear in unit time, and jumped says that the unit
// has made a step that the trend leaves out.
func (f *forecast) mix(t *trend, direction, now, growth float64, jumped bool, distance belief) {
	f.now, f.distance, f.freedom = now, distance, t.freedom()
	var total float64
	for s := range shapes {
		for n := range natures {
			total += t.courses[s][n].weight
		}
	}
	settled := future{family: linear}
	knee := future{family: exponential, bend: max(kneeGrowth/now, kneeLead*growth)}
	for s, shape := range &shapes {
		var pace float64
		for n := range natures {
			c := t.courses[s][n]
			if c.weight == 0 {
				continue
			}
			if pace == 0 {
				pace = direction * t.scale(s).pace(min(now, 2*t.span))
			}
			c.weight /= total
			c.setPace(pace)
			c.covariance *= direction
			plain := shape.family == linear && n == diffusing && !jumped
			if far := c.drift*vouched*now < distance.Mean; far || !plain {
				c.give(kneeShare, &knee.course)
			}
			if shape.family == power && shape.exponent < 1 {
				c.give(settledShare, &settled.course)
			}
			bend := shape.exponent
			if shape.family == exponential {
				bend /= t.span
			}
			f.add(&future{course: c, family: shape.family, bend: bend})
		}
	}
	f.add(&settled)
	f.add(&knee)
}

// add keeps a future unless it is too unlikely to move a quantile.
func (f *forecast) add(u *future) {
	if u.weight > 1e-3 {
		f.futures[f.count] = *u
		f.count++
	}
}

// average returns the weighted mean of a probability over the futures.
func (f *forecast) average(probability func(*future) float64) float64 {
	var sum, total float64
	for i := range f.count {
		u := &f.futures[i]
		sum, total = sum+u.weight*probability(u), total+u.weight
	}
	return sum / total
}

// doubt returns the probability that the unit is not wearing at present.
func (f *forecast) doubt() float64 {
	return f.average(func(u *future) float64 {
		return passage.Normal(-passage.AsNormal(u.drift/math.Sqrt(u.driftVariance), f.freedom))
	})
}

// failedWithin returns the probability that the remaining life is at most horizon.
func (f *forecast) failedWithin(horizon float64) float64 {
	logGrowth := math.Log1p(horizon / f.now)
	// The advance is the time that the same wear would take at today's rate. The futures
	// of one shape come together, and share it.
	advance, last := horizon, &future{}
	return f.average(func(u *future) float64 {
		switch {
		case u.family == last.family && u.bend == last.bend:
		case u.family == power:
			advance = f.now / u.bend * math.Expm1(u.bend*logGrowth)
		case u.family == exponential:
			advance = math.Expm1(min(u.bend*horizon, 40)) / u.bend
		default:
			advance = horizon
		}
		last = u
		rise := u.drift * advance
		// Wander after the expected failure cannot undo it; left to grow, its
		// variance would make this function fall again.
		wanderTime := horizon
		if rise > f.distance.Mean {
			wanderTime *= f.distance.Mean / rise
		}
		covariance := min(u.covariance, math.Sqrt(f.distance.Variance*u.driftVariance))
		unsure := f.distance.Variance + advance*(2*covariance+advance*(u.driftVariance+u.wander*wanderTime/3))
		return passage.Probability(f.distance.Mean, rise, u.diffusion*horizon, unsure, f.freedom)
	})
}
