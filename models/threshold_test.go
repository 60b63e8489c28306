package models_test

import (
	"strings"
	"testing"

	"wearline/features"
	"wearline/models"
)

func TestThresholdResolves(t *testing.T) {
	for _, c := range []struct {
		text            string
		baseline, level float64
		direction       models.Direction
	}{
		{"1.4", 2, 1.4, models.Falling},
		{"1.4", 1, 1.4, models.Rising},
		{"80%", 2.5, 2, models.Falling},
		{" 1.5 X ", 2, 3, models.Rising},
		{"2x", -1, -2, models.Falling},
		{"below 1.4", 1, 1.4, models.Falling},
		{"above -3", 0, -3, models.Rising},
		{"3x", 0, 0, models.Unstated},
	} {
		threshold, err := models.ParseThreshold(c.text)
		if level, direction := threshold.Resolve(c.baseline); err != nil || level != c.level || direction != c.direction {
			t.Errorf("%q from %g: got %g, %d, %v; want %g, %d", c.text, c.baseline, level, direction, err, c.level, c.direction)
		}
	}
}

func TestBadThresholdIsExplained(t *testing.T) {
	for text, want := range map[string]string{
		"": "not a threshold", "NaN": "not a threshold", "1,4": "not a threshold", "1e999": "not a threshold",
		"-20%": "write 80%", "+20%": "write 120%", "100%": "baseline itself", "above 2x": "needs no",
	} {
		if _, err := models.ParseThreshold(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParseThreshold(f *testing.F) {
	for _, seed := range []string{"1.4", "80%", "below 2", "3x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := models.ParseThreshold(text); err == nil && (!features.Usable(got.Value) || got.Relative && got.Value <= 0) {
			t.Errorf("%q was accepted as %+v", text, got)
		}
	})
}
