package batch

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"wearline/acquire"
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

// A tape writes down each block.
type tape []string

func (t *tape) Deliver(block *acquire.Block) { *t = append(*t, fmt.Sprint(*block)) }
func (t *tape) Reject(error)                 {}

func TestARunGivesWhatItsRowsDo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	run := &Run{Values: make([][]float64, 1), Tag: func(row int) uint32 { return uint32(row * row) }}
	for row, time := 0, 0.0; row < 3*size; row++ {
		time += []float64{1, 0, 2.5, 40, -9}[random.IntN(5)*(random.IntN(20)/19)]
		run.Times, run.Cycles, run.Values[0] = append(run.Times, time), append(run.Cycles, float64(row/700)), append(run.Values[0], float64(row))
	}
	for mode := range 4 {
		var tapes [2]tape
		for way := range tapes {
			b := New(&tapes[way], 1, true)
			judged := func(row int, verdict Verdict) bool {
				tapes[way] = append(tapes[way], fmt.Sprint(row, verdict))
				return true
			}
			if b.skips = mode/2 == 1; mode%2 == 1 {
				b.OnRow = func(p acquire.Position) { tapes[way] = append(tapes[way], fmt.Sprint(p)) }
			}
			if way == 1 {
				b.AddRunChecked(run, 0, 1500, judged)
				b.AddRunChecked(run, 1500, len(run.Times), judged)
			}
			for row := 0; row < len(run.Times) && way == 0; row++ {
				b.Tag = run.Tag(row)
				if verdict := b.AddChecked(run.Times[row], run.Cycles[row], run.Values[0][row:row+1]); verdict != InOrder {
					judged(row, verdict)
				}
			}
			b.Close()
		}
		if len(tapes[0]) < 3 || !slices.Equal(tapes[0], tapes[1]) {
			t.Errorf("mode %d: the blocks, positions or verdicts differ", mode)
		}
	}
}
