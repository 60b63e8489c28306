package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
)

// sniffLines is how many lines the layout is judged by.
const sniffLines = 60

// sniff works out the layout and the columns from the first lines, and consumes
// none of them.
func (r *Reader) sniff() error {
	lines, err := r.peekLines()
	if err != nil {
		return err
	}
	var rows [][]string
	r.layout.separator, rows = bestSeparator(lines)
	width := usualWidth(rows)
	if width == 0 {
		return errors.New("the file is empty")
	}
	// A title has fewer cells than the table, or is padded with empty ones.
	top := slices.IndexFunc(rows, func(row []string) bool {
		return len(row) >= width && (filled(row) > 1 || filled(row) == 1 && (width == 1 || !isText(row[0])))
	})
	body := slices.DeleteFunc(slices.Clone(rows[top+1:]), func(row []string) bool { return len(row) < width })

	r.layout.header = isHeader(rows[top], body)
	r.layout.preamble, r.layout.lead = top, top
	if r.layout.header {
		r.layout.lead++
		r.columns = rows[top][:filled(rows[top])]
	} else {
		body = append([][]string{rows[top]}, body...)
		// The last column may be empty in most rows.
		for _, row := range body {
			if len(row) == len(rows[top]) {
				width = max(width, filled(row))
			}
		}
		for i := range width {
			r.columns = append(r.columns, strconv.Itoa(i+1))
		}
	}
	r.sample = body
	r.layout.decimalComma = usesDecimalComma(r.layout.separator, body)
	return nil
}

// peekLines returns the first whole lines. From a slow pipe it waits for only a few.
func (r *Reader) peekLines() ([][]byte, error) {
	var head []byte
	var err error
	for err == nil && max(bytes.Count(head, []byte("\n")), bytes.Count(head, []byte("\r"))) < 4 {
		if _, err = r.input.Peek(len(head) + 1); err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
			return nil, err
		}
		head, _ = r.input.Peek(r.input.Buffered()) // it is already there
	}
	r.layout.newline = '\n'
	if !bytes.Contains(head, []byte("\n")) && bytes.Contains(head, []byte("\r")) {
		r.layout.newline = '\r'
	}
	lines := bytes.SplitN(head, []byte{r.layout.newline}, sniffLines+1)
	if !errors.Is(err, io.EOF) || len(lines) > sniffLines {
		lines = lines[:len(lines)-1]
	}
	if len(lines) == 0 {
		return nil, fmt.Errorf("line 1 is longer than %d bytes", maxLine)
	}
	if bytes.IndexByte(lines[0], 0) >= 0 {
		return nil, errors.New("line 1 holds a NUL byte: this is not text, or is UTF-16 without a byte-order mark; save it as UTF-8")
	}
	for i := range lines {
		lines[i] = bytes.TrimRight(lines[i], "\r")
	}
	return lines, nil
}

// bestSeparator returns the separator that splits the most lines alike, and the
// lines as it splits them. A line that is ignored or broken is nil.
func bestSeparator(lines [][]byte) (byte, [][]string) {
	var best byte
	var bestRows [][]string
	bestScore := -1
	// The earlier wins a tie: a comma may be a decimal mark, and a space anything.
	for _, separator := range []byte{'\t', ';', ',', '|', ' '} {
		l := layout{separator: separator}
		rows := make([][]string, len(lines))
		for i, line := range lines {
			if cells, _, ok := l.split(line, nil, nil); ok && !l.ignores(line) {
				for _, cell := range cells {
					rows[i] = append(rows[i], text(cell))
				}
			}
		}
		score, unsplit, width := 0, 0, usualWidth(rows)
		for _, row := range rows {
			if len(row) >= max(width, 2) {
				score++
			} else if row != nil {
				unsplit++
			}
		}
		if width < 2 && unsplit > 0 {
			score = 0 // one column, with a separator here and there in its text
		}
		if separator == ' ' && bestScore > 0 {
			score /= 2
		}
		if score > bestScore {
			best, bestRows, bestScore = separator, rows, score
		}
	}
	return best, bestRows
}

// usualWidth returns the commonest number of filled cells, the largest if several are.
func usualWidth(rows [][]string) (width int) {
	counts := map[int]int{}
	for _, row := range rows {
		if n := filled(row); n > 0 {
			if counts[n]++; counts[n] > counts[width] || counts[n] == counts[width] && n > width {
				width = n
			}
		}
	}
	return width
}

// isText reports whether a cell is neither missing, a number nor a date.
func isText(cell string) bool {
	_, point := parseNumber([]byte(cell), false)
	_, comma := parseNumber([]byte(cell), true)
	_, date := parseDate(cell)
	return !point && !comma && !date
}

// isHeader reports whether the top row has text above a number, or only text.
func isHeader(top []string, body [][]string) bool {
	for i, cell := range top {
		for _, row := range body {
			if isText(cell) && i < len(row) && !isMissing([]byte(row[i])) && !isText(row[i]) {
				return true
			}
		}
	}
	return !slices.ContainsFunc(top, func(cell string) bool { return cell != "" && !isText(cell) })
}

// usesDecimalComma reports whether the numbers are written as 1,5. Since 1,234 may
// be a thousand, only a semicolon table is trusted on such a number alone.
func usesDecimalComma(separator byte, rows [][]string) bool {
	commas, points := 0, 0
	for _, row := range rows {
		for _, cell := range row {
			_, point := parseNumber([]byte(cell), false)
			_, comma := parseNumber([]byte(cell), true)
			grouped := len(cell) > 4 && cell[len(cell)-4] == ',' && cell[0] != '0'
			switch {
			case point && !comma:
				points++
			case comma && !point && (separator == ';' || !grouped):
				commas++
			}
		}
	}
	return commas > points || commas > 0 && separator == ';'
}
