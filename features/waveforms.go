package features

import (
	"math"
	"slices"
)

// waveforms is the reducer for motors and generic assets.
type waveforms struct {
	inputs []string
	lead   int
	width  int   // features for each input
	carry  int   // windows for which a channel's last values may stand in
	phases []int // positions of ia, ib and ic, if a motor has all three
	state  struct{ Channels []channel }
}

type channel struct {
	Window accumulator
	Last   [timeDomainCount]float64
	Carry  int // windows for which Last may still stand in
}

func newWaveforms(spec Spec) (stage, []string) {
	r := &waveforms{inputs: spec.Inputs, lead: spec.Lead, width: 1}
	r.state.Channels = make([]channel, len(spec.Inputs))
	// In a table of features an empty cell is a missing value, here as in predict.
	if spec.Window.Windowed() || spec.Clock.Live {
		r.carry = maxCarry
	}
	names := slices.Clone(spec.Inputs)
	if spec.Window.Windowed() {
		names, r.width = nil, timeDomainCount
		for _, input := range spec.Inputs {
			for _, feature := range timeDomainNames {
				names = append(names, input+"."+feature)
			}
		}
		phases := []int{slices.Index(spec.Inputs, "ia"), slices.Index(spec.Inputs, "ib"), slices.Index(spec.Inputs, "ic")}
		if spec.Kind == Motor && !slices.Contains(phases, -1) {
			names, r.phases = append(names, "current_unbalance"), phases
		}
	}
	return newWindows(spec, r, len(names)), names
}

func (r *waveforms) saved() any { return &r.state }

func (r *waveforms) consistent() bool {
	return len(r.state.Channels) == len(r.inputs) &&
		!slices.ContainsFunc(r.state.Channels, func(c channel) bool { return len(c.Window.Pending) >= chunkSize })
}

func (r *waveforms) add(inputs [][]float64, from, to int, _ bool) {
	for i, column := range inputs {
		if column != nil {
			r.state.Channels[i].Window.add(column[from:to])
		}
	}
}

func (r *waveforms) reset() {
	for i := range r.state.Channels {
		r.state.Channels[i].Window.reset()
	}
}

func (r *waveforms) take(values []float64, notes []string) ([]string, bool) {
	for i := range r.state.Channels {
		c := &r.state.Channels[i]
		features := c.Window.take()
		switch {
		case Usable(features[0]):
			c.Last, c.Carry = features, r.carry
		// The lead is what is tracked, and a copy would pass for a steady reading.
		case c.Carry > 0 && i != r.lead:
			features = c.Last
			c.Carry--
			notes = append(notes, r.inputs[i]+" has no samples, so its last values are carried forward")
		default:
			notes = append(notes, r.inputs[i]+" has no samples")
		}
		copy(values[i*r.width:], features[:r.width])
	}
	if r.phases != nil {
		rms := func(phase int) float64 { return values[r.phases[phase]*r.width+rmsFeature] }
		values[len(values)-1] = unbalance(rms(0), rms(1), rms(2))
	}
	return notes, true
}

// unbalance is NEMA's measure: the largest departure of a phase from the mean of
// the three, as a share of that mean.
func unbalance(a, b, c float64) float64 {
	mean := (a + b + c) / 3
	return ratio(max(math.Abs(a-mean), math.Abs(b-mean), math.Abs(c-mean)), mean)
}
