package joint

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A subject is a unit's levels at the first points of the grid, and its covariates.
type subject struct{ levels, known []float64 }

// A problem is some subjects, and the functions of which their law is made (Guo, Eq. 4.31).
type problem struct {
	subjects   []subject
	covariates int
	// mean and variance have each function's values on the grid, and the first of each is 1. Each
	// covariate has a term with the first `varied` functions of the mean, and the first of the variance.
	mean, variance [][]float64
	varied         int
	// angle has each function's value for a point and an earlier one. The first is 1.
	angle []triangle
	// floor is the variance of a noise that is added to every level, in expectation. Without it the
	// likelihood of paths that agree exactly has no maximum.
	floor float64
}

// The parameters are in two blocks, between which the Fisher information is zero.
const (
	meanBlock       = iota // the mean's functions, then each covariate's terms
	covarianceBlock        // the log variance's functions, the angles', then the covariates
)

type parameters [2][]float64

func (p *problem) zero() parameters {
	return parameters{make([]float64, len(p.mean)+p.varied*p.covariates), make([]float64, p.plain(covarianceBlock)+p.covariates)}
}

// plain returns how many terms of a block have no covariate.
func (p *problem) plain(block int) int {
	if block == meanBlock {
		return len(p.mean)
	}
	return len(p.variance) + len(p.angle)
}

// term returns the function of a block's term, and its multiplier for a unit with these covariates.
func (p *problem) term(block, index int, known []float64) (function int, multiplier float64) {
	switch beyond := index - p.plain(block); {
	case beyond < 0:
		return index, 1
	case block == meanBlock:
		return beyond % p.varied, known[beyond/p.varied]
	default:
		return 0, known[beyond]
	}
}

// path writes the mean of a unit with these covariates.
func (p *problem) path(to, coefficients, known []float64) []float64 {
	clear(to)
	for index, coefficient := range coefficients {
		function, multiplier := p.term(meanBlock, index, known)
		floats.AddScaled(to, coefficient*multiplier, p.mean[function][:len(to)])
	}
	return to
}

// A shape is the covariance TTᵀ of a unit whose covariates are zero.
type shape struct {
	sines, cosines triangle // of the angles
	// factor is T = DL, with D the deviations and L as in Eq. 4.4. whitener is its inverse.
	factor, whitener triangle
	deviations       []float64
}

// shape returns nil if an angle is not between 0 and π.
func (p *problem) shape(coefficients []float64) *shape {
	size := len(p.mean[0])
	s := &shape{sines: newTriangle(size), cosines: newTriangle(size), factor: newTriangle(size), deviations: make([]float64, size)}
	for j, row := range s.factor {
		var logVariance float64
		for f, function := range p.variance {
			logVariance += coefficients[f] * function[j]
		}
		left := math.Exp(logVariance / 2)
		s.deviations[j] = left
		for k := range j {
			var angle float64
			for f, function := range p.angle {
				angle += coefficients[len(p.variance)+f] * function[j][k]
			}
			if !(angle > 0 && angle < math.Pi) {
				return nil
			}
			s.sines[j][k], s.cosines[j][k] = math.Sincos(angle)
			row[k], left = left*s.cosines[j][k], left*s.sines[j][k]
		}
		row[j] = left
	}
	s.whitener = s.factor.inverse()
	return s
}

// A law is the problem at some parameters.
type law struct {
	*problem
	*shape
	at parameters
	// innovations has each subject's Δ of Eq. 4.9, and shrinks the inverse of the factor by which its
	// covariates multiply its deviations.
	innovations [][]float64
	shrinks     []float64
	// floors has the floor's share in the squared innovations of the first so many points.
	floors []float64
	// deviance is −2 log likelihood, less its constant. It is +Inf where there is no law.
	deviance float64
}

// law evaluates Eq. 4.7, with log|Σ| = Σ log σ² + 2 Σ log l_jj: Eq. 4.8 lacks the second sum.
func (p *problem) law(at parameters) *law {
	l := &law{problem: p, shape: p.shape(at[covarianceBlock]), at: at, deviance: math.Inf(1)}
	if l.shape == nil {
		return l
	}
	determinants := make([]float64, len(l.factor)+1) // their logarithms, for each length
	l.floors = make([]float64, len(determinants))
	for j, row := range l.whitener {
		determinants[j+1] = determinants[j] - 2*math.Log(row[j])
		l.floors[j+1] = l.floors[j] + p.floor*floats.Dot(row, row)
	}
	var deviance float64
	l.innovations, l.shrinks = make([][]float64, len(p.subjects)), make([]float64, len(p.subjects))
	for i, s := range p.subjects {
		n, widening := len(s.levels), floats.Dot(at[covarianceBlock][p.plain(covarianceBlock):], s.known)
		misses, shrink := p.path(make([]float64, n), at[meanBlock], s.known), math.Exp(-widening/2)
		l.whitener.apply(floats.SubTo(misses, s.levels, misses))
		floats.Scale(shrink, misses)
		l.innovations[i], l.shrinks[i] = misses, shrink
		deviance += determinants[n] + float64(n)*widening + l.squares(i)
	}
	if !math.IsNaN(deviance - deviance) {
		l.deviance = deviance
	}
	return l
}

// squares returns the sum of a subject's squared innovations.
func (l *law) squares(i int) float64 {
	own := l.innovations[i]
	return floats.Dot(own, own) + l.shrinks[i]*l.shrinks[i]*l.floors[len(own)]
}
