package report

import (
	"slices"
	"testing"

	"wearline/models/transfer"
)

func TestAVeryWideIntervalDoesNotFlattenThePlot(t *testing.T) {
	batch := transfer.Target{Forecasts: []transfer.Forecast{{Plain: 500, Blend: 500, Low: 400, High: 600}, {Plain: 2000, Blend: 2000, Low: 20, High: 300_000}}}
	chart := forecastChart(&batch, false)
	if tops := chart.Series[0].Upper; tops[0] != 600 || slices.Max(tops) != 3000 || chart.Note != "Intervals are cut off at 3000." {
		t.Errorf("they end at %v, with the note %q", tops, chart.Note)
	}
}
