package seriallines

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"wearline/acquire"
	"wearline/acquire/internal/batch"
)

// A reading turns the lines from one opening of the port into rows.
type reading struct {
	*Source
	sink    acquire.Sink
	parser  *parser
	rows    *batch.Batch
	run     batch.Run
	clock   deviceClock
	midLine bool // the start of the present line may have been missed

	// The times of the last two reads, and what each byte of the latter took, in hours.
	before, now, perByte float64
}

// arrival times a line that has so many bytes after it. Lines that arrive together were sent over the time since the last read.
func (r *reading) arrival(after int) float64 {
	if hours := r.now - r.perByte*float64(after); hours > r.before {
		return hours
	}
	return r.before
}

// takeLines takes the whole lines of some data, and returns the rest.
func (r *reading) takeLines(data []byte) []byte {
	for {
		end := bytes.IndexAny(data, "\r\n")
		if end < 0 {
			return data
		}
		line := bytes.TrimSpace(data[:end])
		sound := len(line) > 0 && (!r.midLine || r.parser.provesWhole(line))
		if data, r.midLine = data[end+1:], false; !sound {
			continue
		}
		values, err := r.parser.parse(line)
		if values != nil {
			err = r.add(values, r.arrival(len(data)))
		}
		r.reject(line, err)
		data = r.takeRun(bytes.TrimPrefix(data, []byte("\n")))
	}
}

// takeRun takes as many lines as can be parsed at once, and returns the rest.
func (r *reading) takeRun(data []byte) []byte {
	count, lines := r.parser.parseRun(data), &r.parser.rows
	if count == 0 {
		return data
	}
	r.run.Times, r.run.Values = r.run.Times[:0], r.parser.columns
	for row := range count {
		r.run.Times = append(r.run.Times, r.arrival(len(data)-lines.End(row)))
	}
	if len(r.wanted) == len(r.config.Channels) {
		r.rows.AddRun(&r.run, 0, count)
		return data[lines.End(count-1):]
	}
	for row, arrived := range r.run.Times {
		r.run.Row(row, r.parser.values)
		if err := r.add(r.parser.values, arrived); err != nil {
			r.reject(bytes.TrimSpace(lines.Line(row)), err)
		}
	}
	return data[lines.End(count-1):]
}

func (r *reading) reject(line []byte, cause error) {
	if cause != nil {
		r.sink.Reject(fmt.Errorf("skipped the line %q: %w", line[:min(len(line), 60)], cause))
	}
}

// add takes a line's values, and the time of its arrival.
func (r *reading) add(values []float64, hours float64) error {
	count, cycle, sound := len(r.config.Channels), 0.0, true
	if len(values) == count {
		r.rows.Add(hours, 0, values)
		return nil
	}
	if slices.ContainsFunc(values[count:], math.IsNaN) {
		return errors.New("it lacks its time or cycle")
	}
	if r.config.Time != "" {
		hours, sound = r.clock.steady(values[count]*r.deviceHours, hours)
	}
	if r.config.Cycle != "" {
		cycle = values[len(values)-1]
	}
	if !sound || r.rows.AddChecked(hours, cycle, values[:count]) == batch.Stray {
		r.sink.Reject(fmt.Errorf("skipped a line: %w", batch.ErrStrayTime))
	}
	return nil
}
