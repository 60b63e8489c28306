package features

import "math"

// A spectrum is taken of the first mostCaptured samples of a window, if it has fewestCaptured.
const fewestCaptured, mostCaptured = 64, 1 << 15

// A capture keeps one input's samples for a spectrum, and what their times say of its rate.
type capture struct {
	Samples []float32 // less the first, so that an offset costs no precision
	Pivot   float64
	// The times of the first and last samples, and the longest between two. They stay
	// zero for a source other than the lead's.
	First, Last, Longest float64
}

func (c *capture) reset() { *c = capture{Samples: c.Samples[:0]} }

// add takes the usable samples. Their times may be nil.
func (c *capture) add(times, samples []float64) {
	kept, last, longest := c.Samples, c.Last, c.Longest
	for i, v := range samples {
		if !Usable(v) || len(kept) == mostCaptured {
			continue
		}
		var t float64
		if times != nil {
			t = times[i]
		}
		if len(kept) == 0 {
			c.Pivot, c.First, last = v, t, t
		}
		if step := math.Abs(t - last); step > longest {
			longest = step
		}
		kept, last = append(kept, float32(v-c.Pivot)), t
	}
	c.Samples, c.Last, c.Longest = kept, last, longest
}

// rate returns the samples a second that the times show, or NaN if there is a pause in
// them. Live times may be those of arrival, which come in bursts.
func (c *capture) rate(clock Clock) float64 {
	steps, span, pause := float64(len(c.Samples)-1), c.Last-c.First, 0.02
	if clock.Live {
		pause = 0.2
	}
	if span <= 0 || c.Longest > max(1.5/steps, pause)*span {
		return math.NaN()
	}
	return ratio(steps, span*clock.Tick.Seconds())
}
