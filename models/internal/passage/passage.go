// Package passage holds the laws of the time that a path takes to reach a level.
package passage

import "math"

// Normal is the standard normal distribution function.
func Normal(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }

// AsNormal maps a Student t variate to the normal one of the same probability, by
// Wallace's approximation. A forecast needs hundreds, and the exact function
// costs a hundred times as much.
func AsNormal(t, freedom float64) float64 {
	size := (8*freedom + 1) / (8*freedom + 3) * math.Sqrt(freedom*math.Log1p(t*t/freedom))
	return math.Copysign(size, t)
}

// Probability returns the probability that a Wiener process has risen by distance
// within some time, over which it is expected to rise by rise. The variance of
// that rise is diffused from diffusion and unsure from not knowing the drift.
//
// This is the inverse Gaussian law (Kang, Eq. 3.15) averaged over a normal drift:
//
//	Φ(z) + φ(z)·Φ(−w)/φ(w),  z = (rise − distance)/s,
//	w = (rise + distance·(1 + 2·unsure/diffused))/s,  s² = diffused + unsure.
//
// The usual factor exp(2·drift·distance/diffusion) overflows for any slowly wearing
// part; this form has none. With finite freedom the variances are estimates, and z
// is a Student variate.
func Probability(distance, rise, diffused, unsure, freedom float64) float64 {
	spread := math.Sqrt(diffused + unsure)
	t := (rise - distance) / spread
	z := AsNormal(t, freedom)
	if math.Abs(z) > 8 && rise >= 0 {
		return max(math.Copysign(1, z), 0)
	}
	w := (rise + distance*(1+2*unsure/diffused)) / spread
	var returned float64 // reached the threshold, and is back below it
	switch {
	case w > 25:
		returned = math.Exp(-z*z/2) / math.Sqrt(2*math.Pi) / (w + 1/w)
	case w > 0:
		returned = math.Exp((w*w-z*z)/2) * Normal(-w)
	default:
		returned = math.Exp((w*w-t*t)/2) * Normal(-w)
	}
	return min(Normal(z)+returned, 1)
}
