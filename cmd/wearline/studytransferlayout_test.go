package main

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"testing"
)

// numberedCells has the curves of some cells, which are numbered from 0 and truly live as long as life says.
func numberedCells(count int, life func(cell int) float64, rest func(life float64) string, cycles ...float64) string {
	var rows strings.Builder
	for cell := range count {
		for _, cycle := range cycles {
			c := wornCurve(life(cell), cycle)
			for i := len(c.Ah) - 1; i >= 0; i -= 3 {
				fmt.Fprintf(&rows, "%d,%g,%.2f,%.4f,%s\n", cell, cycle, c.Volts[i], -1000*c.Ah[i], rest(life(cell)))
			}
		}
	}
	return rows.String()
}

func TestCellsThatShareANumberAreKeptApart(t *testing.T) {
	t.Parallel()
	const header = "unit,cycle,voltage,Discharge Capacity (mAh),lot,life\n"
	past := func(cycles ...float64) string {
		return numberedCells(8, func(cell int) float64 { return 400 + 120*float64(cell) }, func(life float64) string { return fmt.Sprint("A,", life) }, cycles...)
	}
	fresh := func(lot string) string {
		return numberedCells(2, func(int) float64 { return 800 }, func(float64) string { return lot + "," }, 10, 100)
	}
	old, both := writeFile(t, "old.csv", header+past(10, 100)), writeFile(t, "both.csv", header+past(10, 100)+fresh("B"))
	for name, args := range map[string][]string{
		"two lots in a file":    {both},
		"a file for each batch": {"--source", old, "--target", writeFile(t, "new.csv", header+fresh(""))},
		"a file for each cycle": {writeFile(t, "10.csv", header+past(10)), writeFile(t, "100.csv", header+past(100)+fresh("B"))},
	} {
		r := studyTransfer(t, args...)
		if len(r.HeldOut) != 8 || len(r.Targets) != 1 || len(r.Targets[0].Forecasts) != 2 || math.Abs(r.Targets[0].Forecasts[0].Blend/800-1) > 0.03 {
			t.Errorf("%s: %d cells in the source, and %+v", name, len(r.HeldOut), r.Targets)
		}
	}
	for want, args := range map[string][]string{
		"was in an earlier file too":  {old, writeFile(t, "new.csv", header+fresh(""))},
		"several batches have a cell": {both, "--cells", writeFile(t, "lives.csv", "unit,life\n1,520\n")},
		"name one with --time":        {writeFile(t, "log.csv", "unit,voltage,current\na,3,1\n")},
	} {
		var stderr bytes.Buffer
		if code := execute(append([]string{"study", "transfer"}, args...), io.Discard, &stderr); code == 0 || !strings.Contains(stderr.String(), want) {
			t.Errorf("exit %d, and no %q in: %s", code, want, &stderr)
		}
	}
}

func TestACellTestersLogIsReadAsItComes(t *testing.T) {
	t.Parallel()
	_, _, logs, lives := cellTables(t)
	text, err := os.ReadFile(logs)
	must(t, err)
	tester := writeFile(t, "tester.csv", strings.Replace(string(text), logHeader, "Cell ID,Cycle_Index,Test_Time(s),Voltage(V),Current(A)\n", 1))
	if c := studyTransfer(t, tester, "--cells", lives).Targets[0].Forecasts[0]; math.Abs(c.Blend/800-1) > 0.03 {
		t.Errorf("%+v", c)
	}
}

func TestStudyTransferSaysWhatNotToPlanOn(t *testing.T) {
	t.Parallel()
	// The test of lot A ends at a cycle, and lot B's variances read high by a factor.
	table := func(column string, end, factor float64) string {
		rows := "unit,lot,life,dq_var," + column + "\n"
		for cell := range 40 {
			life, lot, high := 400+40*float64(cell%20), "A", math.Exp(0.05*math.Sin(float64(7*cell)))
			known := min(life, end)
			if cell >= 20 {
				lot, known, high = "B", life, high*factor
			}
			rows += fmt.Sprintf("%d,%s,%g,%g,%t\n", cell, lot, known, high*100/life/life, known == life)
		}
		return writeFile(t, "cells.csv", rows)
	}
	warnings := []string{"share its longest life", "far more than chance", "too uncertain to plan on"}
	sound := wearline(t, "study", "transfer", table("x", 2000, 1), "--source", "A")
	for i, file := range []string{table("x", 900, 1), table("x", 2000, 1.4), table("x", 2000, 1e6)} {
		if text := wearline(t, "study", "transfer", file, "--source", "A"); !strings.Contains(text, warnings[i]) || strings.Contains(sound, warnings[i]) {
			t.Errorf("%q belongs in the first and not the second:\n%s\n%s", warnings[i], text, sound)
		}
	}
	if r := studyTransfer(t, table("failed", 900, 1), "--source", "A"); len(r.HeldOut) != 13 {
		t.Errorf("it learned from %d cells, of which 13 failed", len(r.HeldOut))
	}
}
