package trained

import (
	"strings"
	"testing"
)

func TestACandidateMustWinBeyondChanceWithHonestIntervals(t *testing.T) {
	// These have a mean of 0.1 and a standard error of 0.0577, and t(2) has its 90 % point at 1.886.
	narrow := []float64{0, 0.1, 0.2}
	for _, c := range []struct {
		gains    []float64
		coverage float64
		want     string
	}{
		{[]float64{-0.1, 0, 0.05}, 0.9, "false its life error is no lower"},
		{narrow, 0.9, "false its life error is lower by 0.1, but on 3 units chance could give 0.109"},
		{[]float64{0.02, 0.12, 0.22}, 0.9, "true its life error is lower by 0.12"},
		{[]float64{0.02, 0.12, 0.22}, 0.5, "false its life error is lower, but its 90 % intervals"},
	} {
		var comparison Comparison
		comparison.Candidate.Coverage, comparison.Incumbent.Coverage = &c.coverage, new(0.9)
		if better, reason := comparison.judge(c.gains); !strings.HasPrefix(map[bool]string{true: "true ", false: "false "}[better]+reason, c.want) {
			t.Errorf("%v: got %t %s, want %s", c.gains, better, reason, c.want)
		}
	}
}
