package file

import (
	"fmt"
	"hash/crc32"

	"wearline/acquire"
	"wearline/acquire/internal/batch"
)

// A player passes a replay's rows to a sink, and reports those whose times are out of line.
type player struct {
	*replay
	path     string
	sink     acquire.Sink
	batch    *batch.Batch
	lastLine int // of the last row that was added
}

// tagOf stands for a row in a position. The table for it is made when it is first needed.
func tagOf(raw []byte) uint32 { return crc32.Checksum(raw, crc32.MakeTable(crc32.Castagnoli)) }

func (p *player) errorf(format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", p.path, p.lastLine, fmt.Errorf(format, args...))
}

// add takes the replay's time, cycle and values, which were written so on this line.
func (p *player) add(raw []byte, line int) error {
	p.batch.Tag = tagOf(raw)
	switch p.batch.AddChecked(p.time, p.cycle, p.values) {
	case batch.Stray:
		p.sink.Reject(p.errorf("skipped a row: %w", batch.ErrStrayTime))
	case batch.Restarted:
		if p.fallsAgain(p.lastLine) {
			return p.errorf("time keeps going back, and rows from a pipe cannot be sorted: save them to a file")
		}
		p.sink.Reject(p.errorf("time goes back, which is taken as a restart of the clock; if it restarts with each cycle, set cycle, and if the rows are only out of order, sort: true"))
	case batch.InOrder:
	}
	p.lastLine = line
	return nil
}

// addRun takes as many of the next rows as can be read at once.
func (p *player) addRun() error {
	run := p.nextRun()
	count := len(run.Times)
	first := p.Line() - count + 1
	for row := 0; row < count; row++ {
		if to := p.batch.Steady(run, row); to > row {
			p.batch.AddRun(run, row, to)
			if row, p.lastLine = to, first+to-1; row == count {
				break
			}
		}
		p.time, p.cycle = run.Times[row], run.Row(row, p.values)
		if err := p.add(p.ahead.Raw(row), first+row); err != nil {
			return err
		}
	}
	return nil
}
