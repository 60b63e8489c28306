package main

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata", Cmds: map[string]func(*testscript.TestScript, bool, []string){"pumps": pumpsCommand}})
}

func TestExitCodes(t *testing.T) {
	file := writeFile(t, "f.csv", "t,a,b\n1,2,3\n")
	for _, c := range []struct {
		code int
		args []string
	}{
		{0, []string{"version"}},
		{0, []string{"predict", "--help"}},
		{exitFailure, []string{"predict", file + ".absent", "--threshold", "1"}},
		{exitFailure, []string{"predict", file, "--threshold", "1", "--signal", "c"}},
		{exitFailure, []string{"check", "--config", file}},
		{exitUsage, []string{"prediction"}},
		{exitUsage, []string{"predict"}},
		{exitUsage, []string{"predict", file, "--signal", "a"}},
		{exitUsage, []string{"predict", file, "--threshold", "1"}},
		{exitUsage, []string{"predict", file, "--threshold", "high"}},
		{exitUsage, []string{"features", file, "--window", "0"}},
		{exitUsage, []string{"event", "a", "painted"}},
		{exitUsage, []string{"run", "--twice"}},
		{exitUsage, []string{"demo", "--listen", "nowhere"}},
	} {
		var stdout, stderr bytes.Buffer
		if code := execute(c.args, &stdout, &stderr); code != c.code || (stdout.Len() > 0) != (code == 0) || (stderr.Len() > 0) == (code == 0) {
			t.Errorf("%q: exit %d, want %d\n%s%s", c.args, code, c.code, &stdout, &stderr)
		}
	}
}

func TestAFlagThatIsNoNumberSaysWhatItTakes(t *testing.T) {
	for args, want := range map[string]string{
		"study accelerated f.csv --use 25,40C": `--use takes a number, with no unit and a point for decimals, and not "40C"`,
		"train f.csv --seed 1.5":               `--seed takes a whole number from zero up, and not "1.5"`,
		"predict f.csv --json=maybe":           `--json takes true or false, and not "maybe"`,
	} {
		var stderr bytes.Buffer
		if code := execute(strings.Fields(args), &stderr, &stderr); code != exitUsage || !strings.Contains(stderr.String(), want) {
			t.Errorf("%s: exit %d\n%s", args, code, &stderr)
		}
	}
}

func TestAPrognosisDoesNotDependOnLaterRows(t *testing.T) {
	l, _ := liuPath(rand.New(rand.NewPCG(3, 3)))
	whole := l.predictEvery(t, 200)
	for _, rows := range []int{2, 5, 13, 48, 49, 97, 199} {
		if !reflect.DeepEqual(l.predictEvery(t, rows), whole[:rows]) {
			t.Errorf("the first %d rows alone give other prognoses", rows)
		}
	}
}
