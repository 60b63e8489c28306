package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"wearline/models"
	"wearline/models/trained"
)

// pumps returns a table of lives of 40 to 80 hours, in which heat rises and flow falls.
func pumps(units int, seed uint64) string {
	random, text := rand.New(rand.NewPCG(seed, 1)), []byte("unit,hours,heat,flow,hum,site\n")
	for u := range units {
		life := 40 + random.IntN(41)
		for age := 1; age <= life; age++ {
			wear := math.Pow(float64(age)/float64(life), 2)
			text = fmt.Appendf(text, "p%d,%d,%.3f,%.3f,%.3f,7\n", u+1, age, 50+20*wear+random.NormFloat64(), 9-wear+0.1*random.NormFloat64(), random.NormFloat64())
		}
	}
	return string(text)
}

// pumpsCommand is `pumps WORD` in a script, which prints a table. The length of the word is the seed.
func pumpsCommand(ts *testscript.TestScript, _ bool, args []string) {
	fmt.Fprint(ts.Stdout(), pumps(8, uint64(len(args[0]))))
}

func TestTheAgentAndPredictAgreeForEveryMethod(t *testing.T) {
	past, present := writeFile(t, "past.csv", pumps(6, 1)), writeFile(t, "present.csv", strings.Replace(pumps(1, 2), "p1,20,5", "p1,20,NA5", 1))
	for _, method := range trained.Methods() {
		past := past
		if method == "lstm" {
			past = writeFile(t, "few.csv", pumps(3, 1)) // for speed
		}
		model := trainModel(t, past, "--method", method, "--signal", "heat,flow", "--threshold", "66")
		config := writeConfig(t, `
sources: [{name: log, type: file, path: %q}]
assets: [{name: pump, kind: generic, inputs: {flow: log.flow, heat: log.heat}, model: %q, horizon: 10}]`, present, model)
		wearline(t, "run", "--once", "--config", config)
		records := export(t, config)
		want := jsonLines[models.Prognosis](t, wearline(t, "predict", present, "--model", model, "--every", "--horizon", "10", "--json"))
		if len(records) != len(want) || want[10].RUL == nil || want[10].Risk == nil || want[len(want)-1].State != models.Failed {
			t.Fatalf("%s: %d records, and %d prognoses: %+v", method, len(records), len(want), want[10])
		}
		for i, record := range records {
			got := *record.Prognosis
			got.Asset, got.Unit, got.Wiener, got.Features, got.Notes = "", "p1", nil, want[i].Features, got.Notes[:len(want[i].Notes)]
			if !reflect.DeepEqual(got, want[i]) {
				t.Fatalf("%s, row %d:\nagent   %+v\npredict %+v", method, i+1, got, want[i])
			}
		}
	}
}
