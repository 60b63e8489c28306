package table

import (
	"fmt"
	"io"
)

// A table is refused if this share of its rows has problems, or if it ends with
// this many in a row: the last good row would then pass for the latest.
const (
	worstShare = 0.25
	worstTail  = 10
)

type tooManyProblems struct{ error }

// A tally counts the rows that had problems.
type tally struct {
	rows, bad   int
	lastBad     int // the number of the last such row
	run         int // of them, up to that one
	first, tail error
}

func (t *tally) startRow() { t.rows++ }

func (r *Reader) located(cause error) error { return fmt.Errorf("%s:%d: %w", r.name, r.line, cause) }

// note holds a warning about the whole table until there is someone to tell.
func (r *Reader) note(warning error) { *r.notes = append(*r.notes, warning) }

func (r *Reader) reportNotes() {
	if r.quiet {
		return
	}
	for _, warning := range *r.notes {
		r.report(warning)
	}
	*r.notes = nil
}

func (r *Reader) report(problem error) {
	if r.OnProblem != nil {
		r.OnProblem(problem)
	}
}

// Skip reports that the row is being passed over, and why.
func (r *Reader) Skip(cause error) { r.flag(fmt.Errorf("skipped a row: %w", cause)) }

// Errorf returns an error that names the file and the row's line.
func (r *Reader) Errorf(format string, args ...any) error {
	return r.located(fmt.Errorf(format, args...))
}

func (r *Reader) flag(cause error) {
	problem := r.located(cause)
	r.report(problem)
	if r.lastBad == r.rows {
		return
	}
	if r.bad == 0 {
		r.first = problem
	}
	if r.bad == 0 || r.lastBad != r.rows-1 {
		r.run, r.tail = 0, problem
	}
	r.bad, r.run, r.lastBad = r.bad+1, r.run+1, r.rows
}

// verdict judges a table that has been read to its end. It is io.EOF if all is well.
func (r *Reader) verdict() error {
	switch {
	case r.rows == 0:
		return fmt.Errorf("%s: there are no rows under the header", r.name)
	case float64(r.bad) >= worstShare*float64(r.rows):
		return tooManyProblems{fmt.Errorf("%d of %d rows could not be read, the first at %w", r.bad, r.rows, r.first)}
	case r.lastBad == r.rows && r.run >= worstTail:
		return tooManyProblems{fmt.Errorf("the last %d rows could not be read, from %w", r.run, r.tail)}
	}
	return io.EOF
}
