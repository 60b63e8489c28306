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

// merge makes c the course with the moments of the mixture of the two.
func (c *course) merge(other course) {
	if other.weight == 0 {
		return
	}
	c.weight += other.weight
	share, apart := other.weight/c.weight, other.drift-c.drift
	c.drift += share * apart
	c.driftVariance += share*(other.driftVariance-c.driftVariance) + share*(1-share)*apart*apart
	c.covariance += share * (other.covariance - c.covariance)
	c.diffusion += share * (other.diffusion - c.diffusion)
	c.wander += share * (other.wander - c.wander)
}

// weighted returns a share of the course.
func (c course) weighted(share float64) course {
	c.weight *= share
	return c
}

// atPace returns the course with its drift multiplied by pace.
func (c course) atPace(pace float64) course {
	c.drift *= pace
	c.covariance *= pace
	c.driftVariance *= pace * pace
	c.wander *= pace * pace
	return c
}

// A future is a course, with its drift in signal per unit age towards the
// threshold, and the time scale on which it goes on.
type future struct {
	course
	family family
	bend   float64 // the exponent of a power, or the growth rate of an exponential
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

// newForecast mixes the futures of a weighed trend. The growth is the recent
// logarithmic growth of the rate of wear in unit time, and jumped says that the unit
// has made a step that the trend leaves out.
func newForecast(t *trend, direction, now, growth float64, jumped bool, distance belief) forecast {
	f := forecast{now: now, distance: distance, freedom: t.freedom()}
	var total float64
	for s := range shapes {
		for _, c := range t.courses[s] {
			total += c.weight
		}
	}
	settled := future{family: linear}
	knee := future{family: exponential, bend: max(kneeGrowth/now, kneeLead*growth)}
	for s, shape := range shapes {
		scale := t.scale(s)
		pace := direction * scale.pace(min(now, 2*t.span))
		for n, c := range t.courses[s] {
			c = c.weighted(1 / total).atPace(pace)
			c.covariance *= direction
			plain := shape.family == linear && nature(n) == diffusing && !jumped
			if far := c.drift*vouched*now < distance.Mean; far || !plain {
				knee.merge(c.weighted(kneeShare))
				c = c.weighted(1 - kneeShare)
			}
			if shape.family == power && shape.exponent < 1 {
				settled.merge(c.weighted(settledShare))
				c = c.weighted(1 - settledShare)
			}
			bend := shape.exponent
			if shape.family == exponential {
				bend /= t.span
			}
			f.add(future{c, shape.family, bend})
		}
	}
	f.add(settled)
	f.add(knee)
	return f
}

// add keeps a future unless it is too unlikely to move a quantile.
func (f *forecast) add(u future) {
	if u.weight > 1e-3 {
		f.futures[f.count] = u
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
	return f.average(func(u *future) float64 {
		// The advance is the time that the same wear would take at today's rate.
		advance := horizon
		switch u.family {
		case power:
			advance = f.now / u.bend * math.Expm1(u.bend*math.Log1p(horizon/f.now))
		case exponential:
			advance = math.Expm1(min(u.bend*horizon, 40)) / u.bend
		case linear:
		}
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

// quantile returns the life that is not outlived with probability p, and false if
// that is beyond limit. The search starts from guess.
func (f *forecast) quantile(p, guess, limit float64) (float64, bool) {
	// Probit against log time is nearly straight, so interpolation converges fast.
	probit := func(p float64) float64 { return math.Erfinv(2*min(max(p, 1e-9), 1-1e-9) - 1) }
	miss := func(logLife float64) float64 { return probit(f.failedWithin(math.Exp(logLife))) - probit(p) }

	top := math.Log(limit)
	bottom := top - 25
	a := min(max(math.Log(guess), bottom), top)
	missA := miss(a)
	b, missB := a, missA
	for stride := -math.Copysign(0.4, missA); (missA < 0) == (missB < 0); stride *= 2 {
		if math.IsNaN(missB) || b >= top && stride > 0 {
			return 0, false
		}
		if b <= bottom && stride < 0 {
			return 0, true
		}
		a, missA = b, missB
		b = min(max(b+stride, bottom), top)
		missB = miss(b)
	}
	// The Illinois method keeps the root between a and b.
	for i := 0; i < 60 && math.Abs(missB) > 1e-7 && math.Abs(b-a) > 1e-9; i++ {
		c := b - missB*(b-a)/(missB-missA)
		missC := miss(c)
		if (missC < 0) == (missB < 0) {
			missA /= 2
		} else {
			a, missA = b, missB
		}
		b, missB = c, missC
	}
	return math.Exp(b), true
}
