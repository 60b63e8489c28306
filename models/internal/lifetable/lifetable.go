// Package lifetable guesses from age alone: the median remaining life of the units that
// reached this age. It is what a blend falls back on when the inputs say nothing.
package lifetable

import (
	"slices"

	"wearline/models/internal/method"
	"wearline/models/internal/survival"
)

// Name is the method's name.
const Name = "fleet-median"

const mostLives = 512

// Model is the ages at which the fleet failed.
type Model struct {
	Lives []float64 `json:"lives"`
}

// Fit lists the lives.
func Fit(set *method.Set) (method.Fitted, error) {
	var lives []float64
	for _, u := range set.Units {
		lives = append(lives, u.End)
	}
	slices.Sort(lives)
	m := &Model{}
	for _, i := range method.Spread(len(lives), mostLives) {
		m.Lives = append(m.Lives, lives[i])
	}
	return m, nil
}

// Check implements [method.Fitted].
func (m *Model) Check(method.Frame) error {
	var c method.Checker
	c.Count("lives", len(m.Lives), 1, mostLives)
	c.Within("a life", -method.LargestAge, method.LargestAge, m.Lives...)
	c.That(slices.IsSorted(m.Lives), "the lives are not in order")
	return c.Err
}

// Start implements [method.Fitted].
func (m *Model) Start(method.Frame) method.Estimator {
	e := &estimator{}
	for _, life := range m.Lives {
		e.lives = append(e.lives, survival.Sample{Value: life, Weight: 1})
	}
	return e
}

type estimator struct{ lives []survival.Sample }

func (*estimator) Observe(*method.Row) {}
func (*estimator) State() any          { return nil }
func (*estimator) Restored() error     { return nil }

func (e *estimator) Estimate(last *method.Row) method.Estimate {
	left, _ := survival.MedianLeft(e.lives, last.Age)
	return method.Estimate{RUL: left}
}
