package plain

import (
	"bytes"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// checkNumber holds both ways of reading a cell to strconv, with either mark.
func checkNumber(t *testing.T, cell string) {
	t.Helper()
	want, err := strconv.ParseFloat(cell, 64)
	valid := err == nil && strings.Trim(cell, "0123456789.eE+-") == ""
	wantDecimals := -1
	if _, after, found := strings.Cut(cell, "."); found {
		wantDecimals = len(after) - len(strings.TrimLeft(after, "0123456789"))
	}
	for _, mark := range []byte(".,") {
		got, decimals, ok := Number([]byte(cell), mark)
		if ok != valid || ok && (math.Float64bits(got) != math.Float64bits(want) || decimals != wantDecimals) {
			t.Fatalf("%q: got %v with %d decimals, %v; want %v, %v", cell, got, decimals, ok, want, valid)
		}
		// The cell has each place in the kernel's four, after bytes that could pass for a part of it.
		for trial := 0; trial < 8 && !strings.ContainsAny(cell, " ;\r\n"); trial++ {
			place, lead, other := trial/2, "e+1-.,5,.-90123456e-7;", []string{"1\n", "-1" + string(mark) + "E+00\n"}[trial%2]
			text := strings.Repeat(lead+other, place) + lead + cell + "\n" + strings.Repeat(lead+other, 3)
			rows := Rows{reach: mostReach}
			if rows.Cut([]byte(text), ';', 2, 4); rows.Count < 4 {
				continue
			}
			values, three := rows.Numbers(nil, 1, mark, false)
			if (len(values) == 4) != valid || valid && (math.Float64bits(values[place]) != math.Float64bits(want) || three != (decimals == 3)) {
				t.Fatalf("%q in a column: got %v, %v; want %v, %v", cell, values, three, want, valid)
			}
		}
		cell = strings.NewReplacer(".", ",", ",", ".").Replace(cell)
	}
}

func FuzzNumber(f *testing.F) {
	for _, seed := range []string{
		"", "-", ".", "-.", "-0", "+1", ".5", "5.", "1e", "1e+", "e5", "1.2.3", "1,5", "--1", "1-", "1e5.0", "0x10", "1_0", "inf", "1\xff2", "1e999", "1e-999", "0e999",
		"9007199254740993", "9007199254740992.5", "18446744073709551616", "9999999999999999999e27", "0.000000000000000000001234567890123456789", "1e23", "4.9e-324",
	} {
		f.Add(seed)
	}
	f.Fuzz(checkNumber)
}

func TestNumbersAreThoseOfStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 8000 {
		v := random.NormFloat64() * math.Pow(10, 10*random.NormFloat64()*float64(random.IntN(2)))
		checkNumber(t, strconv.FormatFloat(v, "ffeEg"[random.IntN(5)], random.IntN(22)-1, 64))
		short := make([]byte, random.IntN(19))
		for i := range short {
			short[i] = "0123456789012345678901234567899999..-/:,"[random.IntN(40)]
		}
		checkNumber(t, "-"[:random.IntN(2)]+string(short)+[]string{"", "", "e-03", "e+01", "E-22", "e,01", "e-1:", "f-01"}[random.IntN(8)])
		// The hardest to round lie half way between two floats.
		middle := new(big.Float).SetPrec(60).SetFloat64(v)
		checkNumber(t, middle.Add(middle, big.NewFloat((math.Nextafter(v, 0)-v)/2)).Text('e', 18))
	}
}

func TestStartsAreFoundAtEveryLengthAndAlignment(t *testing.T) {
	const alphabet = ";;\n\"\r\x80\xff\x00\x1f !#1,\x7f"
	random := rand.New(rand.NewPCG(1, 1))
	for trial := range 3000 {
		text, rarity := bytes.Repeat([]byte("7"), 200), 1+random.IntN(6)
		for i := range text {
			if random.IntN(rarity) == 0 {
				text[i] = alphabet[random.IntN(len(alphabet))%(1+trial%len(alphabet))]
			}
		}
		text = text[random.IntN(32):][:trial%150]
		var want []uint16
		for i, c := range text {
			if c == ';' || c == '"' || c < ' ' || c > 127 {
				want = append(want, uint16(i+1))
			}
		}
		room := len(text) + spareStarts
		starts := make([]uint16, room+32)
		if got := starts[:findStarts(text, ';', starts[:room])]; !slices.Equal(got, want) || slices.Max(starts[room:]) > 0 {
			t.Fatalf("%q: got %v, want %v", text, got, want)
		}
	}
}

func TestARunEndsAtTheFirstRowThatIsNotPlain(t *testing.T) {
	for text, want := range map[string]string{
		"1,2\n3, 4 \n5,\n6,7":     "[2 4 NaN]",
		"1,2,\r\n3,4,\r\n5,6,7\n": "[2 4]",
		"1,2\r\n3,4\r5\n":         "[2]",
		"1,2\n3\n4,5,6\n":         "[2]",
		"1,2\n\"3\",4\n":          "[2]",
		"1,2\n3,x\n4,5\n":         "[2]",
		"1,2,3\n":                 "[]",
		"1,2,":                    "[]",
	} {
		var rows Rows
		rows.Cut([]byte(text), ',', 2, 100)
		if got, _ := rows.Numbers(nil, 1, '.', true); fmt.Sprint(got) != want || rows.Count != len(got) {
			t.Errorf("%q: got %v of %d, want %s", text, got, rows.Count, want)
		}
	}
}
