package agent

import (
	"bytes"
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"sort"
	"strconv"
	"time"
	"unsafe"

	"wearline/features"
	"wearline/models"
	"wearline/sync/message"
)

// A recordEncoder writes an asset's prognoses as encoding/json would if their features were in their
// map. That, and its reflection, would cost more than all the rest of an observation.
type recordEncoder struct {
	order   []int    // of the features, by name
	keys    []string // their names as JSON, each after a comma and before a colon
	tracked int      // the position of the signal among them, or −1

	text  []byte // so far
	short bool   // computed numbers are rounded
	rest  models.Prognosis
}

func newRecordEncoder(names []string, signal string) *recordEncoder {
	e := &recordEncoder{tracked: slices.Index(names, signal)}
	for i, name := range names {
		e.text = e.text[:0]
		e.words(",", name)
		e.order, e.keys = append(e.order, i), append(e.keys, string(e.text)+":")
	}
	sort.Slice(e.order, func(i, j int) bool { return names[e.order[i]] < names[e.order[j]] })
	return e
}

// encode takes a prognosis without a seq or features, and their values or nil. It leaves room for [withSeq].
func (e *recordEncoder) encode(record message.Record, values []float64, short bool) ([]byte, error) {
	const key = `,"features":`
	if e.text, e.short = append(e.text[:0], seqRoom...), short; e.isPlain(record) {
		e.plainStart(record)
	} else {
		whole, err := record.MarshalJSON()
		if err != nil {
			return nil, err
		} else if short {
			whole = shorten(whole)
		}
		e.text = append(e.text, whole[:bytes.LastIndex(whole, []byte(key+"null"))]...) // in a note the quotes would be escaped
	}
	e.text = append(e.text, key...)
	e.features(values)
	if record.Prognosis.Notes == nil {
		e.text = append(e.text, `,"notes":null}`...)
		return bytes.Clone(e.text), nil
	}
	e.text = append(e.text, `,"notes":[`...)
	for i, note := range record.Prognosis.Notes {
		e.words(","[:min(i, 1)], note)
	}
	e.text = append(e.text, "]}"...)
	return bytes.Clone(e.text), nil
}

func (e *recordEncoder) features(values []float64) {
	start := len(e.text)
	for _, i := range e.order[:min(len(values), len(e.order))] {
		if features.Usable(values[i]) {
			e.number(e.keys[i], &values[i], i == e.tracked)
		}
	}
	if len(e.text) == start {
		e.text = append(e.text, ',')
	}
	e.text[start] = '{'
	e.text = append(e.text, '}')
}

// isPlain reports whether a record has only what plainStart writes, as most of the untrained tracker's have.
func (e *recordEncoder) isPlain(record message.Record) bool {
	e.rest = *record.Prognosis
	p, life := &e.rest, cmp.Or(record.Prognosis.RUL, &models.RUL{})
	for _, value := range [...]*float64{&p.Age, p.Signal, p.Threshold, p.Health, &life.Median, &life.Low, life.High, &life.Level} {
		if value != nil && !features.Usable(*value) {
			return false
		}
	}
	p.Asset, p.Age, p.AgeUnit, p.State, p.Feature, p.ExpectedDate, p.Model = "", 0, "", "", "", "", ""
	p.Signal, p.Threshold, p.Health, p.RUL, p.Outlier, p.Skipped.Outliers, p.Notes = nil, nil, nil, nil, false, 0, nil
	// Looking at its bytes covers any field that is added, and costs less than reflection.
	const size = unsafe.Sizeof(*p)
	return *(*[size]byte)(unsafe.Pointer(p)) == [size]byte{} && life.Cap == 0 && record.Header == message.Header{Time: record.Time, Type: record.Type} && record.Time.Year() < 1e4
}

// plainStart writes all that comes before the features.
func (e *recordEncoder) plainStart(record message.Record) {
	p := record.Prognosis
	e.text = append(record.Time.AppendFormat(append(e.text, beforeSeq+`0,"time":"`...), time.RFC3339Nano), '"')
	e.words(`,"type":`, string(record.Type))
	e.anyWords(`,"asset":`, p.Asset)
	e.number(`,"age":`, &p.Age, true)
	e.words(`,"age_unit":`, p.AgeUnit)
	e.words(`,"state":`, string(p.State))
	e.anyWords(`,"feature":`, p.Feature)
	if e.number(`,"signal":`, p.Signal, true); p.Threshold != nil {
		e.number(`,"threshold":`, p.Threshold, true)
	}
	if e.number(`,"health":`, p.Health, false); p.RUL == nil {
		e.text = append(e.text, `,"rul":null`...)
	} else {
		e.number(`,"rul":{"median":`, &p.RUL.Median, false)
		e.number(`,"low":`, &p.RUL.Low, false)
		e.number(`,"high":`, p.RUL.High, false)
		e.number(`,"level":`, &p.RUL.Level, false)
		e.text = append(e.text, '}')
	}
	if e.anyWords(`,"expected_date":`, p.ExpectedDate); p.Outlier {
		e.text = append(e.text, `,"outlier":true`...)
	}
	if p.Skipped.Outliers != 0 {
		e.text = append(strconv.AppendInt(append(e.text, `,"skipped":{"outliers":`...), int64(p.Skipped.Outliers), 10), '}')
	}
	e.words(`,"model":`, p.Model)
}

func (e *recordEncoder) words(before, words string) {
	e.text = append(e.text, before...)
	for _, c := range []byte(words) {
		if c < ' ' || c > '~' || c == '"' || c == '\\' || c == '<' || c == '>' || c == '&' {
			quoted, _ := json.Marshal(words) // any string can be
			e.text = append(e.text, quoted...)
			return
		}
	}
	e.text = append(append(append(e.text, '"'), words...), '"')
}

// anyWords leaves out a key that has none.
func (e *recordEncoder) anyWords(before, words string) {
	if words != "" {
		e.words(before, words)
	}
}

func (e *recordEncoder) number(before string, value *float64, exact bool) {
	if e.text = append(e.text, before...); value == nil {
		e.text = append(e.text, "null"...)
		return
	}
	start := len(e.text)
	if e.text = appendNumber(e.text, *value); e.short && !exact && isComputed(e.text[start:]) {
		e.text = appendRounded(e.text[:start], *value)
	}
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
