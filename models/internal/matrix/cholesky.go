package matrix

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A Cholesky is the factor L of a positive definite matrix A = LLᵀ.
type Cholesky struct {
	lower *Dense
	// Singular says that a column of A is a blend of the others but for rounding, so that what is solved for may be noise.
	Singular bool
}

// Factorise reads the lower triangle of a symmetric matrix. It returns nil unless that is positive definite.
func Factorise(a *Dense) *Cholesky {
	c := &Cholesky{lower: New(a.Rows, a.Rows, nil)}
	for i := range a.Rows {
		row := c.lower.Row(i)[:i+1]
		copy(row, a.Row(i))
		c.forward(row[:i])
		pivot := row[i] - floats.Dot(row[:i], row[:i])
		if !(pivot > 0 && pivot <= math.MaxFloat64) {
			return nil
		}
		c.Singular, row[i] = c.Singular || pivot < 1e-14*row[i], math.Sqrt(pivot)
	}
	return c
}

// forward multiplies the start of a vector by L⁻¹.
func (c *Cholesky) forward(v []float64) {
	for j := range v {
		row := c.lower.Row(j)
		v[j] = (v[j] - floats.Dot(v[:j], row[:j])) / row[j]
	}
}

// LogDet returns the logarithm of A's determinant.
func (c *Cholesky) LogDet() (sum float64) {
	for i := range c.lower.Rows {
		sum += 2 * math.Log(c.lower.At(i, i))
	}
	return sum
}

// Solve returns A⁻¹v.
func (c *Cholesky) Solve(v []float64) []float64 {
	v = slices.Clone(v)
	c.forward(v)
	for j := len(v) - 1; j >= 0; j-- {
		row := c.lower.Row(j)
		v[j] /= row[j]
		floats.AddScaled(v[:j], -v[j], row[:j])
	}
	return v
}

// Whiten multiplies a matrix by L⁻¹, in place, and returns it.
func (c *Cholesky) Whiten(m *Dense) *Dense {
	for i := range m.Rows {
		row := m.Row(i)
		for j, weight := range c.lower.Row(i)[:i] {
			floats.AddScaled(row, -weight, m.Row(j))
		}
		floats.Scale(1/c.lower.At(i, i), row)
	}
	return m
}

// Inverse returns A⁻¹, which is (L⁻¹)ᵀL⁻¹.
func (c *Cholesky) Inverse() *Dense {
	n := c.lower.Rows
	upper, inverse := New(n, n, nil), New(n, n, nil) // the first is L⁻ᵀ
	for j := range n {
		own := upper.Row(j)
		own[j] = 1 / c.lower.At(j, j)
		for i := j + 1; i < n; i++ {
			row := c.lower.Row(i)
			own[i] = -floats.Dot(row[j:i], own[j:i]) / row[i]
		}
	}
	for i := range n {
		for j := i; j < n; j++ {
			entry := floats.Dot(upper.Row(i)[j:], upper.Row(j)[j:])
			inverse.Data[i*n+j], inverse.Data[j*n+i] = entry, entry
		}
	}
	return inverse
}

// Invert returns the inverse of a symmetric matrix, or nil unless it is clearly positive definite.
func Invert(a *Dense) *Dense {
	if c := Factorise(a); c != nil && !c.Singular {
		return c.Inverse()
	}
	return nil
}
