package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"wearline/features"
	"wearline/models"
	"wearline/models/modelfile"
	"wearline/models/transfer"
)

func studyTransfer(t *testing.T, args ...string) (r transfer.Result) {
	t.Helper()
	must(t, json.Unmarshal([]byte(wearline(t, append([]string{"study", "transfer", "--json"}, args...)...)), &r))
	return r
}

// wornCurve is that of a cell which loses charge and voltage in step with its life.
func wornCurve(life, cycle float64) features.Curve {
	c := features.Curve{Cycle: cycle}
	for point := range 151 {
		volts := 3.5 - float64(point)/100
		c.Volts, c.Ah = append(c.Volts, volts), append(c.Ah, (1.1-0.1*cycle/life)/(1+math.Exp((volts-3.1+0.05*cycle/life)/0.15)))
	}
	return c
}

// logDischarge writes what a logger would of a discharge at 4.4 A along a curve: a row at each step of
// seconds and one at the end, with so many volts of noise.
func logDischarge(w io.Writer, unit string, c features.Curve, step, noise float64, random *rand.Rand) {
	const load = 4.4
	at, last, start := 1, len(c.Ah)-1, max(c.Ah[0], 0)
	for seconds := 0.0; seconds*load/3600 < c.Ah[last]; seconds += step {
		ah := max(seconds*load/3600, start)
		for c.Ah[at] <= ah {
			at++
		}
		volts := c.Volts[at] + (c.Volts[at-1]-c.Volts[at])*min((c.Ah[at]-ah)/(c.Ah[at]-c.Ah[at-1]), 1)
		fmt.Fprintf(w, "%s,%g,%g,%.5f,-4.4\n", unit, c.Cycle, seconds, volts+noise*random.NormFloat64())
	}
	fmt.Fprintf(w, "%s,%g,%.3f,%g,-4.4\n", unit, c.Cycle, c.Ah[last]/load*3600, c.Volts[last])
}

const logHeader = "unit,cycle,time_s,voltage_v,current_a\n"

// cellTables returns the paths of the curves of 12 old cells and a new one, by volts and by point, their logs, and their lives.
func cellTables(t *testing.T) (volts, points, logs, lives string) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 1))
	var byVolts, byPoint, logged, cells strings.Builder
	for cell := range 13 {
		unit, life := fmt.Sprint("c", cell), 400+80*float64(cell)
		if cell < 12 {
			fmt.Fprintf(&cells, "%s,old,%.0f\n", unit, life*math.Exp(0.05*random.NormFloat64()))
		} else {
			unit, life = "<new>", 800
			cells.WriteString("<new>,new,\n")
		}
		for _, cycle := range []float64{10, 100} {
			c := wornCurve(life, cycle)
			logDischarge(&logged, unit, c, 4, 0, random)
			for i := range c.Ah {
				fmt.Fprintf(&byVolts, "%s,%g,%.0f,%.4f\n", unit, cycle, 1000*c.Volts[150-i], -1000*c.Ah[150-i])
				fmt.Fprintf(&byPoint, "%s,%g,%d,%.7f\n", unit, cycle, i+1, c.Ah[i])
			}
		}
	}
	return writeFile(t, "volts.csv", "Cell,Cycle,Voltage (mV),Capacity (mAh)\n"+byVolts.String()), writeFile(t, "points.csv", "unit,cycle,point,discharged_ah\n"+byPoint.String()),
		writeFile(t, "logs.csv", logHeader+logged.String()), writeFile(t, "cells.csv", "unit,lot,cycle_life\n"+cells.String())
}

func TestEveryFormOfCurveGivesOneForecast(t *testing.T) {
	t.Parallel()
	volts, points, logs, lives := cellTables(t)
	page := filepath.Join(t.TempDir(), "life.html")
	for _, path := range []string{volts, points, logs} {
		r := studyTransfer(t, path, "--cells", lives, "--report", page)
		if c := r.Targets[0].Forecasts[0]; r.Source != "old" || math.Abs(c.Blend/800-1) > 0.03 || c.Low > 800 || c.High < 800 {
			t.Errorf("%s: from %s, %+v", path, r.Source, c)
		}
	}
	html, err := os.ReadFile(page)
	if must(t, err); !bytes.Contains(html, []byte("<td>&lt;new&gt;</td>")) || !bytes.Contains(html, []byte("ΔQ(V) from cycle 10 to 100")) {
		t.Error("the report lacks the new cell, or the curves")
	}
}

func TestStudyTransferSaysWhatIsMissing(t *testing.T) {
	t.Parallel()
	volts, points, _, lives := cellTables(t)
	model := filepath.Join(t.TempDir(), "model.json")
	ready := writeFile(t, "ready.csv", "unit,lot,cycle_life,x\na,1,900,1\nb,1,700,2\nc,1,620,3\nd,1,400,4\ne,2,500,3\n")
	for want, args := range map[string][]string{
		"with --cells":                   {points},
		"-o needs --volts":               {points, "--cells", lives, "-o", model},
		`there is no batch "older"`:      {volts, "--cells", lives, "--source", "older"},
		"no curve of a whole discharge":  {volts, "--cells", lives, "--cycles", "10,50"},
		"fade needs capacities":          {volts, "--cells", lives, "--predictor", "fade"},
		"has none of the cells":          {volts, "--cells", ready},
		"or features (--features)":       {ready},
		"--source or --target is needed": {ready, "--features", "x"},
		"cannot be a feature too":        {ready, "--features", "x,cycle_life"},
		`a gateway cannot compute "x"`:   {ready, "--features", "x", "--source", "1", "--volts", "2,3.5", "-o", model},
		`"soon" is not a life in cycles`: {volts, "--cells", writeFile(t, "lives.csv", "unit,life\nc1,soon\n")},
	} {
		var stderr bytes.Buffer
		if code := execute(append([]string{"study", "transfer"}, args...), io.Discard, &stderr); code == 0 || !strings.Contains(stderr.String(), want) {
			t.Errorf("exit %d, and no %q in: %s", code, want, &stderr)
		}
	}
}

func TestABatteryForecastsItsLifeAtCycle100(t *testing.T) {
	t.Parallel()
	volts, _, _, lives := cellTables(t)
	config := writeFile(t, "wearline.yaml", "")
	dir := filepath.Dir(config)
	model := filepath.Join(dir, "cell.json")
	want := studyTransfer(t, volts, "--cells", lives, "-o", model).Targets[0].Forecasts[0]
	var log strings.Builder
	log.WriteString(logHeader)
	random, cycle := rand.New(rand.NewPCG(2, 2)), 1.0
	// runTo adds to the log, runs the agent with or without the model, and returns the last prognosis.
	runTo := func(last float64, model string) *models.Prognosis {
		for ; cycle <= last; cycle++ {
			logDischarge(&log, "a", wornCurve(800, cycle), 6, 0, random)
		}
		must(t, os.WriteFile(filepath.Join(dir, "log.csv"), []byte(log.String()), 0o600))
		must(t, os.WriteFile(config, []byte(`{gateway: g, data_dir: data, http: {listen: "off"}, sources: [{name: log, type: file, path: log.csv, time: time_s, cycle: cycle}],
assets: [{name: cell, kind: battery, inputs: {voltage: log.voltage_v, current: log.current_a}, battery: {cutoff_v: 2.0}, model: `+model+`}]}`), 0o600))
		start(t, "run", "--config", config, "--once").mustSucceed(t)
		records := export(t, config)
		return records[len(records)-1].Prognosis
	}
	runTo(30, "wiener")
	if p := runTo(99, "cell.json"); p.State != models.Learning || p.RUL != nil || !strings.Contains(p.Notes[0], "at cycle 100") {
		t.Errorf("at 99: %+v", p)
	}
	for _, age := range []float64{100, 120} {
		if p := runTo(age, "cell.json"); p.Model != transfer.Name || p.RUL == nil || math.Abs((age+p.RUL.Median)/want.Blend-1) > 0.02 || len(p.Features) > 7 {
			t.Errorf("at %g: %+v, %q, where the study has %g", age, p.RUL, p.Notes, want.Blend)
		}
	}

	file, err := loadModel(model)
	must(t, err)
	packed, err := file.Packed()
	must(t, err)
	pushed, err := modelfile.Read(bytes.NewReader(packed))
	if must(t, err); !strings.Contains(wearline(t, "inspect", model), pushed.Checksum()[:12]+": it needs a battery's whole discharges at cycles 10 and 100") {
		t.Error("inspect does not describe the model that would be pushed")
	}
	var stderr bytes.Buffer
	if execute([]string{"predict", volts, "--model", model}, io.Discard, &stderr); !strings.Contains(stderr.String(), "run the study on them") {
		t.Errorf("predict says: %s", &stderr)
	}
}
