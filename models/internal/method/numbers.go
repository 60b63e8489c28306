package method

import "strconv"

// Round keeps six significant digits, which halves a model file.
func Round(v float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 6, 64), 64)
	return rounded
}

// RoundAll rounds in place, and returns the values.
func RoundAll(values []float64) []float64 {
	for i, v := range values {
		values[i] = Round(v)
	}
	return values
}

// Clamp keeps v between low and high.
func Clamp(v, low, high float64) float64 { return min(max(v, low), high) }

// Spread returns at most count positions among n, evenly spaced and ending at the last.
func Spread(n, count int) []int {
	positions := make([]int, min(n, count))
	for i := range positions {
		positions[i] = int(int64(i+1)*int64(n)/int64(len(positions))) - 1
	}
	return positions
}
