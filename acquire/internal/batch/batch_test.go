package batch

import (
	"slices"
	"testing"

	"wearline/acquire/acquiretest"
)

func TestAStrayTimeIsDroppedAndALastingOneKept(t *testing.T) {
	for name, c := range map[string]struct {
		times, cycles, want []float64
		verdict             Verdict
	}{
		"far ahead":     {[]float64{1, 2, 3, 900, 5, 6}, nil, []float64{1, 2, 3, 5, 6}, Stray},
		"behind":        {[]float64{11, 12, 13, 4, 15}, nil, []float64{11, 12, 13, 15}, Stray},
		"second row":    {[]float64{1, 900, 3, 4}, nil, []float64{1, 3, 4}, Stray},
		"first row":     {[]float64{900, 2, 3}, nil, []float64{2, 3}, Stray},
		"last row":      {[]float64{1, 2, 3, 900}, nil, []float64{1, 2, 3}, InOrder},
		"a pause":       {[]float64{1, 2, 3, 900, 901}, nil, []float64{1, 2, 3, 900, 901}, InOrder},
		"repeats":       {[]float64{0, 0, 10, 10, 20}, nil, []float64{0, 0, 10, 10, 20}, InOrder},
		"a restart":     {[]float64{7, 8, 9, 0, 1}, nil, []float64{7, 8, 9, 0, 1}, Restarted},
		"a new cycle":   {[]float64{7, 8, 9, 0, 1}, []float64{1, 1, 1, 2, 2}, []float64{7, 8, 9, 0, 1}, InOrder},
		"a stray cycle": {[]float64{1, 2, 3, 4, 5}, []float64{1, 1, 71, 1, 1}, []float64{1, 2, 4, 5}, Stray},
	} {
		var sink acquiretest.Sink
		b, verdict := New(&sink, 1, c.cycles != nil), InOrder
		for i, time := range c.times {
			cycle := 0.0
			if c.cycles != nil {
				cycle = c.cycles[i]
			}
			verdict = max(verdict, b.AddChecked(time, cycle, []float64{time}))
		}
		b.Close()
		if got := sink.Rows(); !slices.Equal(got.Times, c.want) || !slices.Equal(got.Values[0], c.want) || verdict != c.verdict {
			t.Errorf("%s: got %v and verdict %d", name, got, verdict)
		}
	}
}
