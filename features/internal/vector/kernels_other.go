//go:build !amd64

package vector

func withinKernel([]float64, float64, float64) int { return 0 }
func risingKernel([]float64) int                   { return 0 }
func sumKernel(*Sums, []float64, float64) int      { return 0 }
