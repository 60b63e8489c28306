package table_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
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
	return readWith(input, table.Options{})
}

func readWith(input io.Reader, options table.Options) (got string, problems []string, err error) {
	r, err := table.NewReader(input, "f", options)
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
	bigEndian, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(plain)
	for name, text := range map[string]string{
		"plain":                  plain,
		"gzip":                   zipped(plain),
		"byte-order mark":        "\ufeff" + plain,
		"UTF-16":                 utf16,
		"Windows-1252":           strings.ReplaceAll(plain, "é", "\xe9"),
		"CR LF":                  strings.ReplaceAll(plain, "\n", "\r\n"),
		"CR":                     strings.ReplaceAll(plain, "\n", "\r"),
		"no last line ending":    strings.TrimSpace(plain),
		"tabs":                   strings.ReplaceAll(plain, ",", "\t"),
		"spaced":                 strings.ReplaceAll(plain, ",", " , "),
		"trailing separators":    strings.ReplaceAll(plain, "\n", ",\n"),
		"decimal commas":         "unit;t;y\né;1;1,5\né;2;\nb;3;-2e3\n",
		"whitespace":             " unit  t y \né 1\t1.5  \né 2 NA\nb 3 -2e3",
		"quotes":                 "\"unit\",\"t\",\"y\"\n\"é\",\"1\",\"1.5\"\né,2,\"\"\nb,3,-2e3\n",
		"UTF-16, unmarked":       utf16[2:],
		"UTF-16, big end first":  bigEndian,
		"mixed line endings":     "unit,t,y\ré,1,1.5\r\né,2,\nb,3,-2e3\r\x1a",
		"a declared separator":   "sep=:\n" + strings.ReplaceAll(plain, ",", ":"),
		"a row of units":         strings.Replace(plain, "\n", "\n,h,[mm]\n", 1),
		"a row of no units":      strings.Replace(plain, "\n", "\n,-,-\n", 1),
		"a header as a comment":  "# " + plain,
		"typesetting":            "unit\u00a0,t,y\né,\u00a01,1.5\né,2,—\nb,3,\u22122\u202f000\n",
		"spaces, decimal commas": "unit t y\né 1 1,5\né 2 NA\nb 3 -2000\n",
		"line breaks in quotes":  "unit,\"t\n\",y\n\"\r\né\",1,1.5\né,2,\nb,3,-2e3\n",
		"comments and gaps":      "# a log\n\nunit,t,y\né,1,1.5\n,,\n\né,2,#N/A\n# more\nb,3,-2e3\n",
	} {
		for _, input := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
			got, problems, err := read(input)
			if want := "unit t y | é 1 1.5 | é 2 NaN | b 3 -2000"; got != want || problems != nil || err != nil {
				t.Errorf("%s: got %q, %q, %v", name, got, problems, err)
			}
		}
	}
}

func TestUTF16KeepsItsSurrogatePairs(t *testing.T) {
	name := strings.Repeat("a🔋", 3000)
	text, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String("u,y\n" + name + ",1\n")
	if got, _, err := read(strings.NewReader(text)); got != "u y | "+name+" 1" || err != nil {
		t.Errorf("got %.40q, %v", got, err)
	}
}

func TestHeadersAndTheirAbsence(t *testing.T) {
	for text, want := range map[string]string{
		"1 1 0.5 \n1 2 0.6 \n":                               "1 2 3 | 1 1 0.5 | 1 2 0.6",
		"a,1,0.5\na,2,0.6\n":                                 "1 2 3 | a 1 0.5 | a 2 0.6",
		"t,y\n1,\n2,\n":                                      "t y | 1 NaN | 2 NaN",
		"y\n1\n2\n":                                          "y | 1 | 2",
		"wear (mm)\n1\n2\n":                                  "wear (mm) | 1 | 2",
		"n,y\n\"a,\"\"b\"\"\",1\n":                           "n y | a,\"b\" 1",
		"Cell test\nt,y\n1,2\n3,4\n":                         "t y | 1 2 | 3 4",
		"t,y,z\n1,2,\n3,4,\n5,6,\n":                          "t y z | 1 2 NaN | 3 4 NaN | 5 6 NaN",
		"a,1,\na,2,\na,3,0.7\n":                              "1 2 3 | a 1 NaN | a 2 NaN | a 3 0.7",
		"Cell test,,\nt,y,z\n1,2,3\n4,5,6\n":                 "t y z | 1 2 3 | 4 5 6",
		"y\n1,5\n2,5\n":                                      "y | 1,5 | 2,5",
		",y\n0,5\n1,6\n":                                     " y | 0 5 | 1 6",
		"t,V\ns,V\n0,5\n":                                    "t V | 0 5",
		"Bench,,Values\ncycle,V,A\n1,2,3\n":                  "cycle V A | 1 2 3",
		"By,Ann\nRate,100\n\nx,y\n1,2\n3,4\n":                "x y | 1 2 | 3 4",
		"Rate,100,\nDate,2024-01-01,\nn,x,y\na,1,2\na,3,4\n": "n x y | a 1 2 | a 3 4",
		"Bench 4, left\n\n1;2,5\n2;3,5\n":                    "1 2 | 1 2.5 | 2 3.5",
		"TOA5,site\nTIMESTAMP,RECORD,y\nTS,RN,mm\n,Smp,Avg\n2024-01-01,1,2\n2024-01-02,2,3\n": "TIMESTAMP RECORD y | 2024-01-01 1 2 | 2024-01-02 2 3",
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
	text := "u,t,y\n" + good + "a,2\na,3,4,5\na,4,x1\n\"a,5,6\n" + good
	got, problems, err := read(strings.NewReader(text))
	want := []string{
		"f:32: skipped a row: it has 2 fields, not 3",
		"f:33: skipped a row: it has 4 fields, not 3",
		`f:34: skipped a value: "x1" in column y is not a number`,
		"f:35: skipped a row: a quote is not closed",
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
		"PK\x03\x04....":                       "damaged or cut short",
		"\x7fELF\x02\x01\x00\x00":              "NUL byte",
		"\xd0\xcf\x11\xe0\xa1\xb1":             "(.xls) workbook",
		"t,y\n1,1,5\n2,1,6\n":                  "it has 3 fields, not 2",
		long + strings.Repeat("x", 2<<20):      "f:100002: the line is longer than the limit of 1 MiB",
		strings.Repeat("1,", 20_000):           "line 1: the line is over the limit of 16384 columns",
		strings.Repeat("\n", 5000) + plain:     "no row in its first 1000 lines",
		"t,y\n1,2\n2,x\n":                      `1 of 2 rows could not be read, the first at f:3: skipped a value: "x" in column y`,
		"t;y\n1;1,5\n2;1.500\n":                `f:3: "1.500" in column y is ambiguous`,
		"t\ty\n1\t1,500\n":                     "add --decimal point or --decimal comma",
		long + strings.Repeat("1,2,000\n", 10): "the last 10 rows could not be read, from f:100002",
		zipped(long)[:200]:                     "damaged or cut short",
		strings.Repeat("x", 2<<20):             "longer than",
	} {
		if _, _, err := read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", text, err, want)
		}
	}
}

func open(t *testing.T, text string) *table.Reader {
	t.Helper()
	r, err := table.NewReader(strings.NewReader(text), "f", table.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestColumnsAreFoundByNameOrNumber(t *testing.T) {
	r := open(t, "Cell ID,Capacity Ah,x,x,Wear [mm]\n1,2,3,4,5\n")
	for name, want := range map[string]string{
		"capacity_ah": "1 <nil>", "CapacityAh": "1 <nil>", "wear": "4 <nil>", "wear_mm": "4 <nil>", "4": "3 <nil>", "x": "columns 3 and 4 are both", "y": "the columns are Cell ID, Capacity Ah",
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
		{"UnitID,y,Operating Hours", 0, 2, "hours", time.Hour},
		{"unit,Time,y\n,[min],V", 0, 1, "minutes", time.Minute},
		{"unit_price,cycle_life,date_code", -1, -1, "", 0},
	} {
		r := open(t, c.header+"\n1,1,1\n1,2,2\n")
		if unit, at := r.GuessUnit(), r.GuessTime(); unit != c.unit || at != c.time {
			t.Errorf("%s: got unit %d and time %d", c.header, unit, at)
		} else if at >= 0 && (axisOf(t, r, at).Unit != c.timeUnit || axisOf(t, r, at).Tick != c.tick) {
			t.Errorf("%s: got %+v", c.header, axisOf(t, r, at))
		}
	}
}

func axisOf(t *testing.T, r *table.Reader, column int) *table.Axis {
	t.Helper()
	axis, err := r.Axis(column, "")
	if err != nil {
		t.Fatal(err)
	}
	return axis
}

func TestWhatIsAroundTheDataIsSkippedAndReported(t *testing.T) {
	got, problems, err := read(strings.NewReader("Report,\nu,y\na,1\nu,y\na,2\na Total,3\nMade by the bench,\n"))
	want := "[f:1: skipped a line above the table f:4: skipped a repeat of the header f:6: skipped a row of totals f:7: skipped a line of text]"
	if got != "u y | a 1 | a 2" || fmt.Sprint(problems) != want || err != nil {
		t.Errorf("got %q, %q, %v", got, problems, err)
	}
}

func TestOptionsSettleWhatTheFileLeavesOpen(t *testing.T) {
	for _, c := range []struct {
		text    string
		options table.Options
		want    string
	}{
		{"u,y\n\xcc\xee\xf2\xee\xf0,1\n", table.Options{}, "name the code page as in --encoding 1251"},
		{"u,y\n\xcc\xee\xf2\xee\xf0,1\n", table.Options{Encoding: "cp1251"}, "u y | Мотор 1 []"},
		{"u,y\nSüd-\xe9\x00,1\n", table.Options{}, "u y | Süd-é 1"},
		{"n,wear\nturns,microns\n1,2\n", table.Options{Wanted: []string{"Wear"}}, "n wear | 1 2 [f:2: skipped a line above"},
		{"7,8\n1,2\n", table.Options{Header: "1"}, "7 8 | 1 2 []"},
		{"Bench\n1,2\n3,4\n", table.Options{}, "add --header none"},
		{"Bench\n1,2\n3,4\n", table.Options{Header: "none"}, "1 2 | 1 2 | 3 4"},
		{"t,a,b\n1,5,6\n2,NA,7\n3,8\n", table.Options{Wide: true}, "unit t value | a 1 5 | b 1 6 | b 2 7 | a 3 8 []"},
		{"Lot,4\nhours,101,102\n0,5,6\n9,7,8\n", table.Options{Wide: true}, "unit hours value | 101 0 5 | 102 0 6 | 101 9 7"},
		{"a,b\n1.5,6\n2.5,7\n", table.Options{Wide: true}, "name it with --time, or count rows with --time none"},
		{"a,b\n1.5,6\n2.5,7\n", table.Options{Wide: true, Time: "none"}, "unit observations value | a 1 1.5 | b 1 6 | a 2 2.5"},
		{plain, table.Options{Wide: true}, "leave out --wide"},
		{plain, table.Options{Sheet: "a", Keys: true}, "leave out `sheet:`"},
	} {
		got, problems, err := readWith(strings.NewReader(c.text), c.options)
		if got = fmt.Sprintln(got, problems, err); !strings.Contains(got, c.want) {
			t.Errorf("%q: got %s", c.text, got)
		}
	}
}

func TestAGzipBombIsRefused(t *testing.T) {
	bomb := zipped("t,y\n1,2\n") + strings.Repeat(zipped(strings.Repeat("# "+strings.Repeat("-", 1<<18)+"\n", 4)), 2000)
	if _, _, err := read(strings.NewReader(bomb)); err == nil || !strings.Contains(err.Error(), "over the limit of 500 times its size") {
		t.Errorf("got %v", err)
	}
}

func TestShortRowsAreNotTakenForNASAsLayout(t *testing.T) {
	r, err := table.NewReader(strings.NewReader("1\t1\t\n2\n3\n4\n5\t6\t7\n8\n"), "f", table.Options{})
	if err != nil || r.GuessUnit() != -1 || r.GuessTime() != -1 {
		t.Errorf("got %v", err)
	}
}
