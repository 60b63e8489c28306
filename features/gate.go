package features

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// A Gate is the condition under which an asset counts as operating.
type Gate struct {
	// Channel is what the condition reads, as it was written.
	Channel string
	// Abs compares the size of each sample. RMS compares the root mean square of
	// each window, which suits a signal that alternates.
	Abs, RMS bool
	Operator string // one of > >= < <= == !=
	Value    float64
}

// ParseGate reads a condition such as "rig.speed > 100", "abs(rig.current) >= 2"
// or "rms(rig.ia) > 0.5".
func ParseGate(text string) (Gate, error) {
	bad := fmt.Errorf("%q is not a condition: write one such as rig.speed > 100 or rms(rig.ia) > 0.5", text)
	at := strings.IndexAny(text, "<>=!")
	if at < 0 {
		return Gate{}, bad
	}
	g := Gate{Channel: strings.TrimSpace(text[:at]), Operator: text[at : at+1]}
	if strings.HasPrefix(text[at+1:], "=") {
		g.Operator += "="
	}
	if inner, ok := strings.CutSuffix(g.Channel, ")"); ok {
		if channel, ok := strings.CutPrefix(inner, "abs("); ok {
			g.Channel, g.Abs = strings.TrimSpace(channel), true
		} else if channel, ok := strings.CutPrefix(inner, "rms("); ok {
			g.Channel, g.RMS = strings.TrimSpace(channel), true
		}
	}
	var err error
	g.Value, err = strconv.ParseFloat(strings.TrimSpace(text[at+len(g.Operator):]), 64)
	if err != nil || !Usable(g.Value) || g.Channel == "" || g.Operator == "=" || g.Operator == "!" {
		return Gate{}, bad
	}
	return g, nil
}

// holds reports whether a usable value meets the condition.
func (g *Gate) holds(v float64) bool {
	if g.Abs {
		v = math.Abs(v)
	}
	switch g.Operator {
	case ">":
		return v > g.Value
	case ">=":
		return v >= g.Value
	case "<":
		return v < g.Value
	case "<=":
		return v <= g.Value
	case "==":
		return v == g.Value
	}
	return v != g.Value
}
