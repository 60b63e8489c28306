package condition

import (
	"math"

	"wearline/models/internal/method"
	"wearline/models/internal/robust"
)

// envelopeKnots are spread evenly over a typical life.
const envelopeKnots = 16

// An Envelope is the most wear that any training unit had at each age. A unit beyond it is wearing
// in a way that no method has seen, and each would go by its age.
type Envelope struct {
	// Worn is the usual wear at failure, and Most is by the end of each part of a typical life.
	Worn float64   `json:"worn"`
	Most []float64 `json:"most"`
}

// wear is how far a row has come from the fleet's start, in the direction of the fleet's travel. It
// does not use the unit's baseline, which would hide wear that came early.
func (p *Plan) wear(row *method.Row) float64 {
	var moved, travels float64
	for j, input := range p.Inputs {
		moved, travels = moved+input.Travel*(row.Smooth[j]-input.Start), travels+input.Travel*input.Travel
	}
	return moved / (travels + 1e-12)
}

func (p *Plan) knot(row *method.Row) int { return int(min(row.Lived/p.Life, 1) * envelopeKnots) }

// FitEnvelope sets the plan's, unless the units fail at levels of wear too unlike to tell by.
func (p *Plan) FitEnvelope(set *method.Set) {
	var ends []float64
	for _, u := range set.Failed() {
		ends = append(ends, p.wear(u.Last()))
	}
	e := Envelope{Worn: method.Round(robust.Median(ends)), Most: make([]float64, envelopeKnots)}
	for i := range ends {
		ends[i] -= e.Worn
	}
	if spread := robust.Spread(ends); e.Worn < 3*spread || e.Worn < 1e-3 {
		return
	}
	margin := e.Worn * (0.15 + 1/float64(len(set.Units)))
	for _, u := range set.Units {
		for i := range u.Rows {
			wear := p.wear(&u.Rows[i]) + margin
			for k := p.knot(&u.Rows[i]); k < envelopeKnots && wear > e.Most[k]; k++ {
				e.Most[k] = method.Round(wear)
			}
		}
	}
	p.Envelope = &e
}

// Overworn returns the share of the way to failure that a row has come, if that is beyond the
// envelope, and otherwise 0.
func (p *Plan) Overworn(row *method.Row) float64 {
	if k := p.knot(row); p.Envelope != nil && k < envelopeKnots && p.wear(row) > p.Envelope.Most[k] {
		return math.Min(p.wear(row)/p.Envelope.Worn, 1)
	}
	return 0
}
