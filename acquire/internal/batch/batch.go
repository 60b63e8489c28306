// Package batch gathers rows into blocks for the drivers.
package batch

import (
	"errors"

	"wearline/acquire"
)

// size is the most rows in a block.
const size = 1024

// ErrStrayTime is the reason for dropping a row whose time or cycle number is out
// of line with the rows on both sides.
var ErrStrayTime = errors.New("its time or cycle is out of line with the rows around it")

// A Batch collects rows and hands them to a sink in blocks. It allocates nothing
// once its first block is full.
type Batch struct {
	// Mark goes into the position of each block.
	Mark uint32

	sink   acquire.Sink
	block  acquire.Block
	cycles bool

	last, held row
	holding    bool
	step       float64 // the last rise in time
}

type row struct {
	time, cycle float64
	values      []float64
}

// New returns an empty batch.
func New(sink acquire.Sink, channels int, cycles bool) *Batch {
	return &Batch{sink: sink, cycles: cycles, block: acquire.Block{Values: make([][]float64, channels)}}
}

// Add appends a row whose time is trusted.
func (b *Batch) Add(time, cycle float64, values []float64) {
	if time > b.last.time && b.block.End.Rows > 0 {
		b.step = time - b.last.time
	}
	b.last.time, b.last.cycle = time, cycle
	b.block.End.Rows++
	b.block.Times = append(b.block.Times, time)
	if b.cycles {
		b.block.Cycles = append(b.block.Cycles, cycle)
	}
	for i, v := range values {
		b.block.Values[i] = append(b.block.Values[i], v)
	}
	if len(b.block.Times) == size {
		b.Deliver()
	}
}

// A Verdict is what AddChecked found out about the row before the one it was given.
type Verdict int

// The verdicts.
const (
	InOrder   Verdict = iota
	Stray             // it was dropped
	Restarted         // time went back there for good, with no new cycle
)

// AddChecked appends a row whose time or cycle may be garbled. One wrong digit
// would add years to an asset's age, so a row that jumps waits for the next to
// show whether the jump lasts.
func (b *Batch) AddChecked(time, cycle float64, values []float64) (verdict Verdict) {
	if held := b.held; b.holding {
		between := b.last.time <= held.time && held.time <= time && held.cycle == cycle
		switch resumes := time >= b.last.time && cycle == b.last.cycle; {
		case resumes && !between:
			b.holding, verdict = false, Stray
		case held.time < b.last.time && held.cycle == b.last.cycle:
			verdict = Restarted
		}
		b.release()
	}
	rise := time - b.last.time
	if b.block.End.Rows > 0 && (rise < 0 || rise > 3*b.step || cycle != b.last.cycle) {
		b.held, b.holding = row{time, cycle, append(b.held.values[:0], values...)}, true
	} else {
		b.Add(time, cycle, values)
	}
	return verdict
}

func (b *Batch) release() {
	if b.holding {
		b.holding = false
		b.Add(b.held.time, b.held.cycle, b.held.values)
	}
}

// Gap says that samples have been lost after the rows so far.
func (b *Batch) Gap() {
	b.Close()
	b.block.Gap = true
}

// Deliver hands over the rows so far, but for one that is waiting to be checked.
func (b *Batch) Deliver() {
	if len(b.block.Times) == 0 {
		return
	}
	b.block.End.Mark = b.Mark
	b.sink.Deliver(&b.block)
	b.block.Times, b.block.Gap = b.block.Times[:0], false
	if b.cycles {
		b.block.Cycles = b.block.Cycles[:0]
	}
	for i := range b.block.Values {
		b.block.Values[i] = b.block.Values[i][:0]
	}
}

// Close hands over every row.
func (b *Batch) Close() {
	b.release()
	b.Deliver()
}
