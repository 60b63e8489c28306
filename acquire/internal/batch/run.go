package batch

// A Run is consecutive rows, column by column.
type Run struct {
	Times, Cycles []float64 // the latter is nil if there are none
	Values        [][]float64
	// Tag, if set, is [Batch.Tag] for a row. It is called only for those that a position needs.
	Tag func(row int) uint32
}

// Steady returns where the rows of a run end, from one on, that [Batch.AddChecked] would append without more ado.
func (b *Batch) Steady(run *Run, from int) (to int) {
	if b.holding || b.skips || b.block.End.Rows == 0 {
		return from
	}
	last, step := b.last.time, b.step
	for to = from; to < len(run.Times); to++ {
		rise := run.Times[to] - last
		if jumps(rise, step) || run.Cycles != nil && run.Cycles[to] != b.last.cycle {
			break
		}
		if last = run.Times[to]; rise > 0 {
			step = rise
		}
	}
	return to
}

// AddRun is [Batch.Add] for some rows of a run. It marks no skips.
func (b *Batch) AddRun(run *Run, from, to int) {
	for from < to {
		end := min(to, from+size-len(b.block.Times))
		for row := from; row < end && run.Tag != nil; row++ {
			if b.OnRow == nil {
				row = max(row, end-len(b.tags))
			}
			b.mark(run.Tag(row), b.block.End.Rows+int64(row-from+1))
		}
		for row := end - 1; row >= from; row-- {
			before := b.last.time
			if row > from {
				before = run.Times[row-1]
			}
			if run.Times[row] > before {
				b.step = run.Times[row] - before
				break
			}
		}
		b.last.time, b.block.End.Rows = run.Times[end-1], b.block.End.Rows+int64(end-from)
		if b.block.Times = append(b.block.Times, run.Times[from:end]...); b.cycles {
			b.last.cycle, b.block.Cycles = run.Cycles[end-1], append(b.block.Cycles, run.Cycles[from:end]...)
		}
		for i, column := range run.Values {
			b.block.Values[i] = append(b.block.Values[i], column[from:end]...)
		}
		if from = end; len(b.block.Times) == size {
			b.Deliver()
		}
	}
}

// Row returns the cycle of a row, and fills in its values.
func (run *Run) Row(row int, values []float64) (cycle float64) {
	for i, column := range run.Values {
		values[i] = column[row]
	}
	if run.Cycles == nil {
		return 0
	}
	return run.Cycles[row]
}
