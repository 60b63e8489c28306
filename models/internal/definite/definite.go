// Package definite inverts small positive definite matrices in place. A sampler does so tens of thousands of
// times, and gonum would spend most of that on allocations and condition numbers.
package definite

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Invert replaces a symmetric matrix of n rows, of which it reads the lower triangle, by its whole inverse. It
// returns the logarithm of the determinant, or NaN and rubbish if the matrix is not positive definite.
func Invert(a []float64, n int) (logDeterminant float64) {
	// Cholesky's factor L takes the lower triangle, with the reciprocals of its diagonal.
	for i := range n {
		row := a[i*n : i*n+i+1]
		for j := range i {
			row[j] = (row[j] - floats.Dot(row[:j], a[j*n:j*n+j])) * a[j*n+j]
		}
		pivot := row[i] - floats.Dot(row[:i], row[:i])
		if !(pivot > 0 && pivot <= math.MaxFloat64) {
			return math.NaN()
		}
		row[i], logDeterminant = 1/math.Sqrt(pivot), logDeterminant+math.Log(pivot)
	}
	// U = L⁻ᵀ takes the upper one, and has that same diagonal.
	for j := range n {
		for i := j + 1; i < n; i++ {
			a[j*n+i] = -floats.Dot(a[i*n+j:i*n+i], a[j*n+j:j*n+i]) * a[i*n+i]
		}
	}
	// The inverse is UUᵀ. Each entry overwrites one that is no longer needed.
	for i := range n {
		for j := i; j < n; j++ {
			entry := floats.Dot(a[i*n+j:(i+1)*n], a[j*n+j:(j+1)*n])
			a[i*n+j], a[j*n+i] = entry, entry
		}
	}
	return logDeterminant
}

// Times fills a vector with the product of a square matrix and another vector, and returns it.
func Times(into, a, v []float64) []float64 {
	for i := range into {
		into[i] = floats.Dot(a[i*len(v):(i+1)*len(v)], v)
	}
	return into
}
