package wiener

import (
	"math"

	"wearline/models/internal/passage"
)

// A shape is a candidate time scale and its prior weight.
type shape struct {
	family   family
	exponent float64
	weight   float64
}

// The hypotheses about a trend are every combination of a shape, a wander and a
// diffusion share. Their priors lean far enough towards the plain Wiener process
// (the first shape, with no wander) for its intervals to keep their level.
var (
	shapes = [...]shape{
		{linear, 0, 1},
		{power, 0.5, 0.015}, {power, 0.65, 0.015}, {power, 0.8, 0.035},
		{power, 1.3, 0.015}, {power, 2, 0.015},
		{exponential, 1, 0.01}, {exponential, 2, 0.01}, {exponential, 3.5, 0.01}, {exponential, 6, 0.01}, {exponential, 12, 0.01},
	}
	// wanders are how much the drift varies over the whole span, as multiples of
	// the variance with which a constant drift would be estimated.
	wanders = [...]float64{0, 12, 200, 3e3, 5e4, 1e6}
	// diffusionShares split the variance of one block between diffusion and noise.
	diffusionShares = [...]float64{1, 0.75, 0.4, 0.12, 0.02, 0.002, 0}
)

const (
	wanderPrior = 0.07 // the prior probability that the drift is not constant
	whiteNoise  = len(diffusionShares) - 1
)

// A nature groups the hypotheses of one shape that forecast alike.
type nature int

const (
	diffusing nature = iota // a Wiener process with constant drift
	smooth                  // a fixed curve seen through noise
	wandering               // either, with a drift that changes
	natures
)

func natureOf(wander, diffusionShare float64) nature {
	switch {
	case wander > 0:
		return wandering
	case diffusionShare < 0.01:
		return smooth
	}
	return diffusing
}

// variances are those of one step from block to block. Under a hypothesis all are
// multiples of one unknown variance, which is integrated out.
type variances struct {
	level float64 // gained by the level, from diffusion and wander
	drift float64 // gained by the drift
	noise float64 // of the block's mean about the level
}

// A hypothesis is a Kalman filter for level and drift, and its likelihood so far.
type hypothesis struct {
	level, drift                             float64
	levelVariance, covariance, driftVariance float64

	squares float64 // of the standardised surprises
	// The product of the surprises' variances is product·exp(logs): a log a step
	// would cost more than the filter does.
	product, logs float64
}

// start sets the exact posterior after two blocks under a flat prior. The second
// is rise above the first, which is level zero.
func (h *hypothesis) start(rise, advance, firstNoise float64, v variances) {
	*h = hypothesis{
		level: rise, drift: rise / advance,
		levelVariance: v.noise, covariance: v.noise / advance,
		driftVariance: (firstNoise + v.noise + v.level) / (advance * advance),
		product:       advance * advance,
	}
}

// update takes the next block.
func (h *hypothesis) update(value, advance float64, v variances) {
	level := h.level + h.drift*advance
	levelVariance := h.levelVariance + advance*(2*h.covariance+advance*h.driftVariance) + v.level
	covariance := h.covariance + advance*(h.driftVariance+v.drift/2)
	total := max(levelVariance+v.noise, 1e-30)
	precision, surprise := 1/total, value-level

	h.level = level + levelVariance*precision*surprise
	h.drift += covariance * precision * surprise
	h.levelVariance, h.covariance = levelVariance*v.noise*precision, covariance*v.noise*precision
	h.driftVariance = max(h.driftVariance+v.drift-covariance*covariance*precision, 1e-30)
	h.squares += surprise * surprise * precision
	if h.product *= total; h.product > 1e100 || h.product < 1e-100 {
		h.product, h.logs = 1, h.logs+math.Log(h.product)
	}
}

// variance estimates the unknown variance. The floor stands in for it when the
// readings lie exactly on a curve.
func (h *hypothesis) variance(freedom, floor float64) float64 {
	return h.squares/freedom + floor*floor
}

// logLikelihood is the marginal likelihood, up to a constant.
func (h *hypothesis) logLikelihood(freedom, floor float64) float64 {
	return -(h.logs + math.Log(h.product) + freedom*math.Log(h.variance(freedom, floor))) / 2
}

// doubt returns the probability that the drift is not in this direction.
func (h *hypothesis) doubt(direction, freedom, floor float64) float64 {
	t := direction * h.drift / math.Sqrt(h.variance(freedom, floor)*h.driftVariance)
	return passage.Normal(-passage.AsNormal(t, freedom))
}
