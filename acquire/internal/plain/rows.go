// Package plain reads text that is nothing but numbers between separators, many rows at a time. Nearly all
// samples come so. It stops at the first row that is anything else, which its callers then read with care.
package plain

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
)

// The text that is cut up at once is small enough to stay in the nearest cache.
const leastReach, mostReach = 128, 16 << 10

// longestRest is the most calls that are passed over, while the text seems to have no plain rows.
const longestRest = 63

// Rows is a run of lines that have the same number of cells, and no quote, control code or byte
// outside ASCII. Its buffers are kept from one run to the next.
type Rows struct {
	// Count is how many there are. It may be lowered.
	Count int

	text []byte
	// starts holds where each cell begins, and then where the text after them would. A row has stride cells,
	// since any separator or carriage return at its end makes an empty one.
	starts []uint16
	stride int

	reach, rest, resting int
}

// Cut finds up to so many rows at the start of a text. After a run that was short it looks less far,
// and after empty ones it looks only now and then, so it may find fewer than there are.
func (r *Rows) Cut(text []byte, separator byte, width, most int) {
	switch {
	case r.resting > 0:
		r.resting--
		return
	case r.Count > 0:
		r.reach, r.rest = max(2*r.End(r.Count-1), r.reach/2), 0
	case r.text != nil:
		r.reach, r.rest, r.text = 0, min(2*r.rest+1, longestRest), nil
		if r.resting = r.rest / 2; r.resting > 0 {
			return
		}
	}
	r.Count, r.text = 0, nil
	first := bytes.IndexByte(text, '\n') + 1
	if first == 0 || most <= 0 {
		return
	}
	r.text = text
	if first > mostReach {
		return
	}
	reach := min(max(min(r.reach, min(most, mostReach)*(first+width)), first, leastReach), mostReach, len(text))
	if len(r.starts) < reach+1+spareStarts {
		r.starts = make([]uint16, reach+1+spareStarts)
	}
	starts := r.starts[:1+findStarts(text[:reach], separator, r.starts[1:])]
	if ending, ok := endingOf(text, starts, separator, width); ok {
		r.stride = width - 1 + len(ending)
		r.Count = countAlike(text, starts[:1+min(most, (len(starts)-1)/r.stride)*r.stride], separator, width, ending)
	}
}

// findStarts notes the place after each separator, quote, control code and byte outside ASCII, and counts them.
func findStarts(text []byte, separator byte, starts []uint16) int {
	from, count := startsKernel(text, separator, starts)
	for i := from; i < len(text); i++ {
		c := text[i]
		starts[count] = uint16(i + 1)
		count += oneIf(c == separator) | oneIf(c == '"') | oneIf(int8(c) < ' ')
	}
	return count
}

// endingOf returns what follows the first line's last cell: a line feed, maybe after a separator or a carriage return.
func endingOf(text []byte, starts []uint16, separator byte, width int) (ending []byte, ok bool) {
	if len(starts) <= width {
		return nil, false
	}
	from := int(starts[width]) - 1
	end := from
	for _, optional := range [...]byte{separator, '\r'} {
		end += oneIf(end < len(text) && text[end] == optional)
	}
	if end == len(text) || text[end] != '\n' {
		return nil, false
	}
	return text[from : end+1], true
}

// countAlike counts the first rows whose cells end in a separator, but for the last, which has this ending.
func countAlike(text []byte, starts []uint16, separator byte, width int, ending []byte) (rows int) {
	for starts = starts[1:]; len(starts) > 0; starts = starts[width-1+len(ending):] {
		var differs byte
		for _, start := range starts[:width-1] {
			differs |= text[start-1] ^ separator
		}
		for i, c := range ending {
			differs |= text[int(starts[width-1])-1+i] ^ c
		}
		if differs != 0 {
			break
		}
		rows++
	}
	return rows
}

// End returns where the text after a row begins.
func (r *Rows) End(row int) int { return int(r.starts[(row+1)*r.stride]) }

// Line returns a row without its line feed.
func (r *Rows) Line(row int) []byte { return r.text[r.starts[row*r.stride] : r.End(row)-1] }

// Cell returns one without the spaces around it.
func (r *Rows) Cell(row, column int) []byte {
	at := row*r.stride + column
	cell := r.text[r.starts[at] : r.starts[at+1]-1]
	for len(cell) > 0 && cell[0] == ' ' {
		cell = cell[1:]
	}
	for len(cell) > 0 && cell[len(cell)-1] == ' ' {
		cell = cell[:len(cell)-1]
	}
	return cell
}

// Numbers appends a column as [Number] reads it, and ends the run before the first cell that it cannot. If
// there may be gaps, an empty cell is NaN. It also reports whether any cell had three decimals, as 1,234 has.
func (r *Rows) Numbers(to []float64, column int, mark byte, gaps bool) (_ []float64, threeDecimals bool) {
	held := len(to)
	to = append(to, make([]float64, r.Count)...)
	values, seen := to[held:], uint64(0)
	for row := 0; row < len(values); row++ {
		done, marks := shortNumbers(values[row:], r.text, r.starts[row*r.stride+column:], r.stride, mark)
		if row, seen = row+done, seen|marks; row == len(values) {
			break
		}
		// Long numbers come together.
		for ; row < len(values); row++ {
			cell := r.Cell(row, column)
			value, decimals, ok := Number(cell, mark)
			if !ok {
				if value = math.NaN(); !gaps || len(cell) > 0 {
					r.Count = row
					return to[:held+row], threeDecimals || seen&beforeThree != 0
				}
			}
			if values[row], threeDecimals = value, threeDecimals || decimals == 3; len(cell) <= 8 {
				break
			}
		}
	}
	return to, threeDecimals || seen&beforeThree != 0
}

// beforeThree is the byte of a word that has three after it.
const beforeThree = 0xff << 32

// shortNumbers is [Number] for cells of at most eight digits and marks, without a branch that depends on their
// digits. It returns how many it has read, and a bit in each byte where one had its mark, when they end with the word.
func shortNumbers(values []float64, text []byte, starts []uint16, stride int, mark byte) (count int, marks uint64) {
	markWord := uint64(mark^'0') * everyByte
	for i, at := 0, 0; i < len(values); i, at = i+1, at+stride {
		end, start := int(starts[at+1])-1, int(starts[at])
		negative := oneIf(text[start] == '-')
		length := end - start - negative
		if uint(length-1) >= 8 || end < 8 {
			return i, marks
		}
		word := (binary.LittleEndian.Uint64(text[end-8:end]) ^ zeros) & lastBytes[length-1]
		// The digits before the mark move up into its place.
		found := nonDigits(word) >> 7
		before := found - uint64(oneIf(found != 0))
		if found&before|(word^markWord)&(found*0xff) != 0 || length == 1 && found != 0 {
			return i, marks
		}
		digits := eightDigits(word&^(before|found*0xff) | word&before<<8)
		values[i], marks = signed(float64(int64(digits))/exactTens[found*0x0706050403020100>>56&7], negative), marks|found
	}
	return len(values), marks
}

var lastBytes = func() (masks [8]uint64) {
	for i := range masks {
		masks[i] = bits.ReverseBytes64(math.MaxUint64 >> (56 - 8*i))
	}
	return masks
}()
