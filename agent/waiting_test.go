package agent

import "testing"

func TestShorteningLeavesTextsAgesReadingsAndTheSignal(t *testing.T) {
	const long, short = `0.12345678901234567`, `0.123457`
	record := func(number string) string {
		return `{"seq":12345678901234567,"age":` + long + `,"rul":{"low":-` + number + `},"notes":["a \" ` + long + `"],"features":{"a":1234567.891,"x.rms":` + long + `,"x.std":` + number + `}}`
	}
	if got := string(shorten([]byte(record(long)), "x.rms")); got != record(short) {
		t.Errorf("got %s", got)
	}
}
