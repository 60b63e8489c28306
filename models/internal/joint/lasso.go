package joint

import "math"

// lassoStep returns the point x that maximises scoreᵀd − dᵀ·information·d/2 − Σ penalty·|x|, with d its
// distance from the start, by coordinate descent (Friedman et al. 2007). It uses up the score. The terms are so
// correlated that it takes many sweeps, and that a start from zero, as in [linear.Moments.Lasso], stops short.
func lassoStep(start, score []float64, information triangle, penalties []float64) []float64 {
	const mostSweeps, negligible = 500, 1e-9 // as a gain in the log-likelihood
	at := scaled(1, start)
	for range mostSweeps {
		var gain float64
		for a, row := range information {
			pull := score[a] + row[a]*at[a]
			change := math.Copysign(max(math.Abs(pull)-penalties[a], 0), pull)/row[a] - at[a]
			if change == 0 || !(row[a] > 0) {
				continue
			}
			at[a], gain = at[a]+change, gain+row[a]*change*change
			for b := range score {
				score[b] -= change * information.mirrored(a, b)
			}
		}
		if !(gain > negligible) {
			break
		}
	}
	return at
}
