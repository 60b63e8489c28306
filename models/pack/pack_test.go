package pack

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"wearline/models"
	"wearline/models/internal/modeltest"
)

func TestTheFamiliesAreThePublishedOnes(t *testing.T) {
	for _, family := range families {
		c := truth(family)
		for _, at := range [][2]float64{{0, 0}, {0, 7}, {1, 0}, {2.5, -3}, {6, 40}} {
			modeltest.Near(t, fmt.Sprint(family, at), c.correlation(at[0], at[1]), published(c, at[0], at[1])/c.Variance, 1e-12)
		}
	}
}

func TestTheVariogramIsUnbiasedAndRobust(t *testing.T) {
	random, differences := rand.New(rand.NewPCG(1, 1)), make([]float64, 40_000)
	for i := range differences {
		differences[i] = 2 * random.NormFloat64()
	}
	modeltest.Near(t, "of normal differences", cressieHawkins(differences), 2, 0.06)
	for i := range len(differences) / 200 {
		differences[i] = 100 // the classical estimate is now 27
	}
	modeltest.Near(t, "with wild ones", cressieHawkins(differences), 2, 0.35)
}

func TestAnExactVariogramGivesItsParameters(t *testing.T) {
	for _, family := range families {
		c, bins := truth(family), []Bin(nil)
		for i := 1; i < 5*len(lags); i++ {
			distance, lag := float64(i%5), float64(lags[i/5])
			bins = append(bins, Bin{Distance: distance, Lag: lag, weight: 1, Semivariance: c.Nugget + c.Variance - published(c, distance, lag)})
		}
		got, _, converged := fitFamily(family, &layout{slots: 200, step: 1, spacing: 1}, bins, nil)
		for _, ratio := range []float64{got.Variance / c.Variance, got.Nugget / c.Nugget, got.TimeDecay / c.TimeDecay, got.SpaceDecay / c.SpaceDecay, (got.Interaction + 1) / (c.Interaction + 1)} {
			if !converged || math.Abs(ratio-1) > 0.05 {
				t.Errorf("got %+v, want %+v", got, c)
			}
		}
		bins[3].Semivariance = math.NaN()
		if _, _, converged = fitFamily(family, &layout{slots: 200, step: 1, spacing: 1}, bins, nil); converged {
			t.Errorf("%s converged on NaN", family)
		}
	}
}

func TestTheCorrectionUndoesTheDetrending(t *testing.T) {
	const runs = 150
	f := newFactory(t, truth(Gaussian), 3, 40)
	var raw, corrected float64
	for run := range uint64(runs) {
		l, err := newLayout(f.pack(run, 0.1).cells)
		modeltest.Must(t, err)
		v, err := newVariogram(l)
		modeltest.Must(t, err)
		for i, bin := range v.corrected(f.Covariance) {
			want := f.Semivariance(bin.Distance, bin.Lag) * runs * float64(len(v.bins))
			raw, corrected = raw+v.bins[i].Semivariance/want, corrected+bin.Semivariance/want
		}
	}
	if modeltest.Near(t, "corrected", corrected, 1, 0.06); raw > 0.9 {
		t.Errorf("the residuals show %.2f of the variogram, so this tests nothing", raw)
	}
}

// The textbook's universal kriging solves [C X; Xᵀ 0]·[λ; μ] = [c; x].
func TestKrigingAgreesWithItsLinearSystem(t *testing.T) {
	const cell, age, many = 1, 27.5, 20_000
	f := newFactory(t, truth(Exponential), 3, 30)
	cells := f.pack(1, 0.1).cells
	cells[cell].Ages, cells[cell].Values = cells[cell].Ages[:22], cells[cell].Values[:22]
	l, err := newLayout(cells)
	modeltest.Must(t, err)
	n := len(l.readings)
	system, target, values := mat.NewDense(n+9, n+9, nil), mat.NewVecDense(n+9, nil), mat.NewVecDense(n+9, nil)
	for i, a := range l.readings {
		for j, b := range l.readings {
			system.Set(i, j, published(f.Covariance, math.Abs(float64(a.cell-b.cell)), a.age-b.age))
		}
		system.Set(i, i, f.Variance+f.Nugget)
		for power := range 3 {
			system.Set(i, n+3*a.cell+power, math.Pow(a.age/30, float64(power)))
			system.Set(n+3*a.cell+power, i, math.Pow(a.age/30, float64(power)))
			target.SetVec(n+3*cell+power, math.Pow(age/30, float64(power)))
		}
		target.SetVec(i, published(f.Covariance, math.Abs(float64(a.cell-cell)), a.age-age))
		values.SetVec(i, a.value)
	}
	var weights mat.VecDense
	modeltest.Must(t, weights.SolveVec(system, target))

	k, random := newKriging(l, f.Covariance), rand.New(rand.NewPCG(2, 2))
	drawn := futures{kriging: k, direction: -1, ages: []float64{age}, trends: k.trends(many, true, random)}
	drawn.field = k.field(drawn.ages, drawn.trends, random)
	levels := make([]float64, many)
	for draw := range levels {
		levels[draw] = drawn.level(draw, cell, 0)
	}
	mean, variance := stat.MeanVariance(levels, nil)
	modeltest.Near(t, "mean", mean, mat.Dot(&weights, values), 0.03*math.Sqrt(variance))
	modeltest.Near(t, "variance", variance/k.widening()/(f.Variance-mat.Dot(&weights, target)), 1, 0.04)
}

func TestNeighboursFillInAHiddenCell(t *testing.T) {
	if kriged, independent := hiddenCell(t, newFactory(t, truth(Gaussian), 3, 60), 3); kriged > 0.8*independent {
		t.Errorf("the error is %.4f, and %.4f without them", kriged, independent)
	}
}

// quiet returns three cells of 50 cycles with little noise. The second wears fastest, and fails at 160.
func quiet() (cells []Cell) {
	random := rand.New(rand.NewPCG(4, 4))
	for i, rate := range []float64{0.002, 0.0025, 0.0015} {
		cell := Cell{Name: fmt.Sprint("c", i+1)}
		for age := 1.0; age <= 50; age++ {
			cell.Ages, cell.Values = append(cell.Ages, age), append(cell.Values, 2-rate*age+0.0003*random.NormFloat64())
		}
		cells = append(cells, cell)
	}
	return cells
}

func change(cell *Cell, to func(age, value float64) float64) {
	for i, age := range cell.Ages {
		cell.Values[i] = to(age, cell.Values[i])
	}
}

func TestTheWeakestCellEndsThePack(t *testing.T) {
	for name, c := range map[string]struct {
		alter func(cells []Cell, o *Options)
		note  string
	}{
		"plain": {alter: func([]Cell, *Options) {}},
		"rising, in other units": {alter: func(cells []Cell, o *Options) {
			for i := range cells {
				change(&cells[i], func(_, v float64) float64 { return 1e6 - 1e3*v })
				cells[i].Position = []float64{0.02 * float64(i/2), 0.02 * float64(i%2)}
			}
			o.Threshold.Value = 1e6 - 1e3*empty
		}},
		"wild, missing and repeated": {note: "set aside", alter: func(cells []Cell, _ *Options) {
			cells[0].Values[0], cells[0].Values[20], cells[1].Values[30], cells[2].Values[49] = 9, 0, math.NaN(), 1e9
			cells[2].Ages[10] = cells[2].Ages[9]
		}},
		"irregular": {alter: func(cells []Cell, _ *Options) {
			for j := range 49 {
				cells[0].Ages[j] += 0.3
				cells[2].Ages[j] += 0.1 * float64(j%3+1)
			}
		}},
		"silent": {note: "cell c2 has no reading after age 40", alter: func(cells []Cell, _ *Options) {
			cells[1].Ages, cells[1].Values = cells[1].Ages[:40], cells[1].Values[:40]
		}},
	} {
		cells, options := quiet(), atEmpty
		c.alter(cells, &options)
		r, err := Study(cells, options)
		modeltest.Must(t, err)
		if _, err := json.Marshal(r); err != nil || r.RUL == nil || r.Weakest != "c2" || r.Cells[1].FailsFirst < 0.9 || !strings.Contains(strings.Join(r.Notes, ";"), c.note) {
			t.Fatalf("%s: %v, %+v", name, err, r)
		}
		if modeltest.Near(t, name, *r.Life, 160, 8); r.RUL.Low > 110 || r.RUL.High != nil && *r.RUL.High < 110 {
			t.Errorf("%s: the interval misses: %+v", name, r.RUL)
		}
	}
}

func TestUntilIsAsIfTheRecordEnded(t *testing.T) {
	cut := quiet()
	for i := range cut {
		cut[i].Ages, cut[i].Values = cut[i].Ages[:30], cut[i].Values[:30]
	}
	want, err := Study(cut, atEmpty)
	modeltest.Must(t, err)
	if got, err := Study(quiet(), Options{Threshold: atEmpty.Threshold, Until: 30}); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got.RUL, err)
	}
}

func TestAFailedPackAndOneThatDoesNotWear(t *testing.T) {
	r, err := Study(quiet(), Options{Threshold: models.Threshold{Value: 1.911}})
	if err != nil || !r.Failed || r.Weakest != "c2" || *r.Life != 36 || r.RUL.Median != 0 || r.Cells[0].FailedAt == nil || r.Cells[2].FailedAt != nil {
		t.Errorf("got %+v, %v", r, err)
	}
	flat, random := quiet(), rand.New(rand.NewPCG(5, 5))
	for i := range flat {
		change(&flat[i], func(_, _ float64) float64 { return 2 - 0.1*float64(i) + 0.01*random.NormFloat64() })
	}
	if r, err = Study(flat, atEmpty); err != nil || r.RUL != nil || r.Weakest != "c3" || !strings.Contains(r.Notes[0], "no trend") {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	for want, alter := range map[string]func(c []Cell) []Cell{
		"too few cells":                func(c []Cell) []Cell { return c[:1] },
		"a module at a time":           func(c []Cell) []Cell { return slices.Repeat(c, 30) },
		"cell c1 is named twice":       func(c []Cell) []Cell { return append(c, c[0]) },
		"cell c2 has too few readings": func(c []Cell) []Cell { clear(c[1].Ages); return c },
		"cell c3 is constant at 0":     func(c []Cell) []Cell { clear(c[2].Values); return c },
		"not in order":                 func(c []Cell) []Cell { slices.Reverse(c[0].Ages); return c },
		"50 ages for 49 values":        func(c []Cell) []Cell { c[0].Values = c[0].Values[1:]; return c },
		"needs a position":             func(c []Cell) []Cell { c[1].Position = []float64{1}; return c },
		"across the pack's record":     func(c []Cell) []Cell { c[0].Ages[49] = 1e9; return c },
		"c1 and c2 have the same position": func(c []Cell) []Cell {
			c[0].Position, c[1].Position = []float64{1}, []float64{1}
			return c[:2]
		},
		"exactly on their trends": func(c []Cell) []Cell {
			change(&c[0], func(age, _ float64) float64 { return 2 - age/512 })
			change(&c[1], func(age, _ float64) float64 { return 2 - age/256 })
			return c[:2]
		},
		"near one another in age": func(c []Cell) []Cell {
			for j := range c[1].Ages {
				c[1].Ages[j] += 150
			}
			return c[:2]
		},
	} {
		if _, err := Study(alter(quiet()), atEmpty); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestWildNumbersGiveAnErrorOrAResultWithoutNaN(t *testing.T) {
	random, wild := rand.New(rand.NewPCG(6, 6)), []float64{0, -1, 1e-300, 1e-30, 1e30, 1e59, math.Inf(1), math.NaN()}
	for run := range 24 {
		cells := quiet()[:2]
		for i := range cells {
			cells[i].Ages, cells[i].Values = cells[i].Ages[:20], cells[i].Values[:20]
		}
		by, from := wild[run%len(wild)], float64(random.IntN(20))
		for j, age := range cells[0].Ages {
			switch {
			case run < 8:
				cells[0].Ages[j], cells[1].Ages[j] = age*by, age*by
			case run < 16:
				cells[0].Values[j] *= by
			case age > from:
				cells[0].Values[j] = by
			}
		}
		if r, err := Study(cells, atEmpty); err == nil {
			if _, err = json.Marshal(r); err != nil {
				t.Errorf("run %d: %v", run, err)
			}
		}
	}
}
