package transfer

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"wearline/features"
	"wearline/models/internal/modeltest"
)

// An outcome sums up many studies of 40 simulated cells against 40.
type outcome struct {
	plain, transferred, blend Score
	unweighted, covered       int
	weight                    float64
}

func trials(t *testing.T, runs int, offset, longer float64) (o outcome) {
	t.Helper()
	for run := range uint64(runs) {
		target := study(t, tabled(2*run, 40, 0, 0), tabled(2*run+1, 40, offset, longer), threeFeatures).Targets[0]
		for _, c := range target.Forecasts {
			o.plain.add(c.Plain, c.Life)
			o.transferred.add(c.Transferred, c.Life)
			o.blend.add(c.Blend, c.Life)
			modeltest.Near(t, "the blend", c.Blend, (1-target.Weight)*c.Plain+target.Weight*c.Transferred, 1e-6)
			if !(c.Low > 0 && c.Low < min(c.Plain, c.Blend) && c.High > max(c.Plain, c.Blend)) {
				t.Errorf("the interval does not hold the forecasts: %+v", c)
			}
		}
		if o.covered, o.weight = o.covered+target.Covered, o.weight+target.Weight/float64(runs); target.Weight == 0 {
			o.unweighted++
		}
	}
	return o
}

func TestOneDistributionIsNotTransferred(t *testing.T) {
	o := trials(t, 5, 0, 0)
	modeltest.Near(t, "the studies with no weight", float64(o.unweighted), 5, 0)
	modeltest.Near(t, "the coverage", float64(o.covered)/200, 0.9, 0.07)
}

func TestTransferHelpsWithAShift(t *testing.T) {
	if o := trials(t, 3, 0.8, 0); o.blend.RMSE > 0.6*o.plain.RMSE {
		t.Errorf("got %+v", o)
	}
}

func TestATrueDifferenceInLifeIsKept(t *testing.T) {
	if o := trials(t, 3, 0, -0.5); o.unweighted != 3 || o.transferred.RMSE < 2*o.plain.RMSE {
		t.Errorf("got %+v", o)
	}
}

func TestAccuracyInSimulation(t *testing.T) {
	if !modeltest.Full() {
		t.Skip("it needs -full")
	}
	const runs = 200
	fmt.Printf("\nTransfer: %d studies of 40 simulated cells against 40, with RMSE in cycles\n", runs)
	fmt.Println("| Target | Weight is 0 | Mean weight | No transfer | Transfer | Blend | 90 % interval holds |")
	for _, c := range []struct {
		name           string
		offset, longer float64
	}{{"The source's distribution", 0, 0}, {"One feature reads high", 0.8, 0}, {"Its cells live 1.5 times as long", 0, math.Log(1.5)}} {
		o := trials(t, runs, c.offset, c.longer)
		unweighted, covered := float64(o.unweighted)/runs, float64(o.covered)/float64(o.blend.Cells)
		fmt.Printf("| %s | %.1f %% | %.2f | %.0f | %.0f | %.0f | %.1f %% |\n", c.name, 100*unweighted, o.weight, o.plain.RMSE, o.transferred.RMSE, o.blend.RMSE, 100*covered)
		if covered < 0.87 || c.offset+c.longer == 0 && unweighted < 0.97 || c.offset > 0 && o.blend.RMSE > o.plain.RMSE/2 || o.blend.RMSE > 1.3*o.plain.RMSE {
			t.Errorf("%s: %+v", c.name, o)
		}
	}
}

func TestNeitherATargetsLivesNorLaterCyclesAreUsed(t *testing.T) {
	source, target := cycled(1, 14), cycled(2, 8)
	before := study(t, source, target, Options{})
	for _, cells := range [][]Cell{source.Cells, target.Cells} {
		for i := range cells {
			c := &cells[i]
			c.Capacities, c.Curves = append(c.Capacities, Capacity{101, c.Life}), append(c.Curves, wear{1 / c.Life, 0}.curve(101))
		}
	}
	for i := range target.Cells {
		target.Cells[i].Life = 0
	}
	slices.Reverse(source.Cells)
	after := study(t, source, target, Options{}).Targets[0]
	for i, c := range before.Targets[0].Forecasts {
		if got := after.Forecasts[i]; c.Blend != got.Blend || c.Low != got.Low || c.Transferred != got.Transferred || c.Blend == 0 {
			t.Errorf("%+v became %+v", c, got)
		}
	}
	if mape := before.Targets[0].Blend.MAPE; mape > 15 || after.Blend.Cells != 0 {
		t.Errorf("the error is %g %%, and %d unknown lives were scored", mape, after.Blend.Cells)
	}
}

func TestOddCells(t *testing.T) {
	both := func(w wear) []features.Curve { return []features.Curve{w.curve(10), w.curve(100)} }
	larger, short := both(typical), both(typical)
	for i := range larger {
		for j := range larger[i].Ah {
			larger[i].Ah[j] *= 2
		}
		short[i].Volts, short[i].Ah = short[i].Volts[:80], short[i].Ah[:80]
	}
	loaded := both(typical)
	loaded[1].Amperes = 3
	r := study(t, cycled(1, 14), Batch{Cells: []Cell{
		{Curves: both(typical)}, {Curves: []features.Curve{typical.curve(13), typical.curve(96)}}, {Curves: both(wear{typical.ah * 4, typical.volts * 4})},
		{Curves: larger}, {Curves: short}, {Curves: loaded}, {Curves: both(wear{})}, {Curves: both(typical)[:1]},
	}}, Options{})
	cells := r.Targets[0].Forecasts
	modeltest.Near(t, "the life from other cycles", cells[1].Blend/cells[0].Blend, 1, 0.01)
	if usual, worn := cells[0], cells[2]; usual.Outside || !worn.Outside || worn.High/worn.Low < 2*usual.High/usual.Low {
		t.Errorf("a usual cell has %+v, and a worn one %+v", usual, worn)
	}
	for i, want := range []string{1: "cycles 13 and 96 stand in", 3: "another chemistry", "runs from 3.5 to 2.71 V", "in load", "do not differ", "of cycle 100"} {
		if !strings.Contains(cells[i].Note, want) || (cells[i].Blend == 0) != (i >= 3) {
			t.Errorf("cell %d has a life of %g, and the note %q", i, cells[i].Blend, cells[i].Note)
		}
	}
}

func TestDegenerateFeaturesGiveFiniteNumbers(t *testing.T) {
	for _, scale := range []float64{0, 1e-200, 1e50} {
		source, target := tabled(1, 12, 0, 0), tabled(2, 6, 0, 0)
		for i, c := range slices.Concat(source.Cells, target.Cells) {
			if c.Features[0] *= scale; scale == 0 {
				clear(c.Features)
			} else if i == 12 {
				c.Features[1] = -scale
			}
		}
		for _, kind := range kernels {
			_, err := json.Marshal(study(t, source, target, Options{Features: threeFeatures.Features, Kernel: kind}))
			modeltest.Must(t, err)
		}
	}
}
