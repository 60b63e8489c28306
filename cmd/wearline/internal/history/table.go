// Package history reads a table as the histories of its units, and runs trackers and
// extractors over them as the rows come.
package history

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"wearline/acquire/table"
)

// maxUnits bounds memory when the wrong column is taken for the unit.
const maxUnits = 50_000

// Columns names a table's unit and time columns. An empty name is guessed, and
// "none" says that there is no such column.
type Columns struct{ Unit, Time string }

// A Table is one whose rows belong to units.
type Table struct {
	*table.Reader
	unit, time int // columns, or −1
	axis       *table.Axis

	names   []string // of the units, in order of appearance
	indexes map[string]int
	current int
}

// Open reads a table's header.
func Open(path string, columns Columns) (*Table, error) {
	reader, err := table.Open(path)
	if err != nil {
		return nil, err
	}
	t := &Table{Reader: reader, indexes: map[string]int{}}
	if t.unit, err = t.find(columns.Unit, reader.GuessUnit()); err == nil {
		t.time, err = t.find(columns.Time, reader.GuessTime(t.unit))
	}
	if err != nil {
		return nil, errors.Join(err, reader.Close())
	}
	if t.time >= 0 {
		t.axis = reader.Axis(t.time)
	}
	return t, nil
}

func (t *Table) find(name string, guess int) (int, error) {
	switch name {
	case "":
		return guess, nil
	case "none":
		return -1, nil
	}
	return t.Column(name)
}

// Signals returns the columns of numbers that have a name, and neither name the unit nor count time.
func (t *Table) Signals() (columns []int) {
	excluded := []int{t.unit, t.time}
	for clock := t.GuessTime(excluded...); clock >= 0; clock = t.GuessTime(excluded...) {
		excluded = append(excluded, clock)
	}
	for column := range t.Columns() {
		if !slices.Contains(excluded, column) && t.Numeric(column) && t.Columns()[column] != "" && !t.ownResult(column) {
			columns = append(columns, column)
		}
	}
	return columns
}

// AgeUnit returns the unit of the ages that the table gives.
func (t *Table) AgeUnit() string {
	if t.axis == nil {
		return "observations"
	}
	if t.exported() && t.time == t.header("age") {
		return cmp.Or(t.First(t.header("age_unit")), t.axis.Unit)
	}
	return t.axis.Unit
}

// Find returns the columns with these names, or an error that names all that are absent.
func (t *Table) Find(names []string) (columns []int, err error) {
	var absent []string
	for _, name := range names {
		column, problem := t.Column(name)
		if columns = append(columns, column); problem != nil {
			absent, err = append(absent, name), problem
		}
	}
	if len(absent) > 1 {
		err = fmt.Errorf("%w; in all it lacks %s", err, strings.Join(absent, ", "))
	}
	return columns, err
}

// Labels returns the headers of the unit and time columns, of those that there are.
func (t *Table) Labels() []string {
	return t.labels(func(column int) string { return t.Columns()[column] })
}

func (t *Table) labels(text func(column int) string) (labels []string) {
	for _, column := range []int{t.unit, t.time} {
		if column >= 0 {
			labels = append(labels, text(column))
		}
	}
	return labels
}

// Names returns the headers of these columns.
func (t *Table) Names(columns []int) (names []string) {
	for _, column := range columns {
		names = append(names, t.Columns()[column])
	}
	return names
}

// rowTime returns the row's time, or 0 if the table has none, and false if the row is to be skipped.
func (t *Table) rowTime() (float64, bool) {
	if t.axis == nil {
		return 0, true
	}
	return t.axis.Read()
}

// rowUnit returns the number of the row's unit, counting from 0 in order of
// appearance, or −1 if the row is to be skipped.
func (t *Table) rowUnit() (int, error) {
	if len(t.names) > 0 && (t.unit < 0 || t.Is(t.unit, t.names[t.current])) {
		return t.current, nil
	}
	name := "1"
	if t.unit >= 0 {
		name = t.Text(t.unit)
	}
	index, known := t.indexes[name]
	switch {
	case name == "":
		t.Skip(fmt.Errorf("column %s names no unit", t.Columns()[t.unit]))
		return -1, nil
	case !known && len(t.names) == maxUnits:
		return -1, t.Errorf("column %s names over %d units: choose another with --unit", t.Columns()[t.unit], maxUnits)
	case !known:
		index = len(t.names)
		t.names, t.indexes[name] = append(t.names, name), index
	}
	t.current = index
	return index, nil
}
