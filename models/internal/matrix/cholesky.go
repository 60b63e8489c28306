package matrix

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A Cholesky is the factor L of a positive definite matrix A = LLᵀ.
type Cholesky struct {
	lower Dense // whose upper triangle is of no account
	// Singular says that a column of A is a blend of the others but for rounding, so that what is solved for may be noise.
	Singular bool
}

// Factorise reads the lower triangle of a symmetric matrix. It returns nil unless that is positive definite.
func Factorise(a *Dense) *Cholesky {
	if c := (&Cholesky{lower: *a.Clone()}); c.factorise() {
		return c
	}
	return nil
}

func (c *Cholesky) factorise() (definite bool) {
	for i := range c.lower.Rows {
		row := c.lower.Row(i)
		c.forward(row[:i])
		pivot := row[i] - floats.Dot(row[:i], row[:i])
		if !(pivot > 0 && pivot <= math.MaxFloat64) {
			return false
		}
		c.Singular, row[i] = c.Singular || pivot < 1e-14*row[i], math.Sqrt(pivot)
	}
	return true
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

// Inverse returns A⁻¹.
func (c *Cholesky) Inverse() *Dense {
	inverse := c.lower.Clone()
	invertFactor(inverse.Data, inverse.Rows)
	return inverse
}

// invertFactor replaces L by A⁻¹, which is UUᵀ for U = L⁻ᵀ.
func invertFactor(a []float64, n int) {
	for j := range n {
		a[j*n+j] = 1 / a[j*n+j]
	}
	// U takes the upper triangle.
	for j := range n {
		for i := j + 1; i < n; i++ {
			a[j*n+i] = -floats.Dot(a[i*n+j:i*n+i], a[j*n+j:j*n+i]) * a[i*n+i]
		}
	}
	// Each entry overwrites one that is no longer needed.
	for i := range n {
		for j := i; j < n; j++ {
			entry := floats.Dot(a[i*n+j:(i+1)*n], a[j*n+j:(j+1)*n])
			a[i*n+j], a[j*n+i] = entry, entry
		}
	}
}

// InvertInPlace allocates nothing, for a sampler that inverts tens of thousands of matrices of n rows. It
// returns the logarithm of the determinant, or NaN and rubbish if the matrix is not positive definite.
func InvertInPlace(a []float64, n int) (logDeterminant float64) {
	c := Cholesky{lower: Dense{n, n, a}}
	if !c.factorise() {
		return math.NaN()
	}
	logDeterminant = c.LogDet()
	invertFactor(a, n)
	return logDeterminant
}

// Invert returns the inverse of a symmetric matrix, or nil unless it is clearly positive definite.
func Invert(a *Dense) *Dense {
	if c := Factorise(a); c != nil && !c.Singular {
		return c.Inverse()
	}
	return nil
}
