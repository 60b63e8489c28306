package file

import (
	"errors"
	"fmt"
	"time"

	"wearline/acquire"
	"wearline/acquire/table"
)

// A replay is one reading of the file.
type replay struct {
	*table.Reader
	clock    acquire.Clock
	channels []int
	axis     *table.Axis // nil if the rows are counted
	cycles   *table.Axis
	rate     float64

	unitColumn  int
	unit, other string
	chosen      bool // the unit was asked for, and not just the first

	rows        int64
	time, cycle float64
	values      []float64
	err         error
}

func open(config Config) (*replay, error) {
	reader, err := table.Open(config.Path)
	if err != nil {
		return nil, err
	}
	r := &replay{Reader: reader, unit: config.Unit, chosen: config.Unit != "", values: make([]float64, len(config.Channels))}
	if err := errors.Join(r.findColumns(config), r.findClock(config)); err != nil {
		return nil, errors.Join(err, reader.Close())
	}
	return r, nil
}

func (r *replay) findColumns(config Config) (err error) {
	for _, channel := range config.Channels {
		column, err := r.Column(channel)
		if err != nil {
			return err
		}
		r.channels = append(r.channels, column)
	}
	r.unitColumn = r.GuessUnit()
	switch {
	case config.UnitColumn != "":
		r.unitColumn, err = r.Column(config.UnitColumn)
	case r.chosen && r.unitColumn < 0:
		err = fmt.Errorf("%s: no header says which column names the unit: set unit_column", config.Path)
	}
	return err
}

func (r *replay) findClock(config Config) (err error) {
	cycle := -1
	if config.Cycle != "" {
		if cycle, err = r.Column(config.Cycle); err != nil {
			return err
		}
		r.cycles = r.Axis(cycle)
	}
	column := r.GuessTime(cycle)
	if config.Time != "" {
		if column, err = r.Column(config.Time); err != nil {
			return err
		}
	}

	r.clock.Cycles, r.rate = cycle >= 0, 1
	switch {
	case config.Rate > 0 && config.Time != "":
		return errors.New("a file is timed by its time or by a rate, not both")
	case config.Rate > 0:
		r.clock.Unit, r.clock.Tick, r.rate = "seconds", time.Second, config.Rate
	case column < 0:
		r.clock.Unit, r.clock.Untimed = "observations", true
	default:
		r.axis = r.Axis(column)
		r.clock.Unit, r.clock.Tick = r.axis.Unit, r.axis.Tick
		unit := config.TimeUnit
		if _, _, known := table.ParseUnit(r.axis.Unit); !known && unit == "" {
			unit = "s"
		}
		if unit != "" && !r.axis.Dates {
			var known bool
			if r.clock.Unit, r.clock.Tick, known = table.ParseUnit(unit); !known {
				return fmt.Errorf("%q is not a unit of time: write us, ms, s, min, h, d or cycles", unit)
			}
		}
	}
	return nil
}

// next reads on to the next row of the unit that has a time.
func (r *replay) next() bool {
	for r.Next() {
		if r.chosen && !r.Is(r.unitColumn, r.unit) {
			continue
		}
		ok := true
		if r.time = float64(r.rows) / r.rate; r.axis != nil {
			r.time, ok = r.axis.Read()
		}
		if ok && r.cycles != nil {
			r.cycle, ok = r.cycles.Read()
		}
		if !ok || !r.sameUnit() {
			if r.err != nil {
				return false
			}
			continue
		}
		for i, column := range r.channels {
			r.values[i] = r.Number(column)
		}
		r.rows++
		return true
	}
	return false
}

// sameUnit reports whether the row is of the file's first unit. One row of another
// is taken for a garbled one, and a second is an error.
func (r *replay) sameUnit() bool {
	switch {
	case r.unitColumn < 0 || r.chosen:
	case r.rows == 0:
		r.unit = r.Text(r.unitColumn)
	case r.Is(r.unitColumn, r.unit):
	case r.Is(r.unitColumn, r.other) && r.other != "":
		r.err = r.Errorf("the file holds more than one unit (%s, then %s): pick one with the source's unit key", r.unit, r.other)
		return false
	default:
		r.other = r.Text(r.unitColumn)
		r.Skip(fmt.Errorf("it is of unit %q, not %q", r.other, r.unit))
		return false
	}
	return true
}
