// Package table reads users' tables as streams: comma-, semicolon-, tab- or
// space-separated, with or without a header, plain or gzipped.
//
// It never guesses silently. What it cannot read it skips and reports, and a table
// of which much cannot be read is an error.
package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
)

// A Reader reads a table one row at a time, in constant memory.
type Reader struct {
	// OnProblem, if set, is told of each row or cell that is skipped.
	OnProblem func(error)

	name    string
	input   *bufio.Reader
	closer  io.Closer
	layout  layout
	columns []string
	sample  [][]string // the first rows

	line   int
	raw    []byte
	cells  [][]byte
	quoted []byte // backs the cells that had quotes

	err error
	tally
}

// Open reads the header of the named file. The name "-" is standard input.
func Open(path string) (*Reader, error) {
	if path == "-" {
		return NewReader(os.Stdin, "standard input")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r, err := NewReader(file, path)
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	r.closer = file
	return r, nil
}

// NewReader reads the header of a table. The name appears in messages.
func NewReader(input io.Reader, name string) (*Reader, error) {
	r := &Reader{name: name}
	var err error
	if r.input, err = decode(input); err == nil {
		err = r.sniff()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return r, nil
}

// Close closes the file, if the reader opened one.
func (r *Reader) Close() error {
	if r.closer == nil {
		return nil
	}
	return r.closer.Close()
}

// Name returns the table's name in messages.
func (r *Reader) Name() string { return r.name }

// First returns a column's text in the first row, or "" if there is none.
func (r *Reader) First(column int) string {
	if len(r.sample) == 0 || column >= len(r.sample[0]) {
		return ""
	}
	return r.sample[0][column]
}

// Columns returns the header. In a table without one they are "1", "2" and so on.
func (r *Reader) Columns() []string { return r.columns }

// Column returns the position of a column: by its name, in any letter case if that
// is unambiguous, or by its number from 1.
func (r *Reader) Column(name string) (int, error) {
	name = strings.TrimSpace(name)
	exact := func(column string) bool { return column == name }
	loose := func(column string) bool { return plainName(column) == plainName(name) }
	for _, matches := range []func(string) bool{exact, loose} {
		at := slices.IndexFunc(r.columns, matches)
		if at < 0 {
			continue
		}
		if again := slices.IndexFunc(r.columns[at+1:], matches); again >= 0 {
			return 0, fmt.Errorf("%s: columns %d and %d are both called %q: name one by its number", r.name, at+1, at+again+2, name)
		}
		return at, nil
	}
	if number, err := strconv.Atoi(name); err == nil && number >= 1 && number <= len(r.columns) {
		return number - 1, nil
	}
	if !r.layout.header {
		return 0, fmt.Errorf("%s: no column %q: there is no header, so use a number from 1 to %d", r.name, name, len(r.columns))
	}
	return 0, fmt.Errorf("%s: no column %q: the columns are %s", r.name, name, clip(strings.Join(r.columns, ", "), 400))
}

// plainName is a name in lower case, with underscores for spaces.
func plainName(name string) string { return strings.Join(strings.Fields(strings.ToLower(name)), "_") }

// Next moves to the next row that has every column. It returns false at the end of
// the table or on an error.
func (r *Reader) Next() bool {
	for r.err == nil {
		line, err := r.readLine()
		switch {
		case errors.Is(err, io.EOF):
			r.err = r.verdict()
			return false
		case errors.Is(err, bufio.ErrBufferFull):
			r.startRow()
			r.Skip(fmt.Errorf("it is longer than %d bytes", maxLine))
		case err != nil:
			r.err = fmt.Errorf("%s:%d: %w", r.name, r.line+1, err)
		case r.line <= r.layout.lead:
			if r.line <= r.layout.preamble && !r.layout.ignores(line) {
				r.report(r.located(errors.New("skipped a line above the table")))
			}
		case !r.layout.ignores(line):
			r.startRow()
			if err := r.split(line); err != nil {
				r.Skip(err)
				continue
			}
			return true
		}
	}
	return false
}

// readLine returns the next line, or bufio.ErrBufferFull for one that is too long.
func (r *Reader) readLine() ([]byte, error) {
	line, err := r.input.ReadSlice(r.layout.newline)
	tooLong := false
	for errors.Is(err, bufio.ErrBufferFull) {
		tooLong = true
		line, err = r.input.ReadSlice(r.layout.newline)
	}
	if err != nil && (!errors.Is(err, io.EOF) || len(line) == 0) {
		return nil, err
	}
	if r.line++; tooLong {
		return nil, bufio.ErrBufferFull
	}
	return bytes.TrimRight(line, "\r\n"), nil
}

func (r *Reader) split(line []byte) error {
	var ok bool
	r.raw = line
	if r.cells, r.quoted, ok = r.layout.split(line, r.cells[:0], r.quoted[:0]); !ok {
		return errors.New("a quote is not closed")
	}
	if cells := len(r.cells); cells < len(r.columns) || filled(r.cells) > len(r.columns) {
		return fmt.Errorf("it has %d fields, not %d", cells, len(r.columns))
	}
	return nil
}

// Err returns why Next returned false, or nil at the end of a readable table.
func (r *Reader) Err() error {
	if errors.Is(r.err, io.EOF) {
		return nil
	}
	return r.err
}

// Waiting reports whether Next may have to wait for more input.
func (r *Reader) Waiting() bool { return r.input.Buffered() == 0 }

// Raw returns the row as it was written. It is valid until the next row.
func (r *Reader) Raw() []byte { return r.raw }

// Line returns the number of the row's line, from 1.
func (r *Reader) Line() int { return r.line }

// Text returns a cell of the row.
func (r *Reader) Text(column int) string { return text(r.cells[column]) }

// Is reports whether a cell of the row holds this text, without allocating.
func (r *Reader) Is(column int, want string) bool {
	return string(r.cells[column]) == want || !isASCII(want) && r.Text(column) == want
}

func isASCII(s string) bool { return !strings.ContainsFunc(s, func(c rune) bool { return c > 127 }) }

// clip shortens text for a message.
func clip(s string, most int) string {
	if len(s) <= most {
		return s
	}
	return strings.ToValidUTF8(s[:most], "") + "..."
}
