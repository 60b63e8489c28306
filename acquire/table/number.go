package table

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Number returns a cell of the row as a number, or NaN if it is missing. A cell
// that is not a number is reported, and counts as missing.
func (r *Reader) Number(column int) float64 {
	value, ok := parseNumber(r.cells[column], r.layout.decimalComma)
	if !ok {
		r.flag(fmt.Errorf("skipped a value: %w", r.notA("number", column)))
	}
	return value
}

func (r *Reader) notA(what string, column int) error {
	return fmt.Errorf("%q in column %s is not a %s", clip(r.Text(column), 40), r.columns[column], what)
}

// Numeric reports whether a column's first rows mostly hold numbers.
func (r *Reader) Numeric(column int) bool {
	numbers, others := 0, 0
	for _, row := range r.sample {
		if column >= len(row) || isMissing([]byte(row[column])) {
			continue
		}
		if _, ok := parseNumber([]byte(row[column]), r.layout.decimalComma); ok {
			numbers++
		} else {
			others++
		}
	}
	return numbers > others
}

// parseNumber returns NaN and true for a missing or infinite value, and NaN and
// false for what is not a number.
func parseNumber(cell []byte, decimalComma bool) (float64, bool) {
	if decimalComma {
		// Beside decimal commas a point groups thousands, or the file is mixed.
		if bytes.IndexByte(cell, '.') >= 0 {
			return math.NaN(), false
		}
		if at := bytes.IndexByte(cell, ','); at >= 0 {
			var buffer [40]byte
			cell = append(buffer[:0], cell...)
			cell[at] = '.'
		}
	}
	value, err := strconv.ParseFloat(string(cell), 64)
	if err != nil || math.IsInf(value, 0) {
		return math.NaN(), err == nil || isMissing(cell)
	}
	return value, true
}

var missingSpellings = []string{"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "nil"}

func isMissing(cell []byte) bool {
	return slices.ContainsFunc(missingSpellings, func(s string) bool { return bytes.EqualFold(cell, []byte(s)) })
}

// Plain returns a cell as text, with a decimal point in place of a decimal comma.
func (r *Reader) Plain(column int) string {
	if _, ok := parseNumber(r.cells[column], true); ok && r.layout.decimalComma {
		return strings.Replace(r.Text(column), ",", ".", 1)
	}
	return r.Text(column)
}
