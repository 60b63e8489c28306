// Package descent minimises smooth functions of a few dozen numbers. gonum's optimize would do the
// same, but is too large for the binary.
package descent

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// An Objective returns its value at a point, and fills in the gradient unless that is nil. Where it is
// not defined it returns NaN or +Inf.
type Objective func(at, gradient []float64) float64

// Differenced gives a function its gradient by central differences. Its arguments should be of about unit size.
func Differenced(f func([]float64) float64) Objective {
	const step = 1e-5
	return func(at, gradient []float64) float64 {
		for i := range gradient {
			was := at[i]
			at[i] = was + step
			above := f(at)
			at[i] = was - step
			gradient[i], at[i] = (above-f(at))/(2*step), was
		}
		return f(at)
	}
}

// Minimise moves a point downhill by BFGS, for at most so many steps. It has converged when two steps in a
// row gain less than the tolerance, or when not even a short step down the gradient gains anything.
func Minimise(f Objective, at []float64, steps int, tolerance float64) (value float64, converged bool) {
	n := len(at)
	gradient, next, trial, direction := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	value = f(at, gradient)
	var inverse curvature
	for small := 0; steps > 0 && !math.IsNaN(value-value+floats.Sum(gradient)); steps-- {
		inverse.times(direction, gradient)
		// No step moves a number by over 1, and most are logarithms.
		length, slope := min(1, 1/floats.Norm(direction, math.Inf(1))), floats.Dot(direction, gradient)
		tries := 30
		for ; tries > 0 && !(f(floats.AddScaledTo(trial, at, -length, direction), nil) < value-1e-4*length*slope); tries-- {
			length /= 2.5
		}
		if tries == 0 && inverse == nil {
			return value, true
		} else if tries == 0 {
			inverse = nil
			continue
		}
		lower := f(trial, next)
		floats.Scale(-length, direction)
		inverse = inverse.updated(direction, floats.SubTo(gradient, next, gradient))
		if small++; value-lower >= tolerance {
			small = 0
		}
		copy(at, trial)
		if value, gradient, next = lower, next, gradient; small == 2 {
			return value, true
		}
	}
	return value, false
}

// A curvature is the estimate of the inverse Hessian, by rows. Nil is the identity.
type curvature [][]float64

func (c curvature) times(into, v []float64) {
	copy(into, v)
	for i, row := range c {
		into[i] = floats.Dot(row, v)
	}
}

// updated takes in that a step changed the gradient so.
func (c curvature) updated(step, change []float64) curvature {
	bend := floats.Dot(step, change)
	if !(bend > 1e-10*floats.Norm(step, 2)*floats.Norm(change, 2)) {
		return c
	}
	for i := len(c); i < len(step); i++ {
		c = append(c, make([]float64, len(step)))
		c[i][i] = bend / floats.Dot(change, change)
	}
	moved := slices.Clone(change)
	c.times(moved, change)
	own := (1 + floats.Dot(change, moved)/bend) / bend
	for i, row := range c {
		floats.AddScaled(row, own*step[i]-moved[i]/bend, step)
		floats.AddScaled(row, -step[i]/bend, moved)
	}
	return c
}
