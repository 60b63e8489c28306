package main

import (
	"testing"

	"wearline/models/screening"
)

func TestAccuracyOfFPCAOnCalceCells(t *testing.T) {
	e := evaluation(t, realData(t, "calce-cs2/capacity.csv"), "--signal", "capacity_ah", "--threshold", "0.88", "--method", "fpca")
	show(t, "\nfpca, each cell left out in turn\n\n%s\n%s", trainedHeader, trainedRow("calce-cs2", e))
	if e.LifeError > e.StraightLine.LifeError/2 {
		t.Errorf("the life error is %.3f, and a straight line's %.3f", e.LifeError, e.StraightLine.LifeError)
	}
}

func TestAccuracyOfFPCAOnTongjiCells(t *testing.T) {
	if !*full {
		t.Skip("it runs with -full")
	}
	cycles := realData(t, "tongji/cycles.csv.gz")
	flags := []string{"--signal", "capacity_ah", "--covariates", realData(t, "tongji/cells.csv"), "--covariate", "chemistry,temperature_c,charge_c_rate,discharge_c_rate"}
	show(t, "\n%s", wearline(t, append([]string{"train", cycles, "-o", writeFile(t, "m.json", ""), "--method", "fpca", "--threshold", "85%"}, flags...)...))
	r := jsonLines[screening.Result](t, wearline(t, append([]string{"study", "covariates", cycles, "--json"}, flags...)...))[0]
	for _, f := range r.Covariates {
		// Only nine cells differ in their rate of discharge, and they last alike.
		if show(t, "| %s | %s | %.2g | %.3g |", f.Name, f.Verdict, f.Significance, f.LifeRatio); (f.Verdict == screening.Informative) == (f.Name == "discharge_c_rate") {
			t.Errorf("%s: %s", f.Name, f.Verdict)
		}
	}
}
