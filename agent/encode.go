package agent

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"sort"
	"strconv"

	"wearline/features"
	"wearline/sync/message"
)

// A recordEncoder writes an asset's prognoses as encoding/json would if their features were in their
// map. Making and sorting that map would cost more than all the rest of an observation.
type recordEncoder struct {
	order  []int    // of the features, by name
	keys   [][]byte // their names as JSON
	signal []byte   // that of the tracked one
	buffer []byte
}

func newRecordEncoder(names []string, signal string) *recordEncoder {
	e := &recordEncoder{}
	e.signal, _ = json.Marshal(signal) // any string can be
	for i, name := range names {
		key, _ := json.Marshal(name)
		e.order, e.keys = append(e.order, i), append(e.keys, key)
	}
	sort.Slice(e.order, func(i, j int) bool { return names[e.order[i]] < names[e.order[j]] })
	return e
}

// encode takes a prognosis without features, and their values or nil.
func (e *recordEncoder) encode(record message.Record, values []float64, short bool) ([]byte, error) {
	const key, absent = `"features":`, "null"
	plain, err := record.MarshalJSON()
	if err != nil {
		return nil, err
	} else if short {
		plain = shorten(plain)
	}
	at := bytes.LastIndex(plain, []byte(key+absent)) + len(key) // in a note the quotes would be escaped
	text := append(append(append(e.buffer[:0], seqRoom...), plain[:at]...), '{')
	for _, i := range e.order[:min(len(values), len(e.order))] {
		if !features.Usable(values[i]) {
			continue
		} else if text[len(text)-1] != '{' {
			text = append(text, ',')
		}
		text = append(append(text, e.keys[i]...), ':')
		start := len(text)
		if text = appendNumber(text, values[i]); short && isComputed(text[start:]) && !bytes.Equal(e.keys[i], e.signal) {
			text = appendRounded(text[:start], values[i])
		}
	}
	e.buffer = append(append(text, '}'), plain[at+len(absent):]...)
	return bytes.Clone(e.buffer), nil
}

// appendNumber follows encoding/json.
func appendNumber(text []byte, value float64) []byte {
	if size := math.Abs(value); size == 0 || size >= 1e-6 && size < 1e21 {
		return strconv.AppendFloat(text, value, 'f', -1, 64)
	}
	text = strconv.AppendFloat(text, value, 'e', -1, 64)
	if end := len(text); text[end-3] == '-' && text[end-2] == '0' {
		text = append(text[:end-2], text[end-1])
	}
	return text
}

// seqRoom goes before a pending record's JSON, so that its seq can be put in without a copy.
const seqRoom, beforeSeq = "                   ", `{"seq":`

// withSeq writes a seq into a pending record, and returns its JSON.
func withSeq(encoded []byte, seq uint64) []byte {
	var digits [len(seqRoom) + 1]byte
	number := strconv.AppendUint(digits[:0], seq, 10)
	numbered := encoded[len(digits)-len(number):]
	copy(numbered[copy(numbered, beforeSeq):], number)
	return numbered
}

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
