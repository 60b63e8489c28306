package agent

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"wearline/features"
	"wearline/models"
	"wearline/sync/message"
)

var (
	texts   = rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{`,"features":null`, "features", "<&>", "ok"}))
	finite  = rapid.OneOf(rapid.Float64Range(-1e30, 1e30), rapid.Float64Range(-1e-5, 1e-5), rapid.SampledFrom([]float64{0, 1e21, 1e-7, 1e-10}))
	numbers = rapid.OneOf(finite, rapid.SampledFrom([]float64{math.NaN(), math.Inf(1)}))
)

func fill(t *rapid.T, v reflect.Value) {
	switch kind := v.Kind(); {
	case kind == reflect.String:
		v.SetString(texts.Draw(t, "text"))
	case kind == reflect.Bool:
		v.SetBool(true)
	case v.CanFloat():
		v.SetFloat(finite.Draw(t, "number"))
	case v.CanInt():
		v.SetInt(rapid.Int64Range(0, 99).Draw(t, "count"))
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(t, v.Elem())
	case kind == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(t, v.Index(0))
	case kind == reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(reflect.ValueOf("features"), reflect.Zero(v.Type().Elem()))
	case kind == reflect.Struct:
		for _, field := range v.Fields() {
			if field.CanSet() && rapid.Bool().Draw(t, "set") {
				fill(t, field)
			}
		}
	}
}

func TestARecordIsEncodedAsByTheStandardLibrary(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		names := rapid.SliceOfDistinct(texts, rapid.ID).Draw(t, "names")
		values := rapid.SliceOfN(numbers, len(names), len(names)).Draw(t, "values")
		p := models.Prognosis{Asset: texts.Draw(t, "asset"), Notes: rapid.SliceOf(texts).Draw(t, "notes")}
		// Any field may be set, but mostly only those that are written by hand.
		for field, value := range reflect.ValueOf(&p).Elem().Fields() {
			odds := 40
			if slices.Contains(strings.Fields("Age AgeUnit State Feature Signal Threshold Health RUL ExpectedDate Outlier Skipped Model"), field.Name) {
				odds = 1
			}
			if field.Name != "Features" && rapid.IntRange(0, odds).Draw(t, field.Name) == odds {
				fill(t, value)
			}
		}
		record := message.Record{Header: message.Header{Time: time.UnixMilli(rapid.Int64Range(0, 1e13).Draw(t, "time")).UTC(), Type: message.PrognosisType}, Prognosis: &p}
		record.ClockUntrusted = rapid.IntRange(0, 9).Draw(t, "clock") == 9
		encoded, err := newRecordEncoder(names, "").encode(record, values, false)

		record.Seq, p.Features = rapid.Uint64().Draw(t, "seq"), features.Observation{Values: values}.Named(names)
		if want, _ := record.MarshalJSON(); err != nil || string(withSeq(encoded, record.Seq)) != string(want) {
			t.Fatalf("got %s, %v\nwant %s", withSeq(encoded, record.Seq), err, want)
		}
	})
}

func TestShorteningLeavesTextsAgesReadingsAndTheSignal(t *testing.T) {
	const long, text = 0.12345678901234566, "0.12345678901234566"
	record := message.Record{Prognosis: &models.Prognosis{Age: long, RUL: &models.RUL{Low: long}, Notes: []string{`a " ` + text}}}
	for _, record.Prognosis.ModelID = range []string{"", "not plain"} {
		encoded, err := newRecordEncoder([]string{"a", "x.rms", "x.std"}, "x.rms").encode(record, []float64{1234567.891, long, -long}, true)
		for _, want := range []string{`"age":` + text, `"low":0.123457,`, `a \" ` + text, `{"a":1234567.891,"x.rms":` + text + `,"x.std":-0.123457}`} {
			if err != nil || !strings.Contains(string(encoded), want) {
				t.Errorf("%s is not in %s, %v", want, encoded, err)
			}
		}
	}
}
