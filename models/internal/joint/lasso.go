package joint

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"wearline/models/internal/linear"
)

// lassoStep returns the point x that maximises scoreᵀd − dᵀ·information·d/2 − Σ penalty·|x|, with d its
// distance from the start. It is an active-set search (Osborne, Presnell and Turlach 2000): the
// coordinate descent of [linear.Moments.Lasso] stops short on terms as correlated as these.
func lassoStep(start, score []float64, information triangle, penalties []float64) []float64 {
	at, pull, signs := slices.Clone(start), slices.Clone(score), make([]float64, len(start))
	for a, value := range at {
		if value != 0 || penalties[a] == 0 {
			signs[a] = math.Copysign(1, value)
		}
	}
	for range 4 * len(at) {
		step, share, blocked := activeStep(pull, information, penalties, signs), 1.0, -1
		for a, change := range step {
			if penalties[a] > 0 && signs[a]*(at[a]+share*change) < 0 {
				share, blocked = -at[a]/change, a
			}
		}
		for a, change := range step {
			at[a] += share * change
			for b := range pull {
				pull[b] -= share * change * information.mirrored(a, b)
			}
		}
		if blocked >= 0 {
			at[blocked], signs[blocked] = 0, 0
			continue
		}
		entering, strongest := -1, 1+1e-9
		for a, sign := range signs {
			if sign == 0 && math.Abs(pull[a]) > strongest*penalties[a] {
				entering, strongest = a, math.Abs(pull[a])/penalties[a]
			}
		}
		if entering < 0 {
			break
		}
		signs[entering] = math.Copysign(1, pull[entering])
	}
	return at
}

// activeStep returns the best step in the terms that have a sign, if they keep it.
func activeStep(pull []float64, information triangle, penalties, signs []float64) []float64 {
	const damping = 1e-10 // so that terms which cannot be told apart share the step
	m, scales := linear.Moments{XX: mat.NewSymDense(len(pull), nil), XY: make([]float64, len(pull))}, make([]float64, len(pull))
	for a, row := range information {
		if signs[a] != 0 && row[a] > 0 {
			scales[a] = 1 / math.Sqrt(row[a])
			m.XY[a] = scales[a] * (pull[a] - signs[a]*penalties[a])
		}
		for b := range a {
			m.XX.SetSym(a, b, scales[a]*scales[b]*row[b])
		}
		m.XX.SetSym(a, a, 1+damping)
	}
	step := m.Solve()
	for a, scale := range scales {
		step[a] *= scale
	}
	return step
}
