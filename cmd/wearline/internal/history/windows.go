package history

import (
	"errors"
	"fmt"

	"wearline/acquire/table"
	"wearline/features"
)

// A Window is the features of one run of a unit's rows.
type Window struct {
	// Labels holds the unit and the time of the last row, as [Table.Labels] names them.
	Labels []string
	Names  []string
	Values []float64
}

// longestRun is the most rows that are read at once.
const longestRun = 1024

// Windows cuts each unit's rows into windows of a size, and writes the features of
// the columns. It returns how many rows were left over.
func Windows(t *Table, columns []int, size int, out Output[Window]) (left int, err error) {
	// An extractor for each column, so that none is ever carried forward for another.
	var units [][]*features.Extractor
	var window Window
	collect := func(o features.Observation) { window.Values = append(window.Values, o.Values...) }
	// Windows count rows, so the times are all zero.
	sample, zeros := features.Samples{Inputs: make([][]float64, 1)}, make([]float64, min(size, longestRun))
	add := func(extractor *features.Extractor, values []float64) {
		sample.Times, sample.Inputs[0] = zeros[:len(values)], values
		extractor.Add(sample, collect)
	}
	one, run := make([]float64, 1), t.NewRun([]*table.Axis{t.axis}, columns, []int{t.unit})
	written := false
	var latest []float64 // time of each unit
	var open []int       // rows in its window

	// Windows count rows, so the file's own order is the right one for a clock that restarts.
	if err := t.order(); errors.Is(err, table.ErrRestarts) {
		t.warn(fmt.Errorf("the rows are taken as they come: %w", err))
	} else if err != nil {
		return 0, err
	}
	for t.Next() {
		time, timed := t.rowTime()
		if !timed {
			continue
		}
		index, err := t.rowUnit()
		if index == len(units) {
			var extractors []*features.Extractor
			extractors, window.Names, err = newExtractors(t.Names(columns), size)
			units, latest, open = append(units, extractors), append(latest, time), append(open, 0)
		}
		if err != nil {
			return 0, err
		}
		if index < 0 {
			continue
		}
		if time < latest[index] && t.Streams() {
			return 0, t.goesBack(t.Line())
		}
		latest[index] = time
		for i, column := range columns {
			one[0] = t.Number(column)
			add(units[index][i], one)
		}
		if open[index]++; len(window.Values) == 0 || t.Err() != nil {
			// The window's last row is left for Next, since it gives the labels.
			n := run.Read(min(size-open[index]-1, longestRun))
			for i := 0; i < len(columns) && n > 0; i++ {
				add(units[index][i], run.Values[i])
			}
			for row := 0; row < n && t.axis != nil && t.Streams(); row++ {
				if run.Times[0][row] < latest[index] {
					return 0, t.goesBack(t.Line() - n + row + 1)
				}
				latest[index] = run.Times[0][row]
			}
			open[index] += n
			continue
		}
		window.Labels = t.rowLabels()
		if err = out.Write(window); err == nil && t.Waiting() {
			err = out.Flush()
		}
		if err != nil {
			return 0, err
		}
		open[index], written, window.Values = 0, true, window.Values[:0]
	}
	if t.Err() == nil && !written {
		return 0, t.Errorf("the table has ended, and no unit has the %d rows of one window: choose a smaller --window", size)
	}
	for _, rows := range open {
		left += rows
	}
	return left, t.Err()
}

func (t *Table) goesBack(line int) error {
	return fmt.Errorf("%s:%d: %s goes back: %s, or take them as they come with --time none", t.Name(), line, t.Columns()[t.time], cannotSort)
}

func newExtractors(columns []string, size int) (extractors []*features.Extractor, names []string, err error) {
	for _, column := range columns {
		extractor, err := features.NewExtractor(features.Spec{
			Kind: features.Generic, Inputs: []string{column},
			Clock: features.Clock{Untimed: true}, Window: features.Window{Samples: size},
		})
		if err != nil {
			return nil, nil, err
		}
		extractors, names = append(extractors, extractor), append(names, extractor.Names()...)
	}
	return extractors, names, nil
}
