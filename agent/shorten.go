package agent

import (
	"bytes"
	"slices"
	"strconv"
)

// isComputed reports whether a number is longer than a reading would be.
func isComputed(number []byte) bool { return len(bytes.TrimPrefix(number, []byte("-"))) >= 14 }

func appendRounded(text []byte, value float64) []byte {
	return strconv.AppendFloat(text, value, 'g', 6, 64)
}

// shorten rounds a prognosis's computed numbers to six digits, which more than halves its size in the
// store. The tracked signal stays exact, as does the age, whose steps may be a millionth of it.
func shorten(encoded []byte) []byte {
	short := make([]byte, 0, len(encoded))
	var key []byte
	for len(encoded) > 0 {
		end := 1
		switch c := encoded[0]; {
		case c == '"':
			for ; encoded[end] != '"'; end++ {
				if encoded[end] == '\\' {
					end++
				}
			}
			end++
			key = encoded[:end]
		case c >= '0' && c <= '9':
			end = bytes.IndexAny(encoded, ",]}")
			if isComputed(encoded[:end]) && !slices.Contains([]string{`"age"`, `"signal"`, `"threshold"`}, string(key)) {
				value, _ := strconv.ParseFloat(string(encoded[:end]), 64)
				short, encoded = appendRounded(short, value), encoded[end:]
				continue
			}
		}
		short, encoded = append(short, encoded[:end]...), encoded[end:]
	}
	return short
}
