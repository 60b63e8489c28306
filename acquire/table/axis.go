package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// An Axis reads a column of times, which are numbers or dates.
type Axis struct {
	// Unit is what the header says of the times' unit, or else the header itself.
	Unit string
	// Tick is the length of that unit, if it is a known length of time.
	Tick time.Duration
	// Dates says that the column holds dates, which are read as hours since the first.
	Dates bool

	reader *Reader
	column int
	origin *time.Time
}

// Axis returns a reader of the times in a column.
func (r *Reader) Axis(column int) *Axis {
	a := &Axis{reader: r, column: column}
	a.Dates = slices.ContainsFunc(r.sample, func(row []string) bool {
		if column >= len(row) {
			return false
		}
		_, ok := parseDate(row[column])
		return ok
	})
	name := r.columns[column]
	if a.Dates {
		name = "hours"
	}
	words := wordsOf(name)
	var known bool
	if len(words) > 0 {
		a.Unit, a.Tick, known = ParseUnit(words[len(words)-1])
	}
	switch {
	case known:
	case r.layout.header:
		a.Unit = name
	case column == 1 && r.counted() && len(r.columns) == cmapssColumns:
		a.Unit = "cycles"
	default:
		a.Unit = "time"
	}
	return a
}

// Read returns the row's time. If it has none, the row is reported as skipped.
func (a *Axis) Read() (float64, bool) {
	r := a.reader
	if a.Dates {
		if date, ok := parseDate(r.Text(a.column)); ok {
			if a.origin == nil {
				a.origin = &date
			}
			return date.Sub(*a.origin).Hours(), true
		}
	} else if value, _ := parseNumber(r.cells[a.column], r.layout.decimalComma); !math.IsNaN(value) {
		return value, true
	}
	r.Skip(fmt.Errorf("%w: write a number, or a date as 2024-01-31 13:45:00", r.notA("time", a.column)))
	return 0, false
}

// ParseUnit recognises a unit of age, such as "h" or "cycles". It returns the
// unit's usual name, and its length if it is a length of time.
func ParseUnit(word string) (name string, tick time.Duration, ok bool) {
	switch strings.ToLower(word) {
	case "us", "µs", "micros", "microseconds":
		return "microseconds", time.Microsecond, true
	case "ms", "millis", "milliseconds":
		return "milliseconds", time.Millisecond, true
	case "s", "sec", "secs", "second", "seconds":
		return "seconds", time.Second, true
	case "min", "mins", "minute", "minutes":
		return "minutes", time.Minute, true
	case "h", "hr", "hrs", "hour", "hours":
		return "hours", time.Hour, true
	case "d", "day", "days":
		return "days", 24 * time.Hour, true
	case "cycle", "cycles":
		return "cycles", 0, true
	case "sample", "samples":
		return "samples", 0, true
	}
	return "", 0, false
}

// Only spellings that begin with the year: 01/02/2024 could be either of two days.
var dateLayouts = []string{
	"2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05Z0700", "2006-01-02 15:04:05",
	"2006-01-02 15:04", "2006-01-02",
}

var dateMarks = strings.NewReplacer("/", "-", "T", " ")

func parseDate(cell string) (time.Time, bool) {
	if len(cell) < len(time.DateOnly) || cell[4] != '-' && cell[4] != '/' {
		return time.Time{}, false
	}
	cell = dateMarks.Replace(cell)
	for _, layout := range dateLayouts {
		if date, err := time.Parse(layout, cell); err == nil {
			return date, true
		}
	}
	return time.Time{}, false
}

// wordsOf splits a header such as "Time (s)" into words in lower case.
func wordsOf(header string) []string {
	return strings.FieldsFunc(strings.ToLower(header), func(c rune) bool { return !unicode.IsLetter(c) && !unicode.IsDigit(c) })
}

// cmapssColumns is the width of NASA's turbofan files, whose second column counts cycles.
const cmapssColumns = 26

// counted reports whether a table with no header begins as NASA's do: with a unit's number,
// and a count that rises by one within each unit.
func (r *Reader) counted() bool {
	if r.layout.header || len(r.columns) < 3 || len(r.sample) < 3 {
		return false
	}
	var unit, count, runs int
	for i, row := range r.sample {
		if len(row) < 2 {
			return false
		}
		nextUnit, unitErr := strconv.Atoi(row[0])
		nextCount, countErr := strconv.Atoi(row[1])
		if i == 0 || nextUnit != unit {
			runs++
		} else if nextCount != count+1 {
			return false
		}
		if unit, count = nextUnit, nextCount; unitErr != nil || countErr != nil {
			return false
		}
	}
	return 2*runs < len(r.sample)
}

// GuessUnit returns the column whose header, or else whose content, says that it names the
// unit, or −1.
func (r *Reader) GuessUnit() int {
	if r.counted() {
		return 0
	}
	things := []string{"unit", "asset", "cell", "battery", "device", "engine", "machine", "specimen", "serial"}
	at := slices.IndexFunc(r.columns, func(header string) bool {
		words := wordsOf(header)
		return len(words) > 0 && slices.Contains(things, words[0]) && isLabel(words[1:])
	})
	if at >= 0 {
		return at
	}
	// A column called id names the unit only if it does not number the rows.
	at = slices.IndexFunc(r.columns, func(header string) bool { return plainName(header) == "id" })
	if at < 0 || len(r.sample) < 2 || at >= min(len(r.sample[0]), len(r.sample[1])) || r.sample[0][at] != r.sample[1][at] {
		return -1
	}
	return at
}

// isLabel reports whether the words after a noun only make it a name or a number.
func isLabel(words []string) bool {
	return len(words) == 0 || len(words) == 1 && slices.Contains([]string{"id", "name", "no", "nr", "num", "number", "index"}, words[0])
}

// GuessTime returns the first column, other than those excluded, whose header says
// that it holds time or age, or −1.
func (r *Reader) GuessTime(excluded ...int) int {
	if r.counted() && !slices.Contains(excluded, 1) {
		return 1
	}
	clocks := []string{"time", "t", "timestamp", "date", "datetime", "age", "elapsed", "runtime", "uptime"}
	counts := []string{"cycle", "cycles", "hour", "hours", "day", "days", "minutes", "seconds", "sample", "record", "run"}
	for at, header := range r.columns {
		words := wordsOf(header)
		if len(words) == 0 || slices.Contains(excluded, at) {
			continue
		}
		_, _, endsInUnit := ParseUnit(words[len(words)-1])
		isClock := slices.Contains(clocks, words[0]) && (len(words) == 1 || len(words) == 2 && (endsInUnit || words[1] == "time"))
		if isClock || slices.Contains(counts, words[0]) && isLabel(words[1:]) {
			return at
		}
	}
	return -1
}
