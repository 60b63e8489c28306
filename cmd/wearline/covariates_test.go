package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"wearline/agent"
	"wearline/models"
	"wearline/sync/message"
)

// brakes returns the lives of units whose wear reaches 1 after 120 hours over their load, and a table of those loads.
func brakes(units int, seed uint64) (lives, loads string) {
	random := rand.New(rand.NewPCG(seed, 2))
	lives, loads = "unit,hours,wear\n", "unit,load,pad\n"
	for u := range units {
		load := 1 + float64(u%5)/2
		life := 120 / load * math.Exp(0.05*random.NormFloat64())
		for age := 0.0; age < 1.2*life; age += 2 {
			lives += fmt.Sprintf("b%d,%g,%.3f\n", u, age, age/life+0.01*random.NormFloat64())
		}
		loads += fmt.Sprintf("b%d,%g,%s\n", u, load, []string{"resin", "metal"}[u%2])
	}
	return lives, loads
}

func TestCovariatesGiveALifeOnTheFirstDayOfflineAndOnAGateway(t *testing.T) {
	t.Parallel()
	lives, loads := brakes(10, 1)
	model := trainModel(t, writeFile(t, "lives.csv", lives), "--method", "gp", "--threshold", "1", "--covariates", writeFile(t, "loads.csv", loads))
	fresh := writeFile(t, "new.csv", "unit;pad;load\nb0;resin;1\nidle;resin;1,0\nheavy;metal;3\n")
	cold := jsonLines[models.Prognosis](t, wearline(t, "predict", "--model", model, "--covariates", fresh, "--json"))
	if len(cold) != 3 || math.Abs(cold[1].RUL.Median/120-1) > 0.15 || math.Abs(cold[2].RUL.Median/40-1) > 0.15 {
		t.Fatalf("got %+v", cold)
	}

	running, _ := brakes(1, 2)
	running, _, _ = strings.Cut(running, "b0,80,")
	rows := writeFile(t, "running.csv", running+"idle,0,\n")
	alone := jsonLines[models.Prognosis](t, wearline(t, "predict", rows, "--model", model, "--covariates", fresh, "--json"))
	shared := jsonLines[models.Prognosis](t, wearline(t, "predict", rows, "--model", model, "--covariates", fresh, "--json", "--share"))
	if alone[1].RUL.Median != cold[1].RUL.Median || shared[1].RUL.Median == cold[1].RUL.Median {
		t.Errorf("the idle unit has %+v alone, and %+v beside the other", alone[1].RUL, shared[1].RUL)
	}

	const text = `
sources: [{name: log, type: file, path: %q}, {name: empty, type: file, path: %q}]
assets:
- {name: b0, kind: generic, inputs: {wear: log.wear}, model: %q, covariates: {load: 1, pad: resin}}
- {name: idle, kind: generic, inputs: {wear: empty.wear}, model: %[3]q, covariates: {load: 1, pad: %s}}`
	paths := []any{writeFile(t, "b0.csv", running), writeFile(t, "idle.csv", "hours,wear\n0,\n"), model}
	config := writeConfig(t, text, append(paths, "resin")...)
	wearline(t, "run", "--once", "--config", config)
	wearline(t, "event", "--config", config, "idle", "replaced")
	records := slices.DeleteFunc(export(t, config), func(r message.Record) bool { return r.Prognosis == nil || r.Asset() != "idle" })
	if first, last := records[0].Prognosis, records[len(records)-1].Prognosis; first.RUL.Median != cold[1].RUL.Median || last.RUL.Median != shared[1].RUL.Median || first.Covariates["pad"] != "resin" {
		t.Errorf("on the gateway it has %+v, and then %+v", first.RUL, last.RUL)
	}

	var output strings.Builder
	if execute([]string{"check", "--config", writeConfig(t, text, append(paths, "wood")...)}, &output, &output); !strings.Contains(output.String(), `covariates: for the model`) ||
		!strings.Contains(output.String(), `"wood", a category that no unit in training had: they had metal, resin`) {
		t.Errorf("check says: %s", &output)
	}
}

func TestAFleetLearnsFromItsCovariates(t *testing.T) {
	t.Parallel()
	y := newYard(t)
	const units = 7
	lives, _ := brakes(units+1, 3)
	sources, assets := "sources:\n", "assets:\n"
	for u := range units + 1 {
		name := fmt.Sprint("b", u)
		own := slices.DeleteFunc(lines(lives), func(line string) bool { return !strings.HasPrefix(line, name+",") })
		if u == units {
			own = own[:10]
		}
		sources += fmt.Sprintf("- {name: %s, type: file, path: %q}\n", name, y.write(name+".csv", "unit,hours,wear\n"+strings.Join(own, "\n")))
		assets += fmt.Sprintf("- {name: %s, kind: generic, inputs: {wear: %[1]s.wear}, threshold: 1, model: brake, covariates: {load: %g}}\n", name, 1+float64(u%5)/2)
	}
	path := y.configure("g", "", sources+assets)
	y.run(path)
	awaitReport(t, path, "the rows", func(r agent.Report) bool {
		return !slices.ContainsFunc(r.Status.Sources, func(s message.SourceStatus) bool { return s.State != message.SourceEnded })
	})
	y.collect(func(*os.Process) {
		for u := range units {
			wearline(t, "event", "--config", path, fmt.Sprint("b", u), "replaced")
		}
	}, func() uint64 { return uint64(len(export(t, path))) })

	learn := "learn --archive @archive --group pumps --name brake --threshold 1 --method gp -o @m.json"
	y.signs(0, learn, `add --covariate "load"`)
	y.signs(0, learn+" --covariate load", "on 7 failures", "1 that are running")
	y.signs(0, "push-model @m.json --group pumps --name brake", "applied")
	awaitReport(t, path, "a life for a new brake", func(r agent.Report) bool {
		life := r.Assets[0].Prognosis.RUL
		return life != nil && math.Abs(life.Median/120-1) < 0.25
	})
	if y.signs(0, learn, "only 0 failures are new"); !strings.Contains(wearline(t, "inspect", y.path("m.json"), "--json"), `"covariates":["load"]`) {
		t.Error("the covariates of the model in force were not kept")
	}
}

func TestAccuracyOfAColdStartOnCells(t *testing.T) {
	set, cells := tongji(t), readCSV(t, realData(t, "tongji/cells.csv"))
	methods := []string{"gp"}
	if *full {
		methods = []string{"auto", "gp"}
	}
	show(t, "\nLife before the first cycle, every third cell held out\n\n| Method | Life error | Fleet median | Coverage |\n|---|--:|--:|--:|")
	all := set.lives(t)
	// table writes the covariates of some lives, under the names that lifeTable gives them.
	table := func(lives []life) string {
		text := "unit,chemistry,temperature_c,charge_c_rate,discharge_c_rate\n"
		for u, l := range lives {
			c := cells[slices.IndexFunc(cells, func(r row) bool { return r["unit"] == l.name })]
			text += fmt.Sprintf("%d,%s,%s,%s,%s\n", u, c["chemistry"], c["temperature_c"], c["charge_c_rate"], c["discharge_c_rate"])
		}
		return writeFile(t, "cells.csv", text)
	}
	for _, method := range methods {
		var own, naive, covered, count float64
		for third := range sized(1, 3) {
			var known, held []life
			for i, l := range all {
				if i%3 == third {
					held = append(held, l)
				} else {
					known = append(known, l)
				}
			}
			model := trainModel(t, lifeTable(t, known), "--method", method, "--covariates", table(known))
			for u, p := range jsonLines[models.Prognosis](t, wearline(t, "predict", "--model", model, "--covariates", table(held), "--json")) {
				truth := held[u].end - held[u].ages[0]
				own, naive, count = own+min(math.Abs(p.RUL.Median/truth-1), 1), naive+min(math.Abs(fleetGuess(known, -1, 1)/truth-1), 1), count+1
				if p.RUL.Low <= truth && (p.RUL.High == nil || truth <= *p.RUL.High) {
					covered++
				}
			}
		}
		if show(t, "| `%s` | %.3f | %.3f | %.0f %% |", method, own/count, naive/count, 100*covered/count); own > 0.7*naive || covered < 0.75*count {
			t.Errorf("%s misses a target", method)
		}
	}
}
