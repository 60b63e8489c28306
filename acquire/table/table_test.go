package table_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/text/encoding/unicode"

	"wearline/acquire/table"
)

// read returns a table as "columns | row | row", with the first column as text and
// the rest as numbers, and the problems that were reported.
func read(input io.Reader) (got string, problems []string, err error) {
	r, err := table.NewReader(input, "f")
	if err != nil {
		return "", nil, err
	}
	r.OnProblem = func(problem error) { problems = append(problems, problem.Error()) }
	rows := []string{strings.Join(r.Columns(), " ")}
	for r.Next() {
		row := r.Text(0)
		for column := 1; column < len(r.Columns()); column++ {
			row += fmt.Sprint(" ", r.Number(column))
		}
		rows = append(rows, row)
	}
	return strings.Join(rows, " | "), problems, r.Err()
}

func zipped(text string) string {
	var buffer bytes.Buffer
	w := gzip.NewWriter(&buffer)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return buffer.String()
}

const plain = "unit,t,y\né,1,1.5\né,2,\nb,3,-2e3\n"

func TestEveryLayoutGivesTheSameTable(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)
	for name, text := range map[string]string{
		"plain":               plain,
		"gzip":                zipped(plain),
		"byte-order mark":     "\ufeff" + plain,
		"UTF-16":              utf16,
		"Windows-1252":        strings.ReplaceAll(plain, "é", "\xe9"),
		"CR LF":               strings.ReplaceAll(plain, "\n", "\r\n"),
		"CR":                  strings.ReplaceAll(plain, "\n", "\r"),
		"no last line ending": strings.TrimSpace(plain),
		"tabs":                strings.ReplaceAll(plain, ",", "\t"),
		"spaced":              strings.ReplaceAll(plain, ",", " , "),
		"trailing separators": strings.ReplaceAll(plain, "\n", ",\n"),
		"decimal commas":      "unit;t;y\né;1;1,5\né;2;\nb;3;-2e3\n",
		"whitespace":          " unit  t y \né 1\t1.5  \né 2 NA\nb 3 -2e3",
		"quotes":              "\"unit\",\"t\",\"y\"\n\"é\",\"1\",\"1.5\"\né,2,\"\"\nb,3,-2e3\n",
		"comments and gaps":   "# a log\n\nunit,t,y\né,1,1.5\n,,\n\né,2,#N/A\n# more\nb,3,-2e3\n",
	} {
		for _, input := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
			got, problems, err := read(input)
			if want := "unit t y | é 1 1.5 | é 2 NaN | b 3 -2000"; got != want || problems != nil || err != nil {
				t.Errorf("%s: got %q, %q, %v", name, got, problems, err)
			}
		}
	}
}

func TestHeadersAndTheirAbsence(t *testing.T) {
	for text, want := range map[string]string{
		"1 1 0.5 \n1 2 0.6 \n":                          "1 2 3 | 1 1 0.5 | 1 2 0.6",
		"a,1,0.5\na,2,0.6\n":                            "1 2 3 | a 1 0.5 | a 2 0.6",
		"t,y\n1,\n2,\n":                                 "t y | 1 NaN | 2 NaN",
		"y\n1\n2\n":                                     "y | 1 | 2",
		"wear (mm)\n1\n2\n":                             "wear (mm) | 1 | 2",
		"n,y\n\"a,\"\"b\"\"\",1\n":                      "n y | a,\"b\" 1",
		"Cell test\nt,y\n1,2\n3,4\n":                    "t y | 1 2 | 3 4",
		"t,y,z\n1,2,\n3,4,\n5,6,\n":                     "t y z | 1 2 NaN | 3 4 NaN | 5 6 NaN",
		"a,1,\na,2,\na,3,0.7\n":                         "1 2 3 | a 1 NaN | a 2 NaN | a 3 0.7",
		"Cell test,,\nt,y,z\n1,2,3\n4,5,6\n":            "t y z | 1 2 3 | 4 5 6",
		"Time (s),Y (V)\n1,2\n":                         "Time (s) Y (V) | 1 2",
		"t,y\n2024-01-01 10:00,1\n2024-01-01 11:00,2\n": "t y | 2024-01-01 10:00 1 | 2024-01-01 11:00 2",
	} {
		if got, _, err := read(strings.NewReader(text)); got != want || err != nil {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

func TestBadRowsAreSkippedAndReported(t *testing.T) {
	good := strings.Repeat("a,1,2\n", 30)
	text := "u,t,y\n" + good + "a,2\na,3,4,5\na,4,x1\n\"a,5,6\n" + strings.Repeat("z", 300<<10) + "\n" + good
	got, problems, err := read(strings.NewReader(text))
	want := []string{
		"f:32: skipped a row: it has 2 fields, not 3",
		"f:33: skipped a row: it has 4 fields, not 3",
		`f:34: skipped a value: "x1" in column y is not a number`,
		"f:35: skipped a row: a quote is not closed",
		"f:36: skipped a row: it is longer than 262144 bytes",
	}
	if fmt.Sprint(problems) != fmt.Sprint(want) || strings.Count(got, "|") != 61 || err != nil {
		t.Errorf("got %d rows, %q, %v", strings.Count(got, "|"), problems, err)
	}
}

func TestBadTablesAreRefused(t *testing.T) {
	long := "t,y\n" + strings.Repeat("1,2\n", 100_000)
	for text, want := range map[string]string{
		"":                                     "f: the file is empty",
		"t,y\n":                                "no rows",
		"PK\x03\x04....":                       "save the sheet as CSV",
		"t\x00,\x00y\x00\n":                    "NUL byte",
		"t,y\n1,2\n2,x\n":                      `1 of 2 rows could not be read, the first at f:3: skipped a value: "x" in column y`,
		"t;y\n1;1,5\n2;1.500\n":                `"1.500" in column y is not a number`,
		"t\ty\n1\t1,500\n":                     `"1,500" in column y is not a number`,
		long + strings.Repeat("1,2,000\n", 10): "the last 10 rows could not be read, from f:100002",
		zipped(long)[:200]:                     "damaged or cut short",
		strings.Repeat("x", 300<<10):           "longer than",
	} {
		if _, _, err := read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", text, err, want)
		}
	}
}

func open(t *testing.T, text string) *table.Reader {
	t.Helper()
	r, err := table.NewReader(strings.NewReader(text), "f")
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestColumnsAreFoundByNameOrNumber(t *testing.T) {
	r := open(t, "Cell ID,Capacity Ah,x,x\n1,2,3,4\n")
	for name, want := range map[string]string{
		"capacity_ah": "1 <nil>", "4": "3 <nil>", "x": "columns 3 and 4 are both", "y": "the columns are Cell ID, Capacity Ah",
	} {
		if got := fmt.Sprint(r.Column(name)); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func TestGuessesAreMadeOnlyWhereTheHeaderIsPlain(t *testing.T) {
	for _, c := range []struct {
		header     string
		unit, time int
		timeUnit   string
		tick       time.Duration
	}{
		{"unit,cycle,time_s", 0, 1, "cycles", 0},
		{"y,Time (min),Engine No", 2, 1, "minutes", time.Minute},
		{"id,hours,y", 0, 1, "hours", time.Hour},
		{"cell_voltage,time_constant,t", -1, 2, "t", 0},
		{"unit_price,cycle_life,date_code", -1, -1, "", 0},
	} {
		r := open(t, c.header+"\n1,1,1\n1,2,2\n")
		if unit, at := r.GuessUnit(), r.GuessTime(); unit != c.unit || at != c.time {
			t.Errorf("%s: got unit %d and time %d", c.header, unit, at)
		} else if at >= 0 && (r.Axis(at).Unit != c.timeUnit || r.Axis(at).Tick != c.tick) {
			t.Errorf("%s: got %+v", c.header, r.Axis(at))
		}
	}
}

func TestDatesAreHoursSinceTheFirst(t *testing.T) {
	r := open(t, "when,y\n2024-03-30,1\n2024/03/30 01:30,1\n2024-03-30T05:00:00+02:00,1\n31/03/2024,1\n2024-03-31 00:00:00.0,1\n")
	axis, got := r.Axis(0), ""
	for r.Next() {
		got += fmt.Sprintln(axis.Read())
	}
	if want := "0 true\n1.5 true\n3 true\n0 false\n24 true\n"; got != want || axis.Unit != "hours" {
		t.Errorf("got %q in %s", got, axis.Unit)
	}
}

func TestRowsAreReadWithoutAllocating(t *testing.T) {
	r := open(t, "u,y\n"+strings.Repeat("cell,1.25\n", 2000))
	if allocations := testing.AllocsPerRun(1000, func() {
		if !r.Next() || !r.Is(0, "cell") || r.Number(1) != 1.25 {
			t.Fatal("a row was misread")
		}
	}); allocations > 0 {
		t.Errorf("%g allocations a row", allocations)
	}
}

func FuzzReader(f *testing.F) {
	for _, seed := range []string{plain, zipped(plain), "a;b\r1,5;2\r", "1 \"2\" 3\n", "\xff\xfea\x00\n\x00", "t\n2024-01-01\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		r, err := table.NewReader(strings.NewReader(text), "f")
		if err != nil {
			return
		}
		axis := r.Axis(max(r.GuessTime(r.GuessUnit()), 0))
		for line := 0; r.Next(); line = r.Line() {
			axis.Read()
			for column := range r.Columns() {
				if v := r.Number(column); math.IsInf(v, 0) || r.Line() <= line {
					t.Fatalf("line %d after %d gave %g for %q", r.Line(), line, v, r.Plain(column))
				}
			}
		}
	})
}

func TestShortRowsAreNotTakenForNASAsLayout(t *testing.T) {
	r, err := table.NewReader(strings.NewReader("1\t1\t\n2\n3\n4\n5\t6\t7\n8\n"), "f")
	if err != nil || r.GuessUnit() != -1 || r.GuessTime() != -1 {
		t.Errorf("got %v", err)
	}
}
