package table

import (
	"math"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"
)

// exercise does with a table all that a command would.
func exercise(t *testing.T, text string, options Options) {
	t.Helper()
	r, err := NewReader(strings.NewReader(text), "f", options)
	if err != nil {
		return
	}
	defer func() { _ = r.Close() }()
	unit := r.GuessUnit()
	axis, err := r.Axis(max(r.GuessTime(unit), 0), "")
	if err != nil {
		return
	}
	_, _ = r.Order(t.Context(), Ordering{Units: []int{unit}, Time: axis}) // if it fails, the rows come as they are
	for r.Next() {
		if at, ok := axis.Read(); ok && (math.IsNaN(at) || math.IsInf(at, 0) || axis.Label() == "") {
			t.Fatalf("line %d has the time %g", r.Line(), at)
		}
		for column := range r.Columns() {
			if v := r.Number(column); math.IsInf(v, 0) || r.Line() < 1 {
				t.Fatalf("line %d gave %g for %q", r.Line(), v, r.Text(column))
			}
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, seed := range []string{
		"unit,t,y\né,2,1.5\né,1,\nb,3,-2e3\n", "\x1f\x8b\x08", "a;b\r1,5;2.000\r", "1 \"2\n\" 3\n", "\xff\xfea\x00\n\x00", "sep=;\nTitle\nt;y\nh;V\n1;2\nTotal;2\n",
		"date,time,y\n1/2/24,1:00 PM,1\n13/1/24,2:00,2\n", "# t a b\n1 2 3\n2 3 4\n3 4 5\n4 5 6\n1 6 7\n2 7 8\n",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, options := range []Options{{}, {Wide: true}, {Header: "2", Decimal: "comma", Sort: true, Encoding: "1251"}, {Header: "none", Wide: true, Time: "none"}} {
			exercise(t, text, options)
		}
	})
}

func FuzzWorkbook(f *testing.F) {
	for _, name := range []string{"openpyxl", "xlsxwriter-inline"} {
		data, err := os.ReadFile("testdata/" + name + ".xlsx")
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(data))
	}
	f.Fuzz(func(t *testing.T, data string) { exercise(t, data, Options{}) })
}

func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"-1.5e3", "1.234,5", "1\u00a0234", "#N/A", "0.1234567890123456789"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, cell string) {
		got, slow := parseNumber([]byte(cell)), parseUnusual([]byte(cell))
		if got.form != slow.form || got.isValue() && got != slow || got.isValue() == math.IsNaN(got.value) {
			t.Fatalf("%+v, but %+v the slow way", got, slow)
		}
		if want, err := strconv.ParseFloat(cell, 64); err == nil && strings.Trim(cell, "0123456789.eE+-") == "" && got.value != want {
			t.Fatalf("got %+v, want %g", got, want)
		}
	})
}

func FuzzDate(f *testing.F) {
	for _, seed := range []string{"2024-01-31T13:45:00.5+02:00", "1/31/24 1:45 p.m.", "Wed, 31. März 2024 13:45 CET", "20240131T134500Z", "2024-01"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, cell string) {
		s, parsed := parseStamp([]byte(cell))
		got, ok := s.time(dayFirst)
		if parsed && ok && (got.Year() < 1849 || got.Year() > 2136) {
			t.Fatalf("got %v", got)
		}
		want, err := time.Parse(time.RFC3339Nano, cell)
		if _, offset := want.Zone(); err == nil && want.Year() > 1900 && want.Year() < 2100 && max(offset, -offset) <= 14*3600 && parsed && !got.Equal(want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}
