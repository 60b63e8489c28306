package agent

import (
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"wearline/features"
	"wearline/models"
	"wearline/sync/message"
)

func TestARecordIsEncodedAsByTheStandardLibrary(t *testing.T) {
	texts := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{`"features":null`, "features", "<&>"}))
	numbers := rapid.OneOf(rapid.Float64(), rapid.Float64Range(-1e-5, 1e-5), rapid.SampledFrom([]float64{math.NaN(), math.Inf(1), 1e21, 1e-7, 1e-10}))
	rapid.Check(t, func(t *rapid.T) {
		names := rapid.SliceOfDistinct(texts, rapid.ID).Draw(t, "names")
		values := rapid.SliceOfN(numbers, len(names), len(names)).Draw(t, "values")
		p := models.Prognosis{Asset: texts.Draw(t, "asset"), Notes: rapid.SliceOf(texts).Draw(t, "notes"), Covariates: rapid.MapOf(texts, texts).Draw(t, "covariates")}
		record := message.Record{Header: message.Header{Time: time.Unix(1e9, 0).UTC(), Type: message.PrognosisType}, Prognosis: &p}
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
	encoded, err := newRecordEncoder([]string{"a", "x.rms", "x.std"}, "x.rms").encode(record, []float64{1234567.891, long, -long}, true)
	for _, want := range []string{`"age":` + text, `"low":0.123457,`, `a \" ` + text, `{"a":1234567.891,"x.rms":` + text + `,"x.std":-0.123457}`} {
		if err != nil || !strings.Contains(string(encoded), want) {
			t.Errorf("%s is not in %s, %v", want, encoded, err)
		}
	}
}
