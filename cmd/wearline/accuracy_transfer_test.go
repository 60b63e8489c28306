package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"wearline/features"
	"wearline/models/transfer"
)

// severson returns the arguments for its curves and lives, and the flag for its capacities.
func severson(t *testing.T) (curves, capacity []string) {
	t.Helper()
	return []string{realData(t, "severson-lfp/qv_curves.csv.gz"), "--cells", realData(t, "severson-lfp/cells.csv")}, []string{"--capacity", realData(t, "severson-lfp/capacity.csv.gz")}
}

func TestAccuracyOfLifeFromEarlyCycles(t *testing.T) {
	curves, capacity := severson(t)
	if *full {
		fmt.Println("\nLife from early cycles on Severson's split: RMSE in cycles, and how many lives the 90 % interval holds")
		fmt.Println("| Inputs | Fitted | Cross-validated | test1 | test2 | Held in test1 | Held in test2 |")
	}
	for _, c := range []struct {
		name        string
		args        []string
		least, most [3]float64 // fitted, and on each test
	}{
		{"Variance alone", slices.Concat(curves, []string{"--predictor", "variance"}), [3]float64{103.5, 137.5, 195.5}, [3]float64{104.5, 138.5, 196.5}},
		{"Three ready features", curves[2:], [3]float64{}, [3]float64{104, 150, 196}},
		{"Curves", curves, [3]float64{}, [3]float64{104, 138, 215}},
		{"Curves and capacities", slices.Concat(curves, capacity), [3]float64{}, [3]float64{104, 120, 190}},
	} {
		r := studyTransfer(t, c.args...)
		plain, one, two := r.Predictors[len(r.Predictors)-1], r.Targets[0], r.Targets[1]
		for i, rmse := range []float64{plain.Fitted.RMSE, one.Plain.RMSE, two.Plain.RMSE} {
			if rmse < c.least[i] || rmse > c.most[i] || one.Blend.Cells != 43 || two.Blend.Cells != 40 || one.Weight != 0 || one.Covered+two.Covered < 70 {
				t.Errorf("%s: an RMSE of %g, and %d and %d lives held", c.name, rmse, one.Covered, two.Covered)
			}
		}
		if *full {
			fmt.Printf("| %s | %.0f | %.0f | %.0f | %.0f | %d of 43 | %d of 40 |\n", c.name, plain.Fitted.RMSE, plain.HeldOut.RMSE, one.Blend.RMSE, two.Blend.RMSE, one.Covered, two.Covered)
		}
	}
}

func TestAccuracyInKangsScenarios(t *testing.T) {
	if !*full {
		t.Skip("it needs -full")
	}
	curves, capacity := severson(t)
	// Kang leaves out the cell that lived 148 cycles.
	lives := "unit,split,batch_date,cycle_life\n"
	for _, r := range readCSV(t, curves[2]) {
		if r["unit"] != "test1-22" {
			lives += fmt.Sprintf("%s,%s,%s,%s\n", r["unit"], r["split"], r["batch_date"], r["cycle_life"])
		}
	}
	curves[2] = writeFile(t, "cells.csv", lives)
	const one, two, three = "2017-05-12", "2017-06-30", "2018-04-12"
	for _, method := range [][]string{capacity, {"--predictor", "kernel", "--kernel", "rbf"}} {
		fmt.Println("\nKang's scenarios with", map[bool]string{true: "curves and capacities:", false: "kernel regression:"}[len(method) == 2], "RMSE in cycles")
		fmt.Println("| Scenario | p before | p after | Weight | No transfer | Transfer | Blend | Lives held |")
		for i, s := range [][3]string{
			{"batch_date", one, two}, {"batch_date", one, three}, {"batch_date", two, three}, {"batch_date", one + "," + two, three},
			{"split", "train", "test1"}, {"split", "train", "test2"}, {"split", "test1", "test2"},
		} {
			g := studyTransfer(t, slices.Concat(curves, method, []string{"--batch", s[0], "--source", s[1], "--target", s[2]})...).Targets[0]
			fmt.Printf("| %d | %.2g | %.2g | %.2f | %.0f | %.0f | %.0f | %d of %d |\n", i+1, g.Before.PValue, g.After.PValue, g.Weight, g.Plain.RMSE, g.Transferred.RMSE, g.Blend.RMSE, g.Covered, g.Blend.Cells)
			if g.Differs != (i != 4) || g.Blend.RMSE > 1.1*g.Plain.RMSE {
				t.Errorf("scenario %d: %s", i+1, g.Reason)
			}
		}
	}
}

// TestAccuracyOfAGatewaysCurves logs each test cell's curves, and has the gateway's extractor recover them. The
// source's cells keep their tabled curves.
func TestAccuracyOfAGatewaysCurves(t *testing.T) {
	if !*full {
		t.Skip("it needs -full")
	}
	args, _ := severson(t)
	args = append(args, "--volts", "3.5,2")
	source, tests := "unit,cycle,point,discharged_ah\n", []string{}
	var tabled strings.Builder
	var curves []features.Curve
	for _, r := range readCSV(t, args[0]) {
		if strings.HasPrefix(r["unit"], "train") {
			fmt.Fprintf(&tabled, "%s,%s,%s,%s\n", r["unit"], r["cycle"], r["point"], r["discharged_ah"])
			continue
		} else if r["point"] == "1" {
			tests, curves = append(tests, r["unit"]), append(curves, features.Curve{Cycle: r.number(t, "cycle")})
		}
		c := &curves[len(curves)-1]
		c.Volts, c.Ah = append(c.Volts, 3.5-1.5*(r.number(t, "point")-1)/999), append(c.Ah, r.number(t, "discharged_ah"))
	}
	forecasts := func(r transfer.Result) []transfer.Forecast {
		return slices.Concat(r.Targets[0].Forecasts, r.Targets[1].Forecasts)
	}
	want := forecasts(studyTransfer(t, args...))
	args[0] = writeFile(t, "train.csv", source+tabled.String())
	fmt.Println("\nFrom logs of the 83 test cells' curves, against the curves themselves: the median and the largest difference")
	fmt.Println("| Log | Variance of ΔQ | Forecast |")
	for _, c := range []struct{ step, noise, most float64 }{{1, 0, 1}, {1, 0.001, 3}, {10, 0.001, 10}} {
		var log strings.Builder
		random := rand.New(rand.NewPCG(1, 1))
		for i, curve := range curves {
			logDischarge(&log, tests[i], curve, c.step, c.noise, random)
		}
		var variances, lives []float64
		for i, got := range forecasts(studyTransfer(t, append(args, writeFile(t, "log.csv", logHeader+log.String()))...)) {
			if got.Blend == 0 {
				t.Fatalf("%s: %s", got.Name, got.Note)
			}
			variances, lives = append(variances, 100*math.Abs(got.Features[0]-want[i].Features[0])), append(lives, 100*math.Abs(got.Plain/want[i].Plain-1))
		}
		slices.Sort(variances)
		slices.Sort(lives)
		if fmt.Printf("| Every %g s, with %g mV of noise | %.1f %%, %.1f %% | %.1f %%, %.1f %% |\n", c.step, 1000*c.noise, variances[41], variances[82], lives[41], lives[82]); lives[41] > c.most {
			t.Errorf("the median difference is over %g %%", c.most)
		}
	}
}
