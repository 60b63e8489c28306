package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// sampleLines is how many lines the layout is judged by.
const sampleLines = 1000

var errEmpty = errors.New("the file is empty")

// A layout is how a table is written.
type layout struct {
	separator  byte
	page       codePage // nil unless the user has named one
	foreign    bool     // its text seems to be in another code page than it is read in
	hasHeader  bool
	headerLine int
	headerRaw  string
	unitsLine  int
	lead       int  // lines above the first row
	width      int  // columns in the file
	padded     int  // cells in the header, with the empty ones at its end
	numbered   bool // the first column holds numbers or dates
	labels     map[string]int

	columns, units []string
	sample         [][]string // the first rows, each with every column
}

// sniff works out the layout and the columns from the first lines, and consumes none of them.
func (r *Reader) sniff(mayWait func() bool) error {
	head, err := r.text.head(mayWait)
	if err != nil {
		return fmt.Errorf("line 1: %w", err)
	}
	first, _, _ := bytes.Cut(head, []byte("\n"))
	if bytes.IndexByte(first, 0) >= 0 {
		return errors.New("line 1 holds a NUL byte, so this is not a table in text: save it as CSV or .xlsx")
	}
	// The earlier wins a tie: a comma may be a decimal mark, and a space anything.
	separators := []byte("\t;,| ")
	if declared, found := declaredSeparator(first); found {
		separators = []byte{declared}
	} else if r.sheet != nil {
		separators = separators[:1]
	}
	var best *grid
	for i, separator := range separators {
		if i > 0 && bytes.IndexByte(head, separator) < 0 {
			continue
		}
		g := r.newGrid(head, separator)
		if errors.Is(g.err, errColumns) && separator != ' ' {
			return fmt.Errorf("line %d: %w", g.errLine, g.err)
		}
		if best == nil || g.score() > best.score() {
			best = g
		}
	}
	switch {
	case errors.Is(best.err, errColumns):
		return fmt.Errorf("line %d: %w", best.errLine, best.err)
	case len(best.rows) == 0 && len(head) < len(r.text.unread):
		return fmt.Errorf("there is no row in its first %d lines", bytes.Count(head, []byte("\n")))
	case len(best.rows) == 0 && r.text.err != nil && !errors.Is(r.text.err, io.EOF):
		return r.text.err
	case len(best.rows) == 0:
		return errEmpty
	case best.header < 0 && r.options.Header != "" && r.options.Header != "none":
		return fmt.Errorf("line %s holds no header: correct %s", r.options.Header, r.options.setting("header", ""))
	}
	r.adopt(best)
	if r.foreign = r.page == nil && unlikeWestern(head); r.foreign {
		r.note(fmt.Errorf("%s: %s", r.name, r.encodingHint()))
	}
	if r.width == 1 && r.sheet == nil && r.options.Decimal == "" && r.separator != ',' && bytes.Count(head, []byte(",")) > len(r.sample)/2 {
		r.note(fmt.Errorf("%s: it is read as one column with commas in its numbers: if they part two columns, add %s", r.name, r.options.setting("header", "none")))
	}
	return nil
}

func (r *Reader) encodingHint() string {
	return "its text is not UTF-8, and may not be the Windows-1252 that it is read as: save it as UTF-8, or name the code page as in " +
		r.options.setting("encoding", "1251")
}

// declaredSeparator reads the line by which a file tells Excel its separator.
func declaredSeparator(line []byte) (byte, bool) {
	line = bytes.TrimPrefix(line, []byte(`"`))
	if len(line) < 5 || !bytes.EqualFold(line[:4], []byte("sep=")) || len(bytes.Trim(line[5:], `" `+string(line[4]))) > 0 {
		return 0, false
	}
	return line[4], line[4] != '"'
}

// A row is one of the first lines as a separator splits it.
type row struct {
	cells          []string
	kinds          []cellKind
	raw            string
	line, lastLine int
	values         int
	comment        bool
}

type cellKind uint8

const (
	emptyCell cellKind = iota
	missingCell
	valueCell // a number, a date or a time
	textCell
)

func kindOf(cell []byte) cellKind {
	switch n := parseNumber(cell); {
	case len(cell) == 0:
		return emptyCell
	case n.form == missing:
		return missingCell
	case n.form != garbled || isDate(cell) || isClock(cell):
		return valueCell
	}
	return textCell
}

// A grid is the first lines as one separator splits them.
type grid struct {
	separator byte
	ragged    bool // a row may leave out its last cells
	rows      []row
	comments  []row
	err       error
	errLine   int

	width   int        // the usual number of cells
	profile []cellKind // what each column mostly holds
	header  int        // among the rows, or −1
}

func (r *Reader) newGrid(head []byte, separator byte) *grid {
	g := &grid{separator: separator, ragged: r.sheet != nil || r.options.Wide && separator != ' '}
	text := records{splitter: splitter{separator: separator}, unread: head, err: io.EOF}
	for g.err == nil || errors.Is(g.err, errUnclosed) {
		g.err, g.errLine = text.next(), text.line
		_, declares := declaredSeparator(text.raw)
		next := row{raw: string(text.raw), line: text.line, lastLine: text.lastLine, comment: isComment(text.raw)}
		if g.err != nil || declares || next.comment && text.split(text.raw[1:]) != nil || filled(text.cells) == 0 {
			continue
		}
		for _, cell := range text.cells {
			kind := kindOf(cell)
			if next.cells, next.kinds = append(next.cells, r.page.text(cell)), append(next.kinds, kind); kind == valueCell {
				next.values++
			}
		}
		if !next.comment {
			g.rows = append(g.rows, next)
		} else if len(g.rows) == 0 {
			g.comments = append(g.comments, next)
		}
	}
	g.measure(r.sheet != nil)
	g.findHeader(&r.options)
	return g
}

// measure finds the usual width, and what each column holds. It goes by the later rows with
// values, since the earlier may be a preamble.
func (g *grid) measure(sheet bool) {
	body := slices.DeleteFunc(slices.Clone(g.rows), func(r row) bool { return r.values == 0 })
	if len(body) == 0 {
		body = g.rows
	}
	votes := make(map[int]int)
	for _, r := range body {
		n := len(r.cells)
		if votes[n] += max(r.values, 1); votes[n] > votes[g.width] || votes[n] == votes[g.width] && n > g.width {
			g.width = n
		}
	}
	body = slices.DeleteFunc(slices.Clone(body), func(r row) bool { return len(r.cells) != g.width && (!sheet || len(r.cells) < g.width) })
	lead, seen := make([]int, g.width), make([]bool, g.width)
	for _, r := range body[len(body)/3:] {
		for i, kind := range r.kinds[:g.width] {
			if seen[i] = seen[i] || kind >= valueCell; kind == valueCell {
				lead[i]++
			} else if kind == textCell {
				lead[i]--
			}
		}
	}
	g.profile = make([]cellKind, g.width)
	for i := range g.profile {
		if lead[i] >= 0 && seen[i] {
			g.profile[i] = valueCell
		} else if seen[i] {
			g.profile[i] = textCell
		}
	}
}

// score says how much the grid looks like a table.
func (g *grid) score() (score float64) {
	for _, r := range g.rows {
		switch {
		case len(r.cells) < g.width:
		case r.values == 0:
			score += 0.001
		case slices.ContainsFunc(r.cells, func(cell string) bool { return strings.ContainsAny(cell, ";\t") }):
			score += 0.25 // more likely a row of those with a decimal comma in it
		default:
			score++
		}
	}
	if g.header >= 0 && (g.width == 1) == (len(g.rows[g.header].cells) == 1) {
		score *= 3
	}
	switch {
	case g.width == 1:
		return 0.4 * score
	case g.separator == ' ':
		return 0.5 * score
	}
	return score
}

// adopt takes the layout from a grid.
func (r *Reader) adopt(g *grid) {
	r.separator, r.text.separator, r.hasHeader = g.separator, g.separator, g.header >= 0
	body := g.rows[g.firstRow():]
	if r.padded = g.width; r.hasHeader {
		top := g.rows[g.header]
		r.headerLine, r.headerRaw, r.lead, r.padded, r.width = top.line, top.raw, top.lastLine, len(top.cells), filled(top.cells)
		for _, under := range g.rows[g.header+1 : g.firstRow()] {
			if r.lead = under.lastLine; r.units == nil && g.holdsUnits(under) {
				r.units, r.unitsLine = under.cells, under.line
			}
		}
	} else {
		r.lead = body[0].line - 1
	}
	// The last column may be empty in most rows, or have no name.
	for _, next := range body {
		if len(next.cells) == r.padded || r.sheet != nil && !r.hasHeader {
			r.width = max(r.width, filled(next.cells))
		}
	}
	r.width = max(r.width, 1)
	for i := range r.width {
		if r.hasHeader {
			r.columns = append(r.columns, g.rows[g.header].cells[i])
		} else {
			r.columns = append(r.columns, strconv.Itoa(i+1))
		}
	}
	r.numbered, r.labels = g.profile[0] == valueCell, map[string]int{}
	for _, next := range body {
		r.labels[firstFilled(next.cells)]++
	}
	for _, next := range body {
		label := firstFilled(next.cells)
		if len(next.cells) < r.width && !g.ragged || next.raw == r.headerRaw || isSummary([]byte(label), r.labels[label] <= 1) || len(r.sample)*r.width > maxLine {
			continue
		}
		r.sample = append(r.sample, append(next.cells, make([]string, max(r.width-len(next.cells), 0))...)[:r.width])
	}
}

func firstFilled[Cell string | []byte](cells []Cell) (first Cell) {
	for _, first = range cells {
		if len(first) > 0 {
			break
		}
	}
	return first
}
