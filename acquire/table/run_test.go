package table

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

// transcribe writes down all that a reader gives and reports, with runs of up to so many rows, and counts the rows in runs.
func transcribe(t *testing.T, text string, options Options, most int) (transcript string, inRuns int) {
	t.Helper()
	r, err := NewReader(strings.NewReader(text), "f", options)
	if err != nil {
		return err.Error(), 0
	}
	defer func() { _ = r.Close() }()
	var out strings.Builder
	r.OnProblem = func(problem error) { fmt.Fprintln(&out, problem) }
	unit, times := r.GuessUnit(), r.GuessTime()
	var axis *Axis
	if times >= 0 {
		if axis, err = r.Axis(times, ""); err != nil {
			return err.Error(), 0
		}
	}
	var columns []int
	for column, name := range r.Columns() {
		if column != unit && column != times && name != "other" {
			columns = append(columns, column)
		}
	}
	run := r.NewRun([]*Axis{axis}, columns, []int{unit})
	for r.Next() {
		var name string
		if unit >= 0 {
			name = r.Text(unit)
		}
		row := []any{r.Line(), name, string(r.Raw())}
		if axis != nil {
			at, ok := axis.Read()
			if row = append(row, at); !ok {
				continue
			}
		}
		for _, column := range columns {
			row = append(row, r.Number(column))
		}
		fmt.Fprintln(&out, row)
		n := run.Read(most)
		for i := range n {
			if row = []any{r.Line() - n + i + 1, name, string(run.Raw(i))}; axis != nil {
				row = append(row, run.Times[0][i])
			}
			for _, values := range run.Values {
				row = append(row, values[i])
			}
			fmt.Fprintln(&out, row)
		}
		inRuns += n
	}
	fmt.Fprintln(&out, r.Err(), r.rows, r.bad)
	return out.String(), inRuns
}

func compareRuns(t *testing.T, text string, options Options) (inRuns int) {
	t.Helper()
	want, _ := transcribe(t, text, options, 0)
	got, inRuns := transcribe(t, text, options, 50)
	wanted := strings.Split(want, "\n")
	for i, line := range strings.Split(got, "\n") {
		if i >= len(wanted) || line != wanted[i] {
			t.Fatalf("got %q, want %q, from\n%s", line, wanted[min(i, len(wanted)-1)], text)
		}
	}
	return inRuns
}

// roughTable returns a table in one of many styles, with so many slips in it.
func roughTable(random *rand.Rand, rows, slips int) string {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	header := pick("x y", "t x y", "unit t x", "other x t y", "x other", "x", "timestamp x")
	separator, ending := pick(",", ", ", ";", "\t", " ", "|"), pick("\n", "\r\n", "\r", "\n")
	format, scale := pick("%.3f", "%.4f", "%.0f", "%g", "%.6e", "%.11f"), []float64{0.1, 5, 3000}[random.IntN(3)]
	layout, mark, trailing := pick("", "", "2006-01-02T15:04:05.000Z", "2006-01-02T15:04:05.9-07:00", "02.01.2006_15:04:05"), ".", pick("", "", separator)
	if separator == ";" {
		mark = pick(".", ",")
	}
	cells := [][]string{strings.Fields(header)}
	for row := range rows {
		var next []string
		for _, name := range cells[0] {
			cell := strings.Replace(fmt.Sprintf(format, scale*random.NormFloat64()), ".", mark, 1)
			switch {
			case name == "unit" || name == "other":
				cell = fmt.Sprint("pump", row/40)
			case name == "timestamp":
				cell = fmt.Sprint(1_700_000_000_000 + 7*int64(row))
			case name == "t" && layout != "":
				cell = time.UnixMilli(1706745540000 + 750*int64(row)).UTC().Format(layout)
			case name == "t":
				cell = fmt.Sprint(row)
			}
			next = append(next, cell)
		}
		cells = append(cells, next)
	}
	for range slips {
		row := cells[1+random.IntN(rows)]
		at := random.IntN(len(row))
		if row[at] = pick("", " ", "NA", "Total", "mean", "# a", "a b", `"1"`, `"`, "1,234", "1.234", "1.234,5", "1e999", "-", "é", "\x1a", "1\t2", "7", separator, "\n",
			strings.Replace(row[at], ":0", ":6", 1), row[at]+"0", "2024-02-30T00:00:00.000Z"); random.IntN(12) == 0 {
			copy(row, cells[0])
		}
	}
	var text strings.Builder
	for _, row := range cells {
		text.WriteString(strings.Join(row, separator) + trailing + ending)
	}
	return text.String()
}

func TestRunsGiveWhatSingleRowsDo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for trial := range 400 {
		const rows = 100
		text := roughTable(random, rows, trial%8)
		options := Options{Dates: "dmy", Decimal: []string{"", "", "point", "comma"}[random.IntN(4)]}
		inRuns := compareRuns(t, text, options)
		if trial%8 == 0 && options.Decimal == "" && inRuns < rows/2 {
			t.Errorf("only %d rows came in runs, of\n%s", inRuns, text)
		}
	}
}

func FuzzRuns(f *testing.F) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 12 {
		f.Add(roughTable(random, 12, 1))
	}
	f.Fuzz(func(t *testing.T, text string) { compareRuns(t, text, Options{}) })
}
