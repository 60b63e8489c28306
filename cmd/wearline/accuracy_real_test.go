package main

import (
	"slices"
	"testing"
)

// A dataSet says how to read lives from a file of public data.
type dataSet struct {
	name, file, age, signal string
	// threshold returns that of a unit, and false to leave the unit out.
	threshold func(unit string) (float64, bool)
	// smooth is the width of the centred median whose first crossing is the failure.
	smooth int
}

func fixed(threshold float64, units ...string) func(string) (float64, bool) {
	return func(unit string) (float64, bool) { return threshold, units == nil || slices.Contains(units, unit) }
}

// lives returns those of the units that reach their threshold.
func (d dataSet) lives(t *testing.T) (lives []life) {
	t.Helper()
	var units []string
	byUnit := map[string]*life{}
	for _, r := range readCSV(t, realData(t, d.file)) {
		threshold, wanted := d.threshold(r["unit"])
		if !wanted {
			continue
		}
		if byUnit[r["unit"]] == nil {
			units, byUnit[r["unit"]] = append(units, r["unit"]), &life{name: r["unit"], threshold: threshold}
		}
		l := byUnit[r["unit"]]
		l.ages, l.values = append(l.ages, r.number(t, d.age)), append(l.values, r.number(t, d.signal))
	}
	for _, unit := range units {
		l := byUnit[unit]
		for i := range l.ages {
			reach := min(d.smooth/2, i, len(l.ages)-1-i)
			near := slices.Sorted(slices.Values(l.values[i-reach : i+reach+1]))
			if (near[reach]-l.threshold)*(l.threshold-l.values[0]) >= 0 {
				l.end = l.ages[i]
				lives = append(lives, *l)
				break
			}
		}
	}
	return lives
}

func tongji(t *testing.T) dataSet {
	t.Helper()
	nominal := map[string]float64{}
	for _, r := range readCSV(t, realData(t, "tongji/cells.csv")) {
		nominal[r["unit"]] = r.number(t, "nominal_ah")
	}
	return dataSet{"tongji", "tongji/cycles.csv.gz", "cycle", "capacity_ah", func(unit string) (float64, bool) { return 0.8 * nominal[unit], true }, 5}
}

func TestAccuracyOnRealData(t *testing.T) {
	sets := []dataSet{
		{"nasa-battery", "nasa-battery/capacity.csv", "cycle", "capacity_ah", fixed(1.4, "B0005", "B0006", "B0007", "B0018"), 1},
		{"calce-cs2", "calce-cs2/capacity.csv", "cycle", "capacity_ah", fixed(0.88), 11},
		tongji(t),
		{"nasa-mosfet", "nasa-mosfet/delta_rds_on.csv", "sample", "delta_rds_ohm", fixed(0.05), 1},
		{"lasers", "classic/gaas_laser.csv", "hours", "current_increase_pct", fixed(10), 1},
	}

	show(t, "\nReal data, with no training\n\n%s", scoreHeader)
	var wins int
	var covered, points, coverages float64
	for _, set := range sets {
		s := scoreLives(t, set.lives(t))
		show(t, "%s", s.row(set.name))
		if s.wiener < s.line {
			wins++
		}
		covered, points, coverages = covered+s.covered, points+s.points, coverages+s.coverage()
	}
	show(t, "\nIt beats the straight line on %d of %d. The interval covers %.1f %% of all points, or %.1f %% if the sets count equally.",
		wins, len(sets), 100*covered/points, 100*coverages/float64(len(sets)))
	if wins < 4 || covered/points < 0.75 {
		t.Errorf("want at least 4 wins and 75 %% coverage, got %d and %.3f", wins, covered/points)
	}

	if *full {
		show(t, "\nData that the method's constants were chosen on\n\n%s", scoreHeader)
		for _, set := range []dataSet{
			{"virkler", "classic/virkler.csv", "cycles", "crack_mm", fixed(49.8), 1},
			{"alloy-a", "classic/alloy_a.csv", "cycles", "crack_in", fixed(1.6), 1},
			{"severson-lfp, to 0.89 Ah", "severson-lfp/capacity.csv.gz", "cycle", "capacity_ah", fixed(0.89), 5},
		} {
			show(t, "%s", scoreLives(t, set.lives(t)).row(set.name))
		}
	}
}
