package trained

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"wearline/models/internal/condition"
	"wearline/models/internal/method"
)

// blind observations in a row without an input make it lost.
const blind = 10

// A follower takes one unit through the conditioning and the methods. Cross-validation and
// the tracker both use it, so the misses that are calibrated are those of the product.
type follower struct {
	frame       method.Frame
	fitted      []method.Fitted
	conditioner *condition.Conditioner
	estimators  []method.Estimator
}

// newFollower takes a nil for any method that is absent.
func newFollower(plan *condition.Plan, frame method.Frame, known []float64, fitted []method.Fitted) *follower {
	frame.Known = known
	f := &follower{frame: frame, fitted: fitted, conditioner: plan.Start()}
	f.startEstimators()
	return f
}

func (f *follower) startEstimators() {
	f.estimators = make([]method.Estimator, len(f.fitted))
	for i, fitted := range f.fitted {
		if fitted != nil {
			f.estimators[i] = fitted.Start(f.frame)
		}
	}
}

func (f *follower) observe(age float64, values []float64) {
	f.conditioner.Observe(age, values, func(row *method.Row) {
		for _, e := range f.estimators {
			if e != nil {
				e.Observe(row)
			}
		}
	})
}

// started reports whether there has been a row, since the last service if there was one.
func (f *follower) started() bool { return f.conditioner.Weight > 0 }

// lived returns the age since the first row.
func (f *follower) lived() float64 {
	c := f.conditioner
	return c.Last.Lived + c.Age - c.Last.Age
}

// estimates returns each method's, brought up to the last observation, with pulls that sum
// to 1. That of a method that is absent, or has broken down, is NaN. Others are the testimonies of its peers.
func (f *follower) estimates(others []any) []method.Estimate {
	c, estimates := f.conditioner, make([]method.Estimate, len(f.estimators))
	for i, estimator := range f.estimators {
		e := &estimates[i]
		if sharer, can := estimator.(method.Sharer); can && others != nil {
			*e = sharer.Among(&c.Last, others)
		} else if estimator != nil {
			*e = estimator.Estimate(&c.Last)
		}
		if estimator == nil || math.IsInf(e.RUL, 0) || slices.ContainsFunc(e.Pull, math.IsNaN) {
			*e = method.Estimate{RUL: math.NaN()}
			continue
		}
		if f.frame.Cap == 0 || e.RUL < f.frame.Cap {
			e.RUL -= c.Age - c.Last.Age
		}
		e.RUL = f.frame.Capped(e.RUL)
		if total := floats.Sum(e.Pull); total > 1e-12 {
			floats.Scale(1/total, e.Pull)
		} else {
			e.Pull = make([]float64, f.frame.Inputs+1)
			e.Pull[f.frame.Inputs] = 1
		}
	}
	return estimates
}
