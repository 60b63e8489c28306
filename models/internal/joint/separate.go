package joint

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"wearline/models/internal/linear"
)

// separate fits the mean, the log variance and the angles each on its own: Guo's mean-covariance
// decomposition (section 4.1.4). The joint fit starts from it.
func (p *problem) separate() *law {
	at := p.zero()
	// With right angles and unit variances, a step in the mean is least squares and the innovations are its residuals.
	angles := at[covarianceBlock][len(p.variance):p.plain(covarianceBlock)]
	angles[0] = math.Pi / 2
	plain := p.law(at)
	plain = plain.step(meanBlock, plain.penalties(0))
	at[meanBlock] = plain.at[meanBlock]

	products := newTriangle(p.size())
	for _, residuals := range plain.innovations {
		for j, residual := range residuals {
			floats.AddScaled(products[j], residual, residuals[:j+1])
			products[j][j] += p.floor
		}
	}
	copy(at[covarianceBlock], p.separateVariance(products))
	copy(angles, p.separateAngles(products))
	// A polynomial can overshoot the range of an angle, which its constant cannot.
	for tries := 0; tries < 20 && p.shape(at[covarianceBlock]) == nil; tries++ {
		floats.Scale(0.5, angles[1:])
	}
	return p.law(at)
}

func (p *problem) separateVariance(products triangle) []float64 {
	var places []int
	var logs []float64
	for j, row := range products {
		places, logs = append(places, j), append(logs, math.Log(row[j]/float64(len(p.subjects))))
	}
	return project(supportVectors(places, logs, len(logs)), p.variance)
}

func (p *problem) separateAngles(products triangle) []float64 {
	var lags []int
	var angles []float64
	functions := make([][]float64, len(p.angle))
	for j, row := range sampleAngles(products) {
		for k, angle := range row[:j] {
			lags, angles = append(lags, j-k-1), append(angles, angle)
			for f, function := range p.angle {
				functions[f] = append(functions[f], function[j][k])
			}
		}
	}
	smooth := supportVectors(lags, angles, len(products)-1)
	for i, lag := range lags {
		angles[i] = smooth[lag]
	}
	return project(angles, functions)
}

// sampleAngles returns those of the correlations of some sums of products (Eq. 4.5). With fewer units than
// points the correlations are singular. Guo mends them at random; here they are blended with a random walk's.
func sampleAngles(products triangle) triangle {
	const blend = 0.1
	factor, angles := newTriangle(len(products)), newTriangle(len(products))
	for j, row := range factor {
		left := 1.0 // of the row's squared length
		for k := range j {
			correlation := (1-blend)*products[j][k]/math.Sqrt(products[j][j]*products[k][k]) + blend*math.Sqrt(float64(k+1)/float64(j+1))
			row[k] = (correlation - floats.Dot(row[:k], factor[k][:k])) / factor[k][k]
			left -= row[k] * row[k]
			angles[j][k] = math.Atan2(math.Sqrt(left), row[k])
		}
		row[j] = math.Sqrt(left)
	}
	return angles
}

// project returns the weights of the functions that come nearest to some values.
func project(values []float64, functions [][]float64) []float64 {
	columns := mat.NewDense(len(values), len(functions), nil)
	for f, function := range functions {
		for i, value := range function {
			columns.Set(i, f, value)
		}
	}
	moments := linear.NewMoments(columns, values, false)
	moments.ShrinkAll(1e-9)
	return moments.Solve()
}
