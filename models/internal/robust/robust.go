// Package robust holds statistics that a few wild values cannot move.
package robust

import (
	"math"
	"slices"
)

// Median returns the median of values, which it reorders. It is 0 for none.
func Median(values []float64) float64 {
	n := len(values)
	if n == 0 {
		return 0
	}
	slices.Sort(values)
	return (values[(n-1)/2] + values[n/2]) / 2
}

// Quantile returns the value that has a share of the others, under 1, below it. It sorts them.
func Quantile(values []float64, share float64) float64 {
	slices.Sort(values)
	return values[int(share*float64(len(values)))]
}

// Spread estimates the standard deviation of residuals about zero from their
// median size. It leaves them as their sizes, in rising order.
func Spread(residuals []float64) float64 {
	const normalQuartile = 0.6744897501960817
	for i, r := range residuals {
		residuals[i] = math.Abs(r)
	}
	return Median(residuals) / normalQuartile
}
