package table_test

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"wearline/acquire/table"
)

// column writes cells, given with bars between them, under the header "t y".
func column(separator, cells string) string {
	text := "t" + separator + "y\n"
	for cell := range strings.SplitSeq(cells, "|") {
		text += "a" + separator + `"` + cell + "\"\n"
	}
	return text
}

func TestDecimalMarksAndThousands(t *testing.T) {
	for _, c := range []struct{ separator, cells, decimal, want string }{
		{",", "1.984|1.960", "", "1.984 1.96 []"},
		{",", "1,234.5|1,300|12,345,678", "", "1234.5 1300 1.2345678e+07 []"},
		{",", "931|967|1,002", "", "931 967 1002 []"},
		{",", "1,984|1,96", "", "1.984 1.96 []"},
		{",", "1,984|1,960", "", `f:2: "1,984" in column y is ambiguous`},
		{",", "1,984|1,960", "comma", "1.984 1.96 []"},
		{",", "1,984|1,960", "point", "1984 1960 []"},
		{",", "1.98|1.97|1,960", "", "is ambiguous"},
		{",", "1,23,456.5|1'234.5|+1.5E3|.5|－９．５", "", "123456.5 1234.5 1500 0.5 -9.5 []"},
		{";", "1,984|1,960", "", "1.984 1.96 []"},
		{";", "1.984|1.960", "", `1.984 1.96 [f:2: "1.984" in column y is read as 1.984`},
		{";", "1.984|2.100,5", "", "1984 2100.5 []"},
		{";", "931|967|1.002", "", "931 967 1002 []"},
		{";", "0|500|1.000", "", "is ambiguous"},
		{";", "1 234,567|1\xa0235|\x961,5", "", "1234.567 1235 -1.5 []"},
		{"\t", "1.984|1.960", "", "1.984 1.96 []"},
		{"\t", "1|2|3|4|5|6|7|#DIV/0!|<NA>|-inf|12 34", "", `7 NaN NaN NaN NaN [f:12: skipped a value: "12 34"`},
	} {
		got, problems, err := readWith(strings.NewReader(column(c.separator, c.cells)), table.Options{Decimal: c.decimal})
		if got = fmt.Sprintln(strings.ReplaceAll(got, " | a", ""), problems, err); !strings.Contains(got, c.want) {
			t.Errorf("%q, %q: got %s", c.separator, c.cells, got)
		}
	}
}

func TestTheWholeColumnIsEvidence(t *testing.T) {
	many := strings.Repeat("1.234|", 3000)
	got, problems, err := read(strings.NewReader(column("\t", many+"1.234,5")))
	if !strings.HasPrefix(got, "t y | a 1234 |") || problems != nil || err != nil {
		t.Errorf("got %.30q, %q, %v", got, problems, err)
	}
	// Between commas a point is taken at its word, until a row speaks against it.
	if _, _, err = read(strings.NewReader(column(",", many+"1.234,5"))); err == nil || !strings.Contains(err.Error(), `f:3002: "1.234,5" in column y speaks against`) {
		t.Errorf("got %v", err)
	}
}

func TestNumbersAreReadToTheLastBit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var cells []string
	for range 20_000 {
		cells = append(cells, strconv.FormatFloat(random.NormFloat64()*float64(int64(1)<<random.IntN(40)), "fffeg"[random.IntN(5)], random.IntN(16)-1, 64))
	}
	for _, mark := range []string{".", ","} {
		r := open(t, "t;y\n1;"+strings.ReplaceAll(strings.Join(cells, "\n1;"), ".", mark))
		for _, cell := range cells {
			if want, _ := strconv.ParseFloat(cell, 64); !r.Next() || r.Number(1) != want {
				t.Fatalf("%s with %q: %v", cell, mark, r.Err())
			}
		}
	}
}
