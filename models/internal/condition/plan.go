// Package condition turns observations into the rows that trained methods take. It
// corrects for how the unit is being run, standardises, removes spikes, fills gaps, and
// says which inputs are unlike anything in training.
package condition

import (
	"math"
	"slices"

	"wearline/features"
	"wearline/models/internal/method"
)

// The limits on a plan.
const (
	MaxInputs   = 128
	maxSwitches = 4
	maxLevels   = 16
	maxRegimes  = 32
	maxLoads    = 4
)

// A Plan is how to condition one kind of unit. Its Columns are positions in the list of
// names that the model needs.
type Plan struct {
	// Life is the typical span of a life, in the unit of age.
	Life float64 `json:"typical_life"`
	// Pool is the least age between rows: denser observations are averaged.
	Pool float64 `json:"pool"`
	// Step is the usual age between rows, and Gap the most that is not unusual.
	Step float64 `json:"step"`
	Gap  float64 `json:"gap"`
	// Early is the span of age that a unit's baseline is taken over.
	Early    float64  `json:"early"`
	Switches []Switch `json:"switches,omitempty"`
	// Regimes lists the combinations of the switches' levels that were seen. With no
	// switch there is one, which is empty.
	Regimes  [][]int   `json:"regimes"`
	Loads    []Load    `json:"loads,omitempty"`
	Inputs   []Input   `json:"inputs"`
	Envelope *Envelope `json:"envelope,omitempty"`
}

// A Switch is a column whose few levels say how the unit is being run.
type Switch struct {
	Column int       `json:"column"`
	Levels []float64 `json:"levels"`
	// Reach is how far a value may be from its level.
	Reach float64 `json:"reach"`
}

// A Load is a column that does not wear, and moves the inputs smoothly.
type Load struct {
	Column int `json:"column"`
	Scaling
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// A Scaling standardises a column within each regime.
type Scaling struct {
	Log    bool      `json:"log,omitempty"`
	Centre []float64 `json:"centre"`
	Scale  []float64 `json:"scale"`
}

// An Input is a column that says something about wear. All but its Scaling is in
// standardised units.
type Input struct {
	Column int `json:"column"`
	Scaling
	// Response has the effect of each load, and of its square.
	Response []float64 `json:"response,omitempty"`
	// Start is the mean of new units, and Travel their mean change over a life.
	Start  float64 `json:"start"`
	Travel float64 `json:"travel"`
	// Jump is the furthest that a reading is believed to lie from the recent median.
	Jump float64 `json:"jump"`
	// Stuck is how many identical readings in a row mean that the sensor has stuck.
	Stuck int `json:"stuck"`
	// Low and High are the training range with a margin. Slack beyond that, a value is
	// not from a unit of this kind.
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
	Slack float64 `json:"slack"`
}

// level returns the position of the level that a value is at, or −1.
func (s *Switch) level(value float64) int {
	nearest, distance := -1, s.Reach
	for i, level := range s.Levels {
		if d := math.Abs(value - level); d <= distance {
			nearest, distance = i, d
		}
	}
	return nearest
}

// regime returns the one that the switches name, or −1 if they name none.
func (p *Plan) regime(values []float64) int {
	var levels [maxSwitches]int
	for i := range p.Switches {
		levels[i] = p.Switches[i].level(values[p.Switches[i].Column])
	}
	return slices.IndexFunc(p.Regimes, func(r []int) bool { return slices.Equal(r, levels[:len(p.Switches)]) })
}

// standard returns the standardised value, or NaN if it is missing.
func (s *Scaling) standard(value float64, regime int) float64 {
	if !features.Usable(value) || regime < 0 {
		return math.NaN()
	}
	if s.Log {
		value = math.Log(max(value, 1e-300))
	}
	return (value - s.Centre[regime]) / s.Scale[regime]
}

// Raw is the inverse of standardising, in the first regime.
func (s *Scaling) Raw(standard float64) float64 {
	value := s.Centre[0] + standard*s.Scale[0]
	if s.Log {
		return math.Exp(min(value, 130))
	}
	return value
}

// terms appends each load and its square, or returns false if one is missing or far from
// what was seen.
func (p *Plan) terms(values []float64, regime int, terms []float64) ([]float64, bool) {
	for i := range p.Loads {
		l := &p.Loads[i]
		z := l.standard(values[l.Column], regime)
		if !(z >= l.Low && z <= l.High) {
			return terms, false
		}
		terms = append(terms, z, z*z)
	}
	return terms, true
}

// standardise fills z with the inputs. It returns false if the loads do not allow it.
func (p *Plan) standardise(values []float64, regime int, z []float64) bool {
	var buffer [2 * maxLoads]float64
	terms, ok := p.terms(values, regime, buffer[:0])
	if !ok {
		return false
	}
	for j := range p.Inputs {
		input := &p.Inputs[j]
		z[j] = input.standard(values[input.Column], regime)
		for k, response := range input.Response {
			z[j] -= response * terms[k]
		}
	}
	return true
}

// Check reports the first fault in a plan that has been read, given how many columns there are.
func (p *Plan) Check(columns int) error {
	const most = 1e62
	var c method.Checker
	c.Within("typical_life", 1e-30, most, p.Life)
	c.Within("pool", 0, p.Life, p.Pool)
	c.Within("early", 1e-12*p.Life, p.Life, p.Early)
	c.Within("step", 1e-12*p.Life, most, p.Step)
	c.Within("gap", p.Step, most, p.Gap)
	if p.Envelope != nil {
		c.Within("worn", 1e-6, method.Largest, p.Envelope.Worn)
		c.Count("the envelope", len(p.Envelope.Most), envelopeKnots, envelopeKnots)
		c.Within("the envelope", 0, method.Largest, p.Envelope.Most...)
	}
	c.Count("switches", len(p.Switches), 0, maxSwitches)
	c.Count("regimes", len(p.Regimes), 1, maxRegimes)
	c.Count("loads", len(p.Loads), 0, maxLoads)
	c.Count("inputs", len(p.Inputs), 1, MaxInputs)
	for _, s := range p.Switches {
		c.Indexes("a switch", columns, s.Column)
		c.Count("levels", len(s.Levels), 2, maxLevels)
		c.Within("reach", 0, most, s.Reach)
	}
	for _, regime := range p.Regimes {
		for i := 0; c.Count("a regime", len(regime), len(p.Switches), len(p.Switches)) && i < len(regime); i++ {
			c.Indexes("a regime", len(p.Switches[i].Levels), regime[i])
		}
	}
	scaling := func(column int, s Scaling, low, high float64) {
		c.Indexes("a column", columns, column)
		c.Count("centre", len(s.Centre), len(p.Regimes), len(p.Regimes))
		c.Count("scale", len(s.Scale), len(p.Regimes), len(p.Regimes))
		c.Within("centre", -most, most, s.Centre...)
		c.Within("scale", 1e-100, most, s.Scale...)
		c.Within("low", -1e6, 1e6, low)
		c.Within("high", low, 1e6, high)
	}
	for _, l := range p.Loads {
		scaling(l.Column, l.Scaling, l.Low, l.High)
	}
	for _, input := range p.Inputs {
		scaling(input.Column, input.Scaling, input.Low, input.High)
		c.Numbers("response", input.Response, 2*len(p.Loads))
		c.Within("start", input.Low, input.High, input.Start)
		c.That(input.Stuck > 1, "stuck is %d", input.Stuck)
		c.Within("travel", -1e6, 1e6, input.Travel)
		c.Within("jump or slack", 0, method.Largest, input.Jump, input.Slack)
	}
	return c.Err
}
