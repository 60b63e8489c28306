package main

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"wearline/models/effects"
)

func studyMixed(t *testing.T, file string, flags ...string) effects.Result {
	t.Helper()
	return jsonLines[effects.Result](t, wearline(t, append([]string{"study", "mixed", file, "--json"}, flags...)...))[0]
}

func TestAccuracyOfMixedOnSleepStudy(t *testing.T) {
	r := studyMixed(t, realData(t, "mixed-models/sleepstudy.csv"), "--time", "day", "--signal", "reaction_ms", "--basis", "linear")
	show(t, "\nsleepstudy: log-likelihood %.4f, fixed effects %.4f, deviations %.3f, correlation %.3f, residual %.3f", r.LogLikelihood, r.FixedEffects, r.Deviations, r.Correlations[0][1], r.Residual)
	got := []float64{r.LogLikelihood, r.FixedEffects[0], r.FixedEffects[1], r.Deviations[0], r.Deviations[1], r.Correlations[0][1], r.Residual}
	if published := []float64{-875.9697, 251.4051, 10.4673, 23.780, 5.717, 0.081, 25.592}; floats.Distance(got, published, math.Inf(1)) > 1e-3 {
		t.Errorf("got %v, want %v", got, published)
	}
}

func TestAccuracyOfMixedAgainstLme4(t *testing.T) {
	if !*full || exec.Command("Rscript", "-e", "library(lme4)").Run() != nil {
		t.Skip("it takes -full, and R with lme4")
	}
	show(t, "\n| Data | Basis | Log-likelihood | lme4's | Largest difference in an effect, in standard errors |\n|---|---|---|---|---|")
	for _, c := range []struct{ file, flags, formula string }{
		{"mixed-models/cattle.csv", "--basis linear --time day --signal weight_kg --covariate group", "weight_kg ~ day*group + (day|unit)"},
		{"mixed-models/bone.csv", "--basis parallel --time age_years --signal rel_change_bmd --covariate sex", "rel_change_bmd ~ age_years*sex + (1|unit)"},
		{"classic/alloy_a.csv", "--basis quadratic --signal crack_in", "crack_in ~ cycles + I(cycles^2) + (scale(cycles)+I(scale(cycles)^2)|unit)"},
		{"classic/metal_wear.csv", "--basis guo6 --signal wear_um --covariate load_g", "wear_um ~ (sqrt(cycles)+log(cycles))*I(load_g-mean(load_g)) + (sqrt(cycles)+log(cycles)|unit)"},
	} {
		printed, err := exec.Command("Rscript", "testdata/lme4.R", realData(t, c.file), c.formula).Output()
		must(t, err)
		var theirs []float64
		for field := range strings.FieldsSeq(string(printed)) {
			value, err := strconv.ParseFloat(field, 64)
			must(t, err)
			theirs = append(theirs, value)
		}
		r, worst := studyMixed(t, realData(t, c.file), strings.Fields(c.flags)...), 0.0
		for k, e := range r.Effects {
			worst = max(worst, math.Abs(e.Value-theirs[2+k])/e.StandardError, math.Abs(theirs[2+len(r.Effects)+k]/e.StandardError-1))
		}
		show(t, "| %s | %s | %.4f | %.4f | %.0e |", c.file, r.Basis, r.LogLikelihood, theirs[0], worst)
		if math.Abs(r.LogLikelihood-theirs[0]) > 1e-3 || math.Abs(r.Residual/theirs[1]-1) > 1e-3 || worst > 0.01 {
			t.Errorf("%s: lme4 has %v", c.file, theirs)
		}
	}
}

func TestAccuracyOfMixedOnCalce(t *testing.T) {
	file, flags := realData(t, "calce-cs2/capacity.csv"), []string{"--signal", "capacity_ah", "--threshold", "0.88"}
	r, e := studyMixed(t, file, append(flags, "--resamples", "40")...), evaluation(t, file, append(flags, "--method", "mixed")...)
	observed := stat.Mean(r.Life.Observed, nil)
	show(t, "\ncalce-cs2 at 0.88 Ah: %s gives a mean life of %.1f, against %.1f observed\n\n%s\n%s", r.Basis, *r.Life.Mean, observed, trainedHeader, trainedRow("mixed, each cell left out", e))
	if math.Abs(*r.Life.Mean/observed-1) > 0.05 || observed != 603.5 || e.LifeError > 0.15 {
		t.Errorf("the mean life is %g against %g, and the life error %g", *r.Life.Mean, observed, e.LifeError)
	}
}

// specimens writes 16 units that wear faster the more dark particles they have, with their micrographs and a table of curves.
func specimens(t *testing.T) (table, curves, images string) {
	t.Helper()
	random, images := rand.New(rand.NewPCG(1, 6)), t.TempDir()
	table, curves = "unit,hours,wear,load,twice\n", "unit,depth,<b>hardness\n"
	for unit := range 16 {
		share, picture := 0.01+0.05*random.Float64(), image.NewGray(image.Rect(0, 0, 90, 80))
		for i := range picture.Pix {
			if picture.Pix[i] = uint8(180 + random.IntN(40)); random.Float64() < share {
				picture.Pix[i] -= 150
			}
		}
		var encoded bytes.Buffer
		must(t, png.Encode(&encoded, picture))
		must(t, os.WriteFile(filepath.Join(images, fmt.Sprintf("s%d.png", unit)), encoded.Bytes(), 0o600))
		rate := 1 + 40*share + 0.5*float64(unit%2) + 0.05*random.NormFloat64()
		for hour := range 8 {
			table += fmt.Sprintf("s%d,%d,%.3f,%d,%d\n", unit, hour, rate*float64(hour)+0.1*random.NormFloat64(), unit%2, unit%2*2)
			curves += fmt.Sprintf("s%d,%d,%.4f\n", unit, 7-hour, share*float64(7-hour))
		}
	}
	return writeFile(t, "wear.csv", table), writeFile(t, "curves.csv", curves), images
}

func TestFunctionalCovariatesFromFiles(t *testing.T) {
	table, curves, images := specimens(t)
	common := []string{"--signal", "wear", "--covariate", "load", "--basis", "linear", "--resamples", "40"}
	for _, flags := range [][]string{{"--curves", curves}, {"--micrographs", images, "--reach", "8"}} {
		r := studyMixed(t, table, append(flags, common...)...)
		load, score, product := r.Effects[3], r.Effects[5], r.Effects[7]
		if math.Abs(load.Value-0.5) > 0.15 || score.Low <= 0 || product.Low > 0 || product.High < 0 || !strings.HasPrefix(product.Covariate, "load * ") {
			t.Errorf("%s: %+v", flags[0], r.Effects)
		}
	}
	if r := studyMixed(t, table, append(common, "--micrographs", images, "--descriptor", "radial", "--additive")...); len(r.Functions[0].Positions) != 32 || r.Functions[0].Positions[0] != 1 {
		t.Errorf("the radial distribution is at %v", r.Functions[0].Positions)
	}
	report := filepath.Join(t.TempDir(), "r.html")
	text := wearline(t, append([]string{"study", "mixed", table, "--curves", curves, "--threshold", "12", "--report", report}, common...)...)
	html, err := os.ReadFile(report)
	must(t, err)
	for _, want := range []string{"LOG-LIKELIHOOD", "95% INTERVAL", "SCREENING", "FAILURE AT 12", "Weibull", "hardness[1]"} {
		if !strings.Contains(text, want) || !bytes.Contains(html, []byte(want)) || bytes.Contains(html, []byte("<b>hard")) {
			t.Errorf("%q is not in both the text and the report, or a name is markup", want)
		}
	}
}

func TestStudyMixedNamesWhatIsWrong(t *testing.T) {
	table, _, images := specimens(t)
	must(t, os.WriteFile(filepath.Join(images, "s3.png"), []byte("text"), 0o600))
	for want, args := range map[string][]string{
		"too few units: 2":               {writeFile(t, "two.csv", "unit,hours,wear\na,1,1\na,2,2\nb,1,1\nb,2,3\n")},
		"too few readings":               {writeFile(t, "short.csv", "unit,hours,wear\na,1,1\na,2,2\nb,1,1\nb,2,3\nc,1,1\nc,2,4\n"), "--basis", "linear"},
		"collinear: twice follows from":  {table, "--covariate", "load,twice"},
		"--signal is needed":             {table},
		"unknown --basis":                {table, "--basis", "round"},
		"s3.png: it is not a PNG":        {table, "--signal", "wear", "--micrographs", images},
		"unit s0 has no micrograph":      {table, "--signal", "wear", "--micrographs", t.TempDir()},
		"the reach must be":              {table, "--signal", "wear", "--micrographs", images, "--reach", "41"},
		"needs a column of units, one o": {table, "--signal", "wear", "--curves", writeFile(t, "c.csv", "unit,x\ns0,1\n")},
	} {
		var stdout, stderr bytes.Buffer
		if code := execute(append([]string{"study", "mixed"}, args...), &stdout, &stderr); code == 0 || stdout.Len() > 0 || !strings.Contains(stderr.String(), want) {
			t.Errorf("want %q, got exit %d and %s", want, code, &stderr)
		}
	}
}
