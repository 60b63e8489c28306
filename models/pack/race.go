package pack

import (
	"math"

	"wearline/features"
	"wearline/models"
	"wearline/models/internal/passage"
)

// steps sums up how alike the cells' changes from one observation to the next have been.
type steps struct {
	Count float64
	// Mean and Shared are the mean and the sum of squares of the cells' mean change, and Own is the sum of the variances about it.
	Mean, Shared, Own float64
}

func (s *steps) add(changes []float64) {
	var mean, variance float64
	for _, change := range changes {
		mean += change / float64(len(changes))
	}
	for _, change := range changes {
		variance += (change - mean) * (change - mean) / float64(len(changes)-1)
	}
	s.Count++
	apart := mean - s.Mean
	s.Mean += apart / s.Count
	s.Shared, s.Own = s.Shared+apart*(mean-s.Mean), s.Own+variance
}

// correlation returns the intraclass correlation of the changes. Noise in the readings lowers it,
// which errs towards a short life.
func (s steps) correlation(cells int) float64 {
	const most = 0.95
	shared := s.Shared - s.Own/float64(cells)
	if r := shared / (shared + s.Own); r > 0 && features.Usable(r) {
		return min(r, most)
	}
	return 0
}

// bound is that of an interval, in standard deviations.
const bound = 1.6448536269514722

// A runner is the law of a cell's remaining life: lognormal on each side of its median, through its
// interval's bounds.
type runner struct {
	cell                 int
	centre, below, above float64 // of the logarithm
}

func (r runner) score(logLife float64) float64 {
	if logLife < r.centre {
		return (logLife - r.centre) / r.below
	}
	return (logLife - r.centre) / r.above
}

// A race is the cells that have a life, joined by a Gaussian copula with one common factor.
type race struct {
	runners     []runner
	cells       int
	correlation float64
	bounded     bool // some cell's life has an upper bound
}

// newRace returns nil if no cell has a life.
func newRace(cells []models.Cell, correlation float64) *race {
	const shortest, narrowest = 1e-30, 1e-3
	r := &race{cells: len(cells), correlation: correlation}
	for i, cell := range cells {
		if cell.RUL == nil {
			continue
		}
		median := max(cell.RUL.Median, shortest)
		below, above := math.Log(median/max(cell.RUL.Low, median/1000)), math.Log(20)
		if cell.RUL.High != nil {
			above, r.bounded = math.Log(*cell.RUL.High/median), true
		}
		r.runners = append(r.runners, runner{i, math.Log(median), max(below/bound, narrowest), max(above/bound, narrowest)})
	}
	if r.runners == nil {
		return nil
	}
	return r
}

// eachFactor visits the values of the common factor, with their weights by the trapezoid rule. Given one,
// outlives returns the chance that a cell with this score has not failed.
func (r *race) eachFactor(visit func(weight float64, outlives func(score float64) float64)) {
	const step, points = 0.25, 18
	shared, own := math.Sqrt(r.correlation), math.Sqrt(1-r.correlation)
	for i := -points; i <= points; i++ {
		factor := step * float64(i)
		visit(step*math.Exp(-factor*factor/2)/math.Sqrt(2*math.Pi), func(score float64) float64 { return passage.Normal((shared*factor - score) / own) })
	}
}

// anyFailed returns the chance that some cell has failed, given each one's own chance as a normal score.
func (r *race) anyFailed(score func(runner) float64) (chance float64) {
	r.eachFactor(func(weight float64, outlives func(float64) float64) {
		all := 1.0
		for _, runner := range r.runners {
			all *= outlives(score(runner))
		}
		chance += weight * (1 - all)
	})
	return chance
}

// quantile returns the logarithm of the life that the pack fails within with this chance.
func (r *race) quantile(chance float64) float64 {
	low, high := math.Inf(1), math.Inf(1)
	for _, runner := range r.runners {
		low, high = min(low, runner.centre-6*runner.below), min(high, runner.centre+6*runner.above)
	}
	for range 20 {
		if middle := (low + high) / 2; r.anyFailed(func(c runner) float64 { return c.score(middle) }) < chance {
			low = middle
		} else {
			high = middle
		}
	}
	return (low + high) / 2
}

func (r *race) life() *models.RUL {
	const tail = (1 - models.IntervalLevel) / 2
	life := &models.RUL{Median: math.Exp(r.quantile(0.5)), Low: math.Exp(r.quantile(tail)), Level: models.IntervalLevel}
	if r.bounded {
		life.High = new(math.Exp(r.quantile(1 - tail)))
	}
	return life
}

// risk joins the cells' chances of failing within the horizon.
func (r *race) risk(all []models.Prognosis) float64 {
	const doubt = 0.001 // that the model itself is right, which a cell's risk is never below
	return min(max(r.anyFailed(func(c runner) float64 {
		if risk := all[c.cell].Risk; risk != nil && risk.Probability > doubt {
			return math.Sqrt2 * math.Erfinv(2*risk.Probability-1)
		}
		return math.Inf(-1)
	}), doubt), 1-doubt)
}

// firstToFail returns each cell's chance of that. The pack's failures in each short span are shared
// among the cells by their hazards.
func (r *race) firstToFail() []float64 {
	const spans = 32
	from, to := r.quantile(0.005), r.quantile(0.995)
	chances, total := make([]float64, r.cells), 0.0
	r.eachFactor(func(weight float64, outlives func(float64) float64) {
		cumulative, gained, before := make([]float64, len(r.runners)), make([]float64, len(r.runners)), 0.0
		for span := range spans + 1 {
			var gain float64
			for i, runner := range r.runners {
				hazard := -math.Log(max(outlives(runner.score(from+(to-from)*float64(span)/spans)), 1e-300))
				gained[i], cumulative[i] = hazard-cumulative[i], hazard
				gain += gained[i]
			}
			failed := -weight * math.Exp(-before) * math.Expm1(-gain)
			for i := 0; i < len(gained) && gain > 0; i++ {
				chances[r.runners[i].cell] += failed * gained[i] / gain
			}
			before, total = before+gain, total+failed
		}
	})
	for i := range chances {
		chances[i] = math.Round(1000*chances[i]/total) / 1000
	}
	return chances
}
