package joint

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// scores returns the gradient of the log-likelihood in one block, and its Fisher information (Eq. 4.14).
func (l *law) scores(block int) (score []float64, information triangle) {
	if block == meanBlock {
		return l.meanScores()
	}
	return l.covarianceScores()
}

// meanScores returns Σ XᵀΣ⁻¹(y − μ) and Σ XᵀΣ⁻¹X.
func (l *law) meanScores() (score []float64, information triangle) {
	var whitened [][]float64
	for _, function := range l.mean {
		whitened = append(whitened, slices.Clone(function))
		l.whitener.apply(whitened[len(whitened)-1])
	}
	score = make([]float64, len(l.at[meanBlock]))
	for i, own := range l.innovations {
		for index := range score {
			function, multiplier := l.term(meanBlock, index, l.subjects[i].known)
			score[index] += l.shrinks[i] * multiplier * floats.Dot(whitened[function][:len(own)], own)
		}
	}
	return score, l.information(meanBlock, func(f, g, j int) float64 { return whitened[f][j] * whitened[g][j] })
}

// covarianceScores works with A = T⁻¹·∂T for each parameter, which is triangular. A subject's score
// is then ΔᵀAΔ − tr A, and the information between A and B is tr(ABᵀ) + tr(AB).
func (l *law) covarianceScores() (score []float64, information triangle) {
	var moves []triangle
	for _, function := range l.variance {
		moves = append(moves, l.whitener.times(l.varianceSlope(function)))
	}
	for _, function := range l.angle {
		moves = append(moves, l.whitener.times(l.angleSlope(function)))
	}
	score = make([]float64, len(l.at[covarianceBlock]))
	for j, row := range l.excess() {
		for f, move := range moves {
			score[f] += floats.Dot(move[j], row)
		}
	}
	for i, s := range l.subjects {
		floats.AddScaled(score[len(moves):], (l.squares(i)-float64(len(s.levels)))/2, s.known)
	}
	return score, l.information(covarianceBlock, func(f, g, j int) float64 {
		return floats.Dot(moves[f][j], moves[g][j]) + moves[f][j][j]*moves[g][j][j]
	})
}

// excess returns Σ (ΔΔᵀ − I), over the subjects that reach each row.
func (l *law) excess() triangle {
	excess, floors := newTriangle(len(l.factor)), make([]float64, len(l.factor))
	for i, own := range l.innovations {
		for j, innovation := range own {
			floats.AddScaled(excess[j], innovation, own[:j+1])
			excess[j][j]--
			floors[j] += l.floor * l.shrinks[i] * l.shrinks[i]
		}
	}
	for j, row := range excess {
		for k := range row {
			row[k] += floors[j] * floats.Dot(l.whitener[j][:k+1], l.whitener[k])
		}
	}
	return excess
}

// varianceSlope returns ∂T for a function of the log variance.
func (s *shape) varianceSlope(function []float64) triangle {
	slope := newTriangle(len(s.factor))
	for j, row := range s.factor {
		floats.ScaleTo(slope[j], function[j]/2, row)
	}
	return slope
}

// angleSlope returns ∂T for a function of the angles: Eq. 4.21 by the product rule, which needs no tangent.
func (s *shape) angleSlope(function triangle) triangle {
	slope := newTriangle(len(s.factor))
	for j, row := range slope {
		left, change := s.deviations[j], 0.0 // the product of sines so far, and its slope
		for k := range j {
			sine, cosine, turn := s.sines[j][k], s.cosines[j][k], left*function[j][k]
			row[k] = change*cosine - turn*sine
			left, change = left*sine, change*sine+turn*cosine
		}
		row[j] = change
	}
	return slope
}

// information sums that of the subjects, given what each point tells of each pair of functions.
func (l *law) information(block int, atPoint func(f, g, j int) float64) triangle {
	plain, size := l.plain(block), len(l.at[block])
	upTo := make([]float64, (len(l.factor)+1)*plain*plain) // a square for each length
	for j := range l.factor {
		before, after := upTo[j*plain*plain:], upTo[(j+1)*plain*plain:]
		for f := range plain {
			for g := range f + 1 {
				after[f*plain+g] = before[f*plain+g] + atPoint(f, g, j)
				after[g*plain+f] = after[f*plain+g]
			}
		}
	}
	information, functions, multipliers := newTriangle(size), make([]int, size), make([]float64, size)
	for i, s := range l.subjects {
		own := upTo[len(s.levels)*plain*plain:]
		for a, row := range information {
			if functions[a], multipliers[a] = l.term(block, a, s.known); block == meanBlock {
				multipliers[a] *= l.shrinks[i]
			}
			for b := range row {
				row[b] += multipliers[a] * multipliers[b] * own[functions[a]*plain+functions[b]]
			}
		}
	}
	return information
}
