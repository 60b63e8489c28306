package agent_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"wearline/agent"
	"wearline/models"
	"wearline/sync/message"
)

// capacities returns a table of three cells. The second wears fastest, to 80 % at cycle 100.
func capacities(cycles int) string {
	random, text := rand.New(rand.NewPCG(1, 1)), []byte("cycle,q1,q2,q3\n")
	for i := range cycles {
		left := func(rate float64) float64 { return 2 - rate*float64(i) + 0.002*random.NormFloat64() }
		text = fmt.Appendf(text, "%d,%.4f,%.4f,%.4f\n", i+1, left(0.002), left(0.004), left(0.003))
	}
	return string(text)
}

const packSite = `
sources: [{name: log, type: file, path: cells.csv}]
assets: [{name: a, kind: battery, cells: {c1: {capacity: log.q1}, c2: {capacity: log.q2}%s}}]`

func TestAPackReportsItsWeakestCellThroughARestart(t *testing.T) {
	const third = ", c3: {capacity: log.q3}"
	whole, parts := newSite(t), newSite(t)
	whole.write("cells.csv", capacities(60))
	whole.configure(packSite, third).runOnce()
	for _, cycles := range []int{25, 60} {
		parts.write("cells.csv", capacities(cycles))
		parts.configure(packSite, third).runOnce()
	}
	if !slices.Equal(prognoses(t, parts.records()), prognoses(t, whole.records())) {
		t.Error("the restart shows in the prognoses")
	}
	expect := func(cells int) {
		t.Helper()
		if p := parts.latest(); p.Pack.Weakest != "c2" || len(p.Pack.Cells) != cells || math.Abs(p.Age+p.RUL.Median-100) > 5 {
			t.Errorf("got %+v, %+v", p, p.Pack)
		}
	}
	expect(3)

	// With a cell fewer the saved state does not fit, and the history stands in.
	parts.write("cells.csv", capacities(62))
	parts.configure(packSite, "").runOnce()
	expect(2)

	parts.write("cells.csv", capacities(62)+"63,1.876,,\n64,1.874,,\n65,1.872,,\n")
	if p := parts.configure(packSite, "").runOnce().latest(); p.State != models.Unknown || p.RUL != nil || p.Pack.Weakest != "" || !strings.Contains(p.Notes[0], "c2.capacity_ah is missing") {
		t.Errorf("with a silent cell: %+v", p)
	}
	if parts.event(message.Replaced); parts.latest().State != models.Learning {
		t.Errorf("when replaced: %+v", parts.latest())
	}
}

func TestASilentCellWithdrawsATrainedModelsLifeToo(t *testing.T) {
	s := newSite(t)
	s.writeModel("m.json", "fleet-median", "capacity_ah", "cycles")
	s.write("cells.csv", capacities(20))
	site := strings.Replace(packSite, "kind:", "model: m.json, kind:", 1)
	if p := s.configure(site, "").runOnce().latest(); p.Model != "fleet-median" || p.RUL == nil || p.Pack.Weakest != "c2" {
		t.Errorf("got %+v", p)
	}
	s.write("cells.csv", capacities(20)+"21,1.96,,\n22,1.958,,\n23,1.956,,\n24,1.954,,\n")
	if p := s.runOnce().latest(); p.State != models.Unknown || p.RUL != nil || !strings.Contains(p.Notes[0], "c2.capacity_ah") {
		t.Errorf("got %+v", p)
	}
}

func TestASilentCellMakesALivePackUnknown(t *testing.T) {
	s := newSite(t).configure(`
sources: [{name: bms, type: serial-lines, port: bms, timeout: 500ms}]
assets: [{name: a, kind: battery, inputs: {current: bms.i}, cells: {c1: {voltage: bms.v1}, c2: {voltage: bms.v2}}}]`)
	var mute atomic.Bool
	s.plug("bms", func(int) string { return map[bool]string{false: "i=0 v1=4 v2=4\n", true: "i=0 v1=4\n"}[mute.Load()] })
	s.start()
	s.await("some rows", func(r agent.Report) bool { return r.Status.Sources[0].Rows > 5 })
	mute.Store(true)
	s.awaitState(0, models.Unknown, "bms.v2 has given no value")
	mute.Store(false)
	s.awaitState(0, models.Learning, "")
}

func TestMistakesInAPackAreNamed(t *testing.T) {
	const two = "cells: {c1: {voltage: m.v1}, c2: {voltage: m.v2}}"
	many := ""
	for i := range 33 {
		many += fmt.Sprintf("c%d: {capacity: m.q%[1]d}, ", i)
	}
	for asset, want := range map[string]string{
		"cells: {c1: {capacity: m.q}}": "cells: a pack has at least two",
		"cells: {" + many + "}":        "at most 32",
		"cells: [m.v1, m.v2]":          "keys and values belong here",
		two:                            "cells.c1: it needs a voltage with a current",
		two + ", inputs: {current: m.i, voltage: m.v}":                              "give each its own voltage",
		two + ", inputs: {current: m.i, heat: m.t}":                                 `no input "heat"`,
		two + ", inputs: {current: m.i}, signal: c1.capacity_ah":                    "tracked in every cell",
		two + ", inputs: {current: m.i}, limits: {c3.voltage: {max: 5}}":            `unknown input "c3.voltage"`,
		"inputs: {current: m.i}, cells: {c1: {voltage: m.v}, c2: {voltage: m.v}}":   "m.v is already c1.voltage",
		"inputs: {current: m.i}, cells: {c1: {voltage: m.v}, c2: {volts: m.v2}}":    `cells.c2: unknown input "volts"`,
		"inputs: {current: m.i}, cells: {c1: {voltage: m.v}, c2: {}}":               "cell c2: a battery needs the inputs voltage and current",
		"cells: {c.1: {capacity: m.q1}, c2: {capacity: m.q2}}":                      "without a dot",
		"cells: {c1: {capacity: m.q1}, c2: {capacity: n.q2}}":                       "m.q1 and n.q2 must come from one source",
		"cells: {c1: {capacity: m.q1}, c2: {voltage: m.v2, current: m.i2}}":         "every cell has a current or none",
		"cells: {c1: {capacity: m.q1}, c2: {capacity: m.q2}, c1: {capacity: m.q3}}": "already set",
	} {
		text := "gateway: g\nsources: [{name: m, type: serial-lines, port: m}, {name: n, type: serial-lines, port: n}]\nassets: [{name: a, kind: battery, " + asset + "}]"
		if _, err := agent.ParseConfig([]byte(text), "w.yaml"); !strings.Contains(fmt.Sprint(err), want) || !strings.Contains(fmt.Sprint(err), "line 3") {
			t.Errorf("%.80s: got %v, want %q", asset, err, want)
		}
	}
}
