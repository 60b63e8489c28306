package wienerprior

import (
	"errors"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"

	"wearline/models/internal/boost"
	"wearline/models/internal/method"
	"wearline/models/internal/robust"
)

// The settings that cross-validation chooses among. A diffusion is a share of the travel.
var (
	diffusions   = []float64{0.015, 0.04, 0.1, 0.25}
	driftSpreads = []float64{0.05, 0.25}
)

// Fit learns a prior for the set's signal or, if it has none, for the input that fails at the
// most nearly common level.
func Fit(set *method.Set) (method.Fitted, error) {
	var m *Model
	var travel float64
	for input := range set.Inputs {
		if set.Signal >= 0 && input != set.Signal {
			continue
		}
		if other, moved := fitLimit(set, input); moved > 0 && (m == nil || other.doubt(moved) < m.doubt(travel)) {
			m, travel = other, moved
		}
	}
	if m == nil {
		return nil, errors.New("no input moves over a life")
	}
	units := set.ByLife(mostScales)
	m.Block = method.Round(units[len(units)/10].Last().Lived / 40)
	units = slices.DeleteFunc(units, func(u *method.Unit) bool { return u.Last().Lived < 1e-6*set.Life })
	for _, u := range units {
		m.Scales = append(m.Scales, m.timeScale(u, travel, set.Life))
	}
	// The fewer the units, the more of the lives between and beyond theirs must be made up.
	stretches := min(2*mostScales/max(len(units), 1)-1, mostStretches-1) / 2
	for k := -stretches; k <= stretches; k++ {
		m.Stretches = append(m.Stretches, method.Round(math.Exp(0.06*float64(k))))
	}
	m.tune(set.Frame, units, travel)
	if boost.Env("SHOW", 0) > 0 {
		println(m.Input, m.Carried, m.LimitSpread, m.Diffusion/travel, m.DriftSpread)
	}
	return m, m.Check(set.Frame)
}

// doubt is how unsure an input leaves a unit's distance from failure.
func (m *Model) doubt(travel float64) float64 { return math.Hypot(m.LimitSpread, m.Noise/3) / travel }

// localLine returns an input's level at a time, from a straight line through the rows near it.
func localLine(u *method.Unit, input int, at float64) float64 {
	reach := u.Last().Lived / knots
	from := sort.Search(len(u.Rows), func(i int) bool { return u.Rows[i].Lived >= at-reach })
	to := sort.Search(len(u.Rows), func(i int) bool { return u.Rows[i].Lived > at+reach })
	var times, values []float64
	for _, row := range u.Rows[max(from-1, 0):min(to+1, len(u.Rows))] {
		times, values = append(times, (row.Lived-at)/reach), append(values, row.Values[input])
	}
	if len(values) == 1 {
		return values[0]
	}
	level, _ := stat.LinearRegression(times, values, nil, false)
	return level
}

// fitLimit learns the threshold of an input, and returns how far units travel to it. The
// threshold is a fixed level, unless it plainly follows the unit's first one.
func fitLimit(set *method.Set, input int) (m *Model, travel float64) {
	var firsts, lasts, travels []float64
	for _, u := range set.Failed() {
		first, last := localLine(u, input, 0), localLine(u, input, u.Last().Lived)
		firsts, lasts, travels = append(firsts, first), append(lasts, last), append(travels, last-first)
	}
	travel = robust.Median(travels)
	m = &Model{Input: input, Direction: math.Copysign(1, travel), Noise: method.Round(set.Noise(input))}
	units := float64(len(lasts))
	if r := stat.Correlation(firsts, lasts, nil); units > 2 && r > 0 && r*r*(units-2) > 9*(1-r*r) {
		_, slope := stat.LinearRegression(firsts, lasts, nil, false)
		m.Carried = method.Round(min(slope, 5))
	}
	for i := range lasts {
		lasts[i] = m.Direction * (lasts[i] - m.Carried*firsts[i])
	}
	travel = math.Abs(travel)
	m.Limit = method.Round(stat.Mean(lasts, nil))
	m.LimitSpread = method.Round(max(stat.PopStdDev(lasts, nil), 1e-3*travel, 1e-5))
	return m, travel
}

// timeScale smooths a unit's path. Past its end it goes on as in its last part, but never
// stands still.
func (m *Model) timeScale(u *method.Unit, travel, life float64) timeScale {
	s := timeScale{Span: method.Round(u.Last().Lived)}
	first := localLine(u, m.Input, 0)
	for k := range knots + 1 {
		rise := m.Direction * (localLine(u, m.Input, u.Last().Lived*float64(k)/knots) - first)
		s.Rises = append(s.Rises, math.Round(rise*1e4)/1e4)
	}
	const last = 4
	s.Onward = method.Round(max((s.Rises[knots]-s.Rises[knots-last])*knots/last, 0.2*travel*s.Span/life))
	return s
}

// tune chooses how far a unit may stray from the past paths, by predicting some from the others.
func (m *Model) tune(frame method.Frame, units []*method.Unit, travel float64) {
	const trialUnits, trialPoints = 30, 8
	var failed []int
	for i, u := range units {
		if !u.Censored && len(units) > 1 {
			failed = append(failed, i)
		}
	}
	least := math.Inf(1)
	for _, diffusion := range diffusions {
		for _, spread := range driftSpreads {
			trial, loss := *m, 0.0
			trial.Diffusion, trial.DriftSpread = method.Round(max(diffusion*travel, 1e-5)), spread
			for _, k := range method.Spread(len(failed), trialUnits) {
				trial.Scales = slices.Delete(slices.Clone(m.Scales), failed[k], failed[k]+1)
				u, e := units[failed[k]], trial.Start(frame)
				u.Follow(trialPoints, e.Observe, func(row *method.Row) { loss += frame.Loss(e.Estimate(row).RUL, u.End-row.Age, u.Span()) })
			}
			if loss < least {
				m.Diffusion, m.DriftSpread, least = trial.Diffusion, spread, loss
			}
		}
	}
}
