package config

import (
	"wearline/features"
)

// Motor holds a motor's own settings.
type Motor struct {
	Place
	SpeedRPM      float64   `yaml:"speed_rpm"`
	SampleRateHz  float64   `yaml:"sample_rate_hz"`
	VibrationUnit string    `yaml:"vibration_unit"`
	BandsHz       []float64 `yaml:"bands_hz"`
	EnvelopeHz    []float64 `yaml:"envelope_hz"`
	Bearing       *Bearing  `yaml:"bearing"`
}

// Bearing gives either a bearing's dimensions or its defects' orders.
type Bearing struct {
	Place
	Balls           int     `yaml:"balls"`
	BallDiameter    float64 `yaml:"ball_diameter"`
	PitchDiameter   float64 `yaml:"pitch_diameter"`
	ContactAngleDeg float64 `yaml:"contact_angle_deg"`

	BPFO float64 `yaml:"bpfo"`
	BPFI float64 `yaml:"bpfi"`
	BSF  float64 `yaml:"bsf"`
	FTF  float64 `yaml:"ftf"`
}

func (m *Motor) spec() (spec features.MotorSpec, err error) {
	spec = features.MotorSpec{SampleRate: m.SampleRateHz, VibrationUnit: m.VibrationUnit, Bands: m.BandsHz, Speed: m.SpeedRPM}
	if copy(spec.Envelope[:], m.EnvelopeHz); m.EnvelopeHz != nil && len(m.EnvelopeHz) != 2 {
		return spec, m.errorf("envelope_hz", "it is the two ends of a band, as in [2000, 4000]")
	}
	if m.Bearing != nil {
		spec.Bearing, err = m.Bearing.orders()
	}
	return spec, err
}

func (b *Bearing) orders() (features.Bearing, error) {
	orders := features.Bearing{OuterRace: b.BPFO, InnerRace: b.BPFI, BallSpin: b.BSF, Cage: b.FTF}
	measured := b.has("balls") || b.has("ball_diameter") || b.has("pitch_diameter") || b.has("contact_angle_deg")
	switch {
	case measured == (orders != features.Bearing{}):
		return orders, b.errorf("", "give either balls, ball_diameter and pitch_diameter, or some of bpfo, bpfi, bsf and ftf")
	case max(b.BPFO, b.BPFI, b.BSF) > 50 || b.FTF >= 1:
		return orders, b.errorf("", "these are for each turn of the shaft, and not in Hz: divide a frequency by the shaft's")
	case !measured:
		return orders, nil
	case b.Balls < 3 || b.BallDiameter == 0 || b.BallDiameter >= b.PitchDiameter || b.ContactAngleDeg > 90:
		return orders, b.errorf("", "it needs 3 or more balls, a ball_diameter below its pitch_diameter, and a contact angle of at most 90")
	}
	return features.NewBearing(b.Balls, b.BallDiameter, b.PitchDiameter, b.ContactAngleDeg), nil
}
