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

// Windows cuts each unit's rows into windows of a size, and writes the features of
// the columns. It returns how many rows were left over.
func Windows(t *Table, columns []int, size int, out Output[Window]) (left int, err error) {
	// An extractor for each column, so that none is ever carried forward for another.
	var units [][]*features.Extractor
	var window Window
	collect := func(o features.Observation) { window.Values = append(window.Values, o.Values...) }
	sample := features.Samples{Times: []float64{0}, Inputs: [][]float64{{0}}}
	written := false
	var latest []float64 // time of each unit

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
			units, latest = append(units, extractors), append(latest, time)
		}
		if err != nil {
			return 0, err
		}
		if index < 0 {
			continue
		}
		if time < latest[index] && t.Streams() {
			return 0, t.Errorf("%s goes back: %s, or take them as they come with --time none", t.Columns()[t.time], cannotSort)
		}
		latest[index] = time
		for i, column := range columns {
			sample.Inputs[0][0] = t.Number(column)
			units[index][i].Add(sample, collect)
		}
		if left++; len(window.Values) == 0 || t.Err() != nil {
			continue
		}
		window.Labels = t.rowLabels()
		if err = out.Write(window); err == nil && t.Waiting() {
			err = out.Flush()
		}
		if err != nil {
			return 0, err
		}
		left, written, window.Values = left-size, true, window.Values[:0]
	}
	if t.Err() == nil && !written {
		return 0, t.Errorf("the table has ended, and no unit has the %d rows of one window: choose a smaller --window", size)
	}
	return left, t.Err()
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
