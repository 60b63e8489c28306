package table_test

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"

	"wearline/acquire/table"
)

func workbook(t *testing.T, name string) *bytes.Reader {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name + ".xlsx")
	if err != nil {
		t.Fatal(err)
	}
	return bytes.NewReader(data)
}

func TestWorkbooksFromOtherProgramsGiveTheSameTable(t *testing.T) {
	for _, name := range []string{"openpyxl", "xlsxwriter-1904", "xlsxwriter-inline"} {
		r, err := table.NewReader(workbook(t, name), "f", table.Options{})
		if err != nil {
			t.Fatal(name, err)
		}
		axis, rows := axisOf(t, r, r.GuessTime()), 0
		for ; r.Next(); rows++ {
			age, _ := axis.Read()
			load := fmt.Sprint(10 * rows)
			if rows == 1 || rows == 2 {
				load = "NaN"
			}
			got := fmt.Sprintf("%s %s %g %.9f %g", r.Text(0), axis.Label(), age, r.Number(2), r.Number(3))
			if want := fmt.Sprintf("A&B <é> 2024-02-%02dT%02d:00:00 %d %.9f %s", 1+rows/4, rows%4*6, 6*rows, 1.234+float64(rows)/8, load); got != want {
				t.Errorf("%s: got %s, want %s", name, got, want)
			}
		}
		if got := fmt.Sprint(r.Name(), r.Columns()); got != "f[Data][unit date wear (mm) load]" || rows != 12 || r.Err() != nil {
			t.Errorf("%s: got %s, %d rows, %v", name, got, rows, r.Err())
		}
	}
}

func TestTheSheetIsFoundOrAskedFor(t *testing.T) {
	for _, c := range []struct {
		name    string
		options table.Options
		want    string
	}{
		{"two-tables", table.Options{}, `f: the sheets "Sheet", "Other" each hold a table: choose one with --sheet`},
		{"two-tables", table.Options{Wanted: []string{"y"}}, "f[Other]: this sheet is taken for the data"},
		{"two-tables", table.Options{Sheet: "other"}, `f[Other]:2: skipped a value: "=formula with no saved result" in column twice`},
		{"two-tables", table.Options{Sheet: "1"}, "t x twice | 1 1"},
		{"two-tables", table.Options{Sheet: "3"}, `no sheet "3": the sheets are "Sheet", "Other"`},
		{"openpyxl", table.Options{Sheet: "Old"}, "1.234 -1 |"},
	} {
		if got := fmt.Sprintln(readWith(workbook(t, c.name), c.options)); !strings.Contains(got, c.want) {
			t.Errorf("%+v: got %.400s", c.options, got)
		}
	}
}
