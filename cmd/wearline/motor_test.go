package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
)

func TestAccuracyUnbalanceRisesWithTheShortedTurns(t *testing.T) {
	path := realData(t, "motor-itsc/currents.csv.gz")
	faults := map[string]row{}
	// Each recording has 1,000 rows, so a window is a recording.
	var rows strings.Builder
	var order []string
	rows.WriteString("ia,ib,ic\n")
	for _, r := range readCSV(t, path) {
		fmt.Fprintf(&rows, "%s,%s,%s\n", r["ia"], r["ib"], r["ic"])
		if faults[r["unit"]] == nil {
			order, faults[r["unit"]] = append(order, r["unit"]), r
		}
	}
	config := writeConfig(t, `
sources: [{name: log, type: file, path: %s, rate: 1000}]
assets: [{name: motor, kind: motor, inputs: {ia: log.ia, ib: log.ib, ic: log.ic}, window: {samples: 1000}}]`, writeFile(t, "currents.csv", rows.String()))
	wearline(t, "run", "--once", "--config", config)
	records := export(t, config)
	if len(records) != len(order) {
		t.Fatalf("%d records of %d recordings", len(records), len(order))
	}

	for _, feature := range []string{"current_unbalance", "current_negative_sequence"} {
		means := map[string][]float64{} // for each faulty phase, at 0 to 40 %
		healthy := 0.0
		for i, unit := range order {
			value, step := records[i].Prognosis.Features[feature]/5, int(faults[unit].number(t, "shorted_pct")/10)
			if phase := faults[unit]["faulty_phase"]; step == 0 {
				healthy += value
			} else {
				means[phase] = append(means[phase], make([]float64, 5-len(means[phase]))...)
				means[phase][step] += value
			}
		}
		for _, phase := range slices.Sorted(maps.Keys(means)) {
			means[phase][0] = healthy
			if show(t, "%s, phase %s: %.3f", feature, phase, means[phase]); !slices.IsSorted(means[phase]) || healthy == 0 {
				t.Errorf("it does not rise")
			}
		}
	}
}

// The data set's own band values were worked out by an FFT with no taper, so the two agree
// only on average.
func TestAccuracyBandsMatchThoseOfTheBearingData(t *testing.T) {
	config := writeConfig(t, `
sources: [{name: log, type: file, path: %s, time: time_s}]
assets: [{name: b, kind: motor, inputs: {vib: log.h_g}, window: {samples: 2560}, motor: {sample_rate_hz: 25600, bands_hz: [0, 1000, 3000, 6000, 13000]}}]`,
		realData(t, "femto-bearing/raw_Bearing2_7.csv.gz"))
	wearline(t, "run", "--once", "--config", config)
	records := export(t, config)
	published := slices.DeleteFunc(readCSV(t, realData(t, "femto-bearing/features.csv.gz")), func(r row) bool { return r["unit"] != "Bearing2_7" })
	if len(records) != len(published) {
		t.Fatalf("%d records of %d snapshots", len(records), len(published))
	}
	for ours, theirs := range map[string]string{"0_1000": "0_1khz", "1000_3000": "1_3khz", "3000_6000": "3_6khz", "6000_13000": "6_13khz"} {
		var ratio float64
		for i, r := range published {
			ratio += records[i].Prognosis.Features["vib.band_"+ours] / r.number(t, "h_rms_"+theirs) / float64(len(published))
		}
		if show(t, "%s Hz: %.3f times theirs", ours, ratio); relative(ratio, 1) > 0.02 {
			t.Error("that is too far off")
		}
	}
}
