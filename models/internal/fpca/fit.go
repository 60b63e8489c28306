package fpca

import (
	"errors"
	"slices"

	"wearline/models/internal/components"
	"wearline/models/internal/curve"
	"wearline/models/internal/method"
	"wearline/models/internal/relevance"
)

// Fit learns the components, and with covariates the most probable kernel of each score.
func Fit(set *method.Set) (method.Fitted, error) {
	sample, err := curve.Prepare(set)
	if err != nil {
		return nil, err
	}
	m, err := learn(sample.Courses)
	if err != nil {
		return nil, err
	}
	priors, points := m.priors(), method.Spread(len(sample.Courses), mostPoints)
	m.Setting, _ = sample.Tune(&m.Basis, func(i int) curve.Gaussian { return priors(sample.Courses[i].Known, slices.Index(points, i)) })
	return m, nil
}

// learn returns a model that has no setting yet.
func learn(courses []curve.Course) (*Model, error) {
	curves := make([]components.Curve, len(courses))
	for i, c := range courses {
		curves[i] = components.Curve{Times: c.Times, Values: c.Levels}
	}
	found, err := components.Sparse(curves)
	if err != nil {
		return nil, err
	}
	m := &Model{Basis: found.Basis}
	for _, blend := range m.Basis.Blends {
		method.RoundAll(blend)
	}
	if len(courses[0].Known) == 0 {
		return m, nil
	}
	m.Scores = make([]Score, len(found.Variances))
	for _, i := range method.Spread(len(courses), mostPoints) {
		m.Points = append(m.Points, method.RoundAll(slices.Clone(courses[i].Known)))
		means, variances := found.Scores(curves[i])
		for k := range m.Scores {
			m.Scores[k].Add(means[k], variances[k])
		}
	}
	posterior := relevance.Design{Points: m.Points}.Posterior()
	for k := range m.Scores {
		s := &m.Scores[k]
		var converged bool
		if s.Kernel, converged = posterior.Mode(s.Readings); !converged {
			return nil, errors.New("the fit of the covariates' relevances did not converge: there may be too few units for so many")
		}
		for _, values := range [][]float64{s.Scores, s.Doubts, s.Relevances} {
			method.RoundAll(values)
		}
	}
	return m, nil
}
