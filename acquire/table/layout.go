package table

import "bytes"

// A layout is how a table is written.
type layout struct {
	newline      byte
	separator    byte // a space stands for any run of spaces and tabs
	decimalComma bool
	header       bool
	preamble     int // lines above the header, or above the first row
	lead         int // lines above the first row
}

// ignores reports whether a line is a comment, or has nothing in any cell.
func (l layout) ignores(line []byte) bool {
	if len(line) > 0 && line[0] > ';' {
		return false
	}
	// A unit may be called #5, and a spreadsheet writes #N/A.
	if bytes.HasPrefix(line, []byte("#")) && (len(line) == 1 || line[1] == ' ' || line[1] == '#') {
		return true
	}
	for _, c := range line {
		if c != l.separator && !isSpace(c) && c != '"' {
			return false
		}
	}
	return true
}

func isSpace(c byte) bool { return c == ' ' || c == '\t' }

// split appends the cells of a line, without the spaces or quotes around them.
// Quoted cells are copied to the end of quoted. It fails on an unclosed quote.
func (l layout) split(line []byte, cells [][]byte, quoted []byte) ([][]byte, []byte, bool) {
	ends := func(c byte) bool { return c == l.separator || l.separator == ' ' && c == '\t' }
	for i := 0; ; i++ {
		for i < len(line) && isSpace(line[i]) && (l.separator == ' ' || line[i] != l.separator) {
			i++
		}
		if i >= len(line) && l.separator == ' ' {
			return cells, quoted, true
		}
		start, copied := i, -1
		if i < len(line) && line[i] == '"' {
			var closed bool
			copied = len(quoted)
			if quoted, i, closed = unquote(line, i+1, quoted); !closed {
				return cells, quoted, false
			}
			start = i
		}
		for i < len(line) && !ends(line[i]) {
			i++
		}
		cell := line[start:i]
		if copied >= 0 {
			quoted = append(quoted, cell...)
			cell = quoted[copied:]
		}
		cells = append(cells, bytes.TrimSpace(cell))
		if i >= len(line) {
			return cells, quoted, true
		}
	}
}

// unquote appends the text from line[i] to its closing quote, and returns the
// position after that.
func unquote(line []byte, i int, to []byte) ([]byte, int, bool) {
	for ; i < len(line); i++ {
		if line[i] == '"' {
			if i++; i == len(line) || line[i] != '"' {
				return to, i, true
			}
		}
		to = append(to, line[i])
	}
	return to, i, false
}

// filled counts the cells up to the last that is not empty.
func filled[Cell string | []byte](cells []Cell) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}
