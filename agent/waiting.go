package agent

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"

	"wearline/agent/internal/store"
	"wearline/sync/message"
)

// A pending record waits for a commit.
type pending struct {
	message.Record
	rank uint8 // as in the store
}

// mostWaiting bounds the records of all live assets together while the store cannot be written.
const mostWaiting = 8192

// shed thins a live asset's waiting records, but for the latest, if there are more than some. A
// recording's are all kept, since it waits for the store instead.
func (a *asset) shed(most int) {
	if len(a.waiting) <= most || !a.live() {
		return
	}
	for level := uint8(1); level <= store.KeyRank && len(a.waiting) > most*3/4; level++ {
		before, older := len(a.waiting), len(a.waiting)-most/4
		a.waiting = slices.DeleteFunc(a.waiting, func(p pending) bool { older--; return older >= 0 && p.rank < level })
		a.lost += uint64(before - len(a.waiting))
	}
}

// shorten rounds a prognosis's computed numbers to six digits, which more than halves its size in the
// store. The tracked signal stays exact, as does the age, whose steps may be a millionth of it.
func shorten(encoded []byte, signal string) []byte {
	const computed = 14 // characters: a reading has fewer
	name, _ := json.Marshal(signal)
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
			if end >= computed && !bytes.Equal(key, name) && !slices.Contains([]string{`"seq"`, `"age"`, `"signal"`, `"threshold"`}, string(key)) {
				value, _ := strconv.ParseFloat(string(encoded[:end]), 64)
				short, encoded = strconv.AppendFloat(short, value, 'g', 6, 64), encoded[end:]
				continue
			}
		}
		short, encoded = append(short, encoded[:end]...), encoded[end:]
	}
	return short
}
