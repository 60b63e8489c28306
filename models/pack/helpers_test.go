package pack

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"wearline/models"
)

// Simulated cells begin at about 2 Ah, lose about 0.002 a cycle, and have failed at 1.6.
const empty = 1.6

var atEmpty = Options{Threshold: models.Threshold{Value: empty}}

func truth(family Family) Covariance {
	c := Covariance{Family: family, Variance: 2.25e-4, Nugget: 2.5e-5, TimeDecay: 0.2, SpaceDecay: 0.4}
	if family == Matern {
		c.Interaction = 2
	}
	return c
}

// published is a covariance as Cressie and Huang write it, for d dimensions and a smoothness of ν.
func published(c Covariance, h, u float64) float64 {
	const d, nu = 2.0, 0.5
	a, b, au := c.TimeDecay, c.SpaceDecay, c.TimeDecay*math.Abs(u)+1
	switch c.Family {
	case Gaussian:
		return c.Variance / math.Pow(au, d/2) * math.Exp(-b*b*h*h/au)
	case Exponential:
		return c.Variance * au / math.Pow(au*au+b*b*h*h, (d+1)/2)
	default:
		inTime := c.Variance * math.Pow(c.Interaction, d/2) / math.Pow(a*a*u*u+1, nu) / math.Pow(a*a*u*u+c.Interaction, d/2)
		if h == 0 {
			return inTime
		}
		x := b * math.Sqrt((a*a*u*u+1)/(a*a*u*u+c.Interaction)) * h
		bessel := math.Sqrt(math.Pi/(2*x)) * math.Exp(-x)
		return inTime * 2 / math.Gamma(nu) * math.Pow(x/2, nu) * bessel
	}
}

// A factory makes packs of cells in a row, with a field of one covariance.
type factory struct {
	Covariance
	cells, cycles int
	root          mat.TriDense
}

func newFactory(t testing.TB, c Covariance, cells, cycles int) *factory {
	t.Helper()
	f, all := &factory{Covariance: c, cells: cells, cycles: cycles}, mat.NewSymDense(cells*cycles, nil)
	lags := make([]float64, cells*cycles)
	for i := range lags {
		lags[i] = published(c, float64(i/cycles), float64(i%cycles))
	}
	for i := range lags {
		for j := i; j < len(lags); j++ {
			all.SetSym(i, j, lags[(j/cycles-i/cycles)*cycles+max(j%cycles-i%cycles, i%cycles-j%cycles)])
		}
		all.SetSym(i, i, c.Variance*(1+1e-9))
	}
	var factors mat.Cholesky
	if !factors.Factorize(all) {
		t.Fatalf("%+v is not a covariance", c)
	}
	factors.LTo(&f.root)
	return f
}

// A simulated pack has its readings, the true levels behind them, and the age at which its first cell failed.
type simulated struct {
	cells   []Cell
	levels  [][]float64
	life    float64
	weakest string
}

// pack draws one whose cells' rates of wear scatter by this share.
func (f *factory) pack(seed uint64, scatter float64) simulated {
	random, normals := rand.New(rand.NewPCG(seed, 8)), make([]float64, f.cells*f.cycles)
	for i := range normals {
		normals[i] = random.NormFloat64()
	}
	s, root := simulated{life: math.Inf(1)}, f.root.RawTriangular()
	for i := range f.cells {
		cell, start, rate := Cell{Name: fmt.Sprint("c", i+1)}, 2+0.01*random.NormFloat64(), 0.002*(1+scatter*random.NormFloat64())
		var levels []float64
		for cycle := range f.cycles {
			at, age := i*f.cycles+cycle, float64(cycle+1)
			level := start - rate*age + floats.Dot(root.Data[at*root.Stride:][:at+1], normals[:at+1])
			if level <= empty && age < s.life {
				s.life, s.weakest = age, cell.Name
			}
			cell.Ages, cell.Values, levels = append(cell.Ages, age), append(cell.Values, level+math.Sqrt(f.Nugget)*random.NormFloat64()), append(levels, level)
		}
		s.cells, s.levels = append(s.cells, cell), append(s.levels, levels)
	}
	return s
}
