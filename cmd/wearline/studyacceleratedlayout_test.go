package main

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"wearline/cmd/wearline/internal/report"
)

func TestAwkwardTestsGiveThePlainLife(t *testing.T) {
	t.Parallel()
	plain := func(unit int, celsius, hours, drift float64) string {
		return fmt.Sprintf("s%d,%g,%g,%.4f", unit, hours, celsius, drift)
	}
	want := studyAccelerated(t, plainOvens(t), "--use", "50", "--threshold", "5")
	for name, c := range map[string]struct {
		header, flags, warning string
		row                    func(unit int, celsius, hours, drift float64) string
	}{
		"samples": {"Sample,hours,temp_c,drift", "--use 50", "", plain},
		"T":       {"unit,hours,T,drift", "--stress T --use 50", "", plain},
		"dates, and no first reading": {"unit,date,temp_c,drift", "--use 50 --start 0", "", func(unit int, celsius, hours, drift float64) string {
			row := fmt.Sprintf("%d,%s,%g,", unit, time.Unix(1.7e9+3600*int64(hours), 0).UTC().Format(time.DateTime), celsius)
			if hours > 0 {
				row += fmt.Sprint(drift)
			}
			return row
		}},
		"a unit that goes open": {"unit,hours,temp_c,drift", "--use 50", "as if dead", func(unit int, celsius, hours, drift float64) string {
			if unit == 9 && hours > 700 {
				drift = 999
			}
			return plain(unit, celsius, hours, drift)
		}},
		"a stress left out": {"unit,hours,temp_c,drift,volts", "--stress temp_c --signal drift --use 50", "also differ in volts", func(unit int, celsius, hours, drift float64) string {
			return fmt.Sprint(plain(unit, celsius, hours, drift), ",", 5+unit%2)
		}},
	} {
		got := studyAccelerated(t, ovenTable(t, c.header, c.row), strings.Fields(c.flags+" --threshold 5")...)
		if relative(*got.Life.Median, *want.Life.Median) > 0.03 || !strings.Contains(strings.Join(got.Warnings, " "), c.warning) || c.warning == "" && len(got.Warnings) != len(want.Warnings) {
			t.Errorf("%s: a life of %g, want %g; %q", name, *got.Life.Median, *want.Life.Median, got.Warnings)
		}
	}
}

func TestAStressMayBeNegativeOrZero(t *testing.T) {
	t.Parallel()
	biased := func(sign float64) string {
		return ovenTable(t, "unit,hours,temp_c,volts,drift", func(unit int, celsius, hours, drift float64) string {
			volts := float64(2 + unit%4)
			return fmt.Sprintf("%d,%g,%g,%g,%.4f", unit, hours, celsius, sign*volts, drift*volts)
		})
	}
	forward, reverse := studyAccelerated(t, biased(1), "--use", "50,1", "--threshold", "5"), studyAccelerated(t, biased(-1), "--use", "50,-1", "--threshold", "5")
	if relative(*reverse.Life.Median, *forward.Life.Median) > 1e-6 || relative(*forward.Life.Median, 40200) > 0.2 {
		t.Errorf("the lives are %g and %g", *forward.Life.Median, *reverse.Life.Median)
	}
	if r := studyAccelerated(t, biased(1), "--use", "50,0"); !strings.Contains(strings.Join(r.Warnings, " "), "volts reaches 0") {
		t.Errorf("at no volts: %q", r.Warnings)
	}
}

func TestAWideBandDoesNotFlattenTheChartOfTheLife(t *testing.T) {
	t.Parallel()
	r := studyAccelerated(t, plainOvens(t), "--use", "50", "--threshold", "5")
	r.Levels = nil // their units are not in the JSON
	for _, m := range r.Models {
		m.Curve[len(m.Curve)-1].UnitHigh = new(7777.0)
	}
	if charts := fmt.Sprint(report.AcceleratedPage(r, nil).Sections[0].Charts); !strings.Contains(charts, " 10]") {
		t.Errorf("the band does not end at 10: %s", charts)
	}
}
