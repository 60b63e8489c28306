package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"wearline/models"
	"wearline/models/pack"
)

// heldOutError fits the last column of some cells' rows on the others, and returns the RMS error on one more cell.
func heldOutError(t *testing.T, cells [][][]float64, held int, columns ...int) float64 {
	t.Helper()
	design := func(rows [][]float64) (*mat.Dense, *mat.VecDense) {
		x, y := mat.NewDense(len(rows), len(columns), nil), mat.NewVecDense(len(rows), nil)
		for i, row := range rows {
			for j, column := range columns {
				x.Set(i, j, row[column])
			}
			y.SetVec(i, row[len(row)-1])
		}
		return x, y
	}
	var weights, misses mat.VecDense
	must(t, weights.SolveVec(design(slices.Concat(slices.Delete(slices.Clone(cells), held, held+1)...))))
	x, y := design(cells[held])
	misses.MulVec(x, &weights)
	misses.SubVec(&misses, y)
	return misses.Norm(2) / math.Sqrt(float64(y.Len()))
}

func TestAccuracyOfSampleEntropy(t *testing.T) {
	const constant, voltage, squared, current, cycle = 0, 1, 2, 3, 4
	files, cells := []string{"B0005.csv.gz", "B0006.csv.gz", "B0007.csv.gz", "B0018.csv"}, [][][]float64(nil)
	for _, file := range files {
		config := writeConfig(t, nasaCell, realData(t, "nasa-battery/discharge_"+file))
		wearline(t, "run", "--once", "--config", config)
		var rows [][]float64
		records := export(t, config)
		for i, capacity := range publishedCapacities(t, file[:5]) {
			f := records[i].Prognosis.Features
			rows = append(rows, []float64{1, f["voltage_entropy"], f["voltage_entropy"] * f["voltage_entropy"], f["current_entropy"], float64(i), capacity})
		}
		cells = append(cells, rows)
	}
	show(t, "\nCapacity from sample entropy: RMS error in Ah, fitted on the other three cells\n\n| Held out | Both entropies | The voltage's alone | A line in the cycle | The mean |\n|---|--:|--:|--:|--:|")
	for held, file := range files {
		both, mean := heldOutError(t, cells, held, constant, voltage, squared, current), heldOutError(t, cells, held, constant)
		show(t, "| %s | %.3f | %.3f | %.3f | %.3f |", file[:5], both, heldOutError(t, cells, held, constant, voltage, squared), heldOutError(t, cells, held, constant, cycle), mean)
		if !(both < mean) {
			t.Errorf("%s: entropy says nothing of capacity", file)
		}
	}
}

// Four cells of one test stand in for a pack, though they were not connected.
func TestAccuracyOnPacksOfRealCells(t *testing.T) {
	if !*full {
		t.Skip("it needs -full")
	}
	var conditions []string
	for _, r := range readCSV(t, realData(t, "tongji/cells.csv")) {
		conditions = append(conditions, r["unit"][:strings.LastIndex(r["unit"], "-")+1])
	}
	var groups [][]life
	all := tongji(t)
	for _, condition := range slices.Compact(conditions) {
		alike := all
		alike.threshold = func(unit string) (float64, bool) {
			threshold, _ := all.threshold(unit)
			return threshold, strings.HasPrefix(unit, condition)
		}
		groups = slices.AppendSeq(groups, slices.Chunk(alike.lives(t), 4))
	}
	scorePacks(t, "tongji", groups)
	// Most of these records stop just short of the customary 0.88 Ah. Their charging differs from cell to cell.
	severson := dataSet{"severson", "severson-lfp/capacity.csv.gz", "cycle", "capacity_ah", fixed(0.9), 5}
	scorePacks(t, "severson-lfp", slices.Collect(slices.Chunk(severson.lives(t)[:64], 4)))
}

func scorePacks(t *testing.T, name string, groups [][]life) {
	t.Helper()
	var misses, held [4][]float64
	var packs, named int
	for _, cells := range groups {
		table, end, weakest := []byte("cell,cycle,ah\n"), math.Inf(1), ""
		for i, cell := range cells {
			for j, age := range cell.ages {
				table = fmt.Appendf(table, "c%d,%g,%g\n", i, age, cell.values[j])
			}
			if cell.end < end {
				end, weakest = cell.end, fmt.Sprint("c", i)
			}
		}
		if len(cells) < 4 || end < 50 {
			continue
		}
		packs++
		for _, share := range []float64{0.5, 0.8} {
			r := jsonLines[pack.Result](t, wearline(t, "study", "pack", writeFile(t, "cells.csv", string(table)), "--unit", "cell", "--json",
				"--threshold", fmt.Sprint(cells[0].threshold), "--until", fmt.Sprint(share*end)))[0]
			if r.Weakest == weakest {
				named++
			}
			for i, life := range []*models.RUL{r.Kriged, r.Independent, r.Gateway, r.RUL} {
				miss, holds, left := 1.0, 0.0, end-r.Age
				if life != nil {
					if miss = min(math.Abs(life.Median-left)/end, 1); left >= life.Low && (life.High == nil || left <= *life.High) {
						holds = 1
					}
					held[i] = append(held[i], holds)
				}
				misses[i] = append(misses[i], miss)
			}
		}
	}
	show(t, "\n%d packs of four %s cells, at 50 and 80 %% of their lives\n\n| Method | Life error | Gives a life | Coverage |\n|---|--:|--:|--:|", packs, name)
	for i, method := range []string{"kriging", "independent cells", "a gateway's method", "the study"} {
		show(t, "| %s | %.1f %% | %d | %.0f %% |", method, 100*stat.Mean(misses[i], nil), len(held[i]), 100*stat.Mean(held[i], nil))
	}
	show(t, "The weakest cell was named rightly in %d of %d.", named, 2*packs)
	if covered := stat.Mean(held[3], nil); !(covered >= 0.75) {
		t.Errorf("the study's interval holds the truth in %.2f", covered)
	}
}
