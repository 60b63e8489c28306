package features

import (
	"math"
	"slices"
)

// A reducer makes features of the samples in one window.
type reducer interface {
	// add takes rows from up to to of the columns that are not nil. Lead says that
	// they come from the lead input's source.
	add(inputs [][]float64, from, to int, lead bool)
	// take fills in the features, appends any notes, and empties the window. It
	// returns false if the asset was not at work in the window.
	take(values []float64, notes []string) ([]string, bool)
	reset()
	saved() any
	consistent() bool
}

// windows is the stage that cuts samples into windows for a reducer.
type windows struct {
	spec           Spec
	reducer        reducer
	duration, step float64 // in the clock's unit
	state          windowState
	values         []float64
}

type windowState struct {
	Odometer  odometer
	Operating bool // the gate's last verdict
	Cycle     float64

	Rows     int     // in the open window
	Start    float64 // its time
	StartAge float64
	Last     float64 // the time of its last row
	Gate     accumulator

	Pool pool
}

func newWindows(spec Spec, r reducer, features int) *windows {
	w := &windows{spec: spec, reducer: r, values: make([]float64, features)}
	if spec.Clock.Tick > 0 {
		w.duration, w.step = spec.Clock.ticks(spec.Window.Duration), spec.Clock.ticks(spec.Step)
	}
	return w
}

func (w *windows) odometer() *odometer { return &w.state.Odometer }
func (w *windows) saved() []any        { return []any{&w.state, w.reducer.saved()} }

func (w *windows) consistent() bool {
	return w.reducer.consistent() && w.state.Pool.consistent(len(w.values)) && len(w.state.Gate.Pending) < chunkSize
}

func (w *windows) add(s Samples, emit func(Observation)) {
	if s.Times == nil {
		w.addAside(s)
		return
	}
	state, gate := &w.state, w.spec.When
	sampleGate, size := gate != nil && !gate.RMS, w.spec.Window.Samples
	if !w.spec.Window.Windowed() {
		size = 1
	}
	// Rows go to the reducer in runs; from is the first that has not gone yet.
	from := 0
	feed := func(to int) {
		w.reducer.add(s.Inputs, from, to, true)
		if gate != nil && gate.RMS && s.Gate != nil {
			state.Gate.add(s.Gate[from:to])
		}
		from = to
	}
	for i, t := range s.Times {
		if sampleGate && s.Gate != nil && Usable(s.Gate[i]) {
			state.Operating = gate.holds(s.Gate[i])
		}
		if sampleGate && !state.Operating {
			w.discard()
			state.Odometer.pause(t, w.spec.Clock)
			from = i + 1
			continue
		}
		newCycle := s.Cycles != nil && s.Cycles[i] != state.Cycle
		if newCycle {
			state.Cycle = s.Cycles[i]
		}
		if state.Rows > 0 && (newCycle || w.duration > 0 && (t < state.Last || w.covers(t))) {
			feed(i)
			if w.covers(t) && !newCycle || w.full() {
				w.close(emit)
			}
			w.discard()
		}

		before := state.Odometer.Age
		state.Odometer.advance(t, w.spec.Clock)
		// On a live line a row may carry only other channels; in a file, a row is
		// a sample even if its cell is empty, which keeps windows in step with it.
		if w.spec.Clock.Live && !Usable(s.Inputs[w.spec.Lead][i]) {
			continue
		}
		if state.Rows == 0 {
			state.Start, state.StartAge = t, before
		}
		state.Rows++
		state.Last = t
		if state.Rows == size {
			feed(i + 1)
			w.close(emit)
		}
	}
	feed(len(s.Times))
}

// addAside takes samples from a source other than the lead input's.
func (w *windows) addAside(s Samples) {
	for _, column := range s.Inputs {
		if column != nil {
			w.reducer.add(s.Inputs, 0, len(column), false)
			break
		}
	}
	switch gate := w.spec.When; {
	case gate == nil:
	case gate.RMS:
		w.state.Gate.add(s.Gate)
	default:
		for _, v := range s.Gate {
			if Usable(v) {
				w.state.Operating = gate.holds(v)
			}
		}
	}
}

// covers reports whether the open window's duration has passed by time t. The
// tolerance keeps a time such as 0.1+0.2 from deciding it.
func (w *windows) covers(t float64) bool {
	return w.duration > 0 && t-w.state.Start >= w.duration*(1-1e-6)
}

// full reports whether a window of a duration has no room for another sample.
func (w *windows) full() bool {
	s := &w.state
	return s.Rows > 1 && w.covers(s.Last+(s.Last-s.Start)/float64(s.Rows-1))
}

func (w *windows) discard() {
	w.state.Rows = 0
	w.state.Gate.reset()
	w.reducer.reset()
}

func (w *windows) close(emit func(Observation)) {
	state := &w.state
	state.Rows = 0
	notes, operating := w.reducer.take(w.values, nil)
	if gate := w.spec.When; gate != nil && gate.RMS {
		if rms := state.Gate.take()[rmsFeature]; Usable(rms) {
			state.Operating = gate.holds(rms)
		}
		operating = operating && state.Operating
	}
	if !operating {
		state.Odometer.Offset += state.Odometer.Age - state.StartAge
		state.Odometer.Age = state.StartAge
		return
	}
	if w.spec.Clock.Untimed {
		state.Odometer.Age++
	}
	o := Observation{Age: state.Odometer.Age, Values: w.values, Notes: notes}
	if w.step == 0 {
		emit(o)
		return
	}
	state.Pool.add(o, math.Floor(o.Age/w.step+1e-9), emit)
}

func (w *windows) interrupt(emit func(Observation)) {
	w.flush(emit)
	w.discard()
	if w.spec.Clock.Live {
		w.state.Odometer.Running = false
	}
}

func (w *windows) flush(emit func(Observation)) {
	if w.full() {
		w.close(emit)
	}
	// A recording has no more to come for its last step, but a live asset has.
	if !w.spec.Clock.Live {
		w.state.Pool.emit(emit)
	}
}

// median returns the median of the usable values, which it reorders, or NaN.
func median(values []float64) float64 {
	values = slices.DeleteFunc(values, func(v float64) bool { return !Usable(v) })
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
