package features

import "math"

// A Bearing says how often a defect on each of its parts is struck, for each turn of the
// shaft. Makers list these orders; a part whose order is zero is left out.
type Bearing struct {
	OuterRace float64 // BPFO
	InnerRace float64 // BPFI
	// BallSpin is BSF, the turns of a ball. Its defect meets a race twice in each.
	BallSpin float64
	Cage     float64 // FTF
}

// NewBearing works out the orders of a bearing whose inner ring turns. The diameters are
// in any one unit, and the contact angle is in degrees.
func NewBearing(balls int, ballDiameter, pitchDiameter, contactAngle float64) Bearing {
	slip := ballDiameter / pitchDiameter * math.Cos(contactAngle*math.Pi/180)
	return Bearing{
		OuterRace: float64(balls) * (1 - slip) / 2,
		InnerRace: float64(balls) * (1 + slip) / 2,
		BallSpin:  pitchDiameter / ballDiameter * (1 - slip*slip) / 2,
		Cage:      (1 - slip) / 2,
	}
}

// A defect is one that a bearing can have.
type defect struct {
	name  string
	order float64 // strikes for each turn of the shaft
}

func (b Bearing) defects() (known []defect) {
	for _, d := range []defect{{"bpfo", b.OuterRace}, {"bpfi", b.InnerRace}, {"bsf", 2 * b.BallSpin}, {"ftf", b.Cage}} {
		if d.order > 0 {
			known = append(known, d)
		}
	}
	return known
}
