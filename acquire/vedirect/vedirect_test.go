package vedirect

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"wearline/acquire/acquiretest"
)

// frame makes a block of fields that are written "label=value".
func frame(fields string) string {
	text := "\r\n" + strings.NewReplacer("=", "\t", " ", "\r\n").Replace(fields+" Checksum=")
	var sum byte
	for _, b := range []byte(text) {
		sum -= b
	}
	return text + string([]byte{sum})
}

// parse feeds pieces of the sizes that it is given, and returns the blocks in print.
func parse(data []byte, size func() int) (valid []string, damaged int) {
	var p parser
	for len(data) > 0 {
		n := min(size(), len(data))
		p.feed(data[:n], func(b *block) {
			if b == nil {
				damaged++
			} else {
				valid = append(valid, fmt.Sprint(b[:8]))
			}
		})
		data = data[n:]
	}
	return valid, damaged
}

func whole() int { return math.MaxInt }

func newSource(t *testing.T, port string, channels ...string) *Source {
	t.Helper()
	source, err := New(Config{Port: port, Channels: channels})
	if err != nil {
		t.Fatal(err)
	}
	return source
}

func TestRealCapturesHoweverTheyAreSplit(t *testing.T) {
	folder := os.Getenv("WEARLINE_DATA")
	if folder == "" {
		t.Skip("WEARLINE_DATA is not set")
	}
	for name, count := range map[string]int{"bvm702": 906, "smartsolar_1.39": 493, "bluesolar_1.23": 247} {
		data, err := os.ReadFile(filepath.Join(folder, "vedirect", name+".dump"))
		if err != nil {
			t.Fatal(err)
		}
		want, damaged := parse(data, whole)
		if t.Logf("%s: %d valid blocks", name, len(want)); len(want) != count || damaged != 0 {
			t.Errorf("%s: %d valid and %d damaged, want %d and none", name, len(want), damaged, count)
		}
		for _, most := range []int{1, 2, 7, 64, 1000} {
			random := rand.New(rand.NewPCG(uint64(most), 1))
			if got, _ := parse(data, func() int { return 1 + random.IntN(most) }); !slices.Equal(got, want) {
				t.Errorf("%s in pieces of up to %d: %d blocks", name, most, len(got))
			}
		}

		port := filepath.Join(t.TempDir(), "port")
		device := acquiretest.Plug(t, port)
		sink := new(acquiretest.Sink).Run(t, newSource(t, port, "voltage", "current", "soc", "consumed"))
		if _, err := device.Write(data); err != nil {
			t.Fatal(err)
		}
		v := sink.AwaitRows(t, count).Values
		if first := fmt.Sprint(v[0][0], v[1][0], v[2][0], v[3][0]); name == "bvm702" && first != "12.065 -7.625 83.9 -65.473" {
			t.Errorf("the monitor's first block: %s", first)
		}
	}
}

func TestEveryChecksumByteAndHexMessagesAnywhere(t *testing.T) {
	var sums [256]bool
	for i := range 3000 {
		text := frame(fmt.Sprintf("PID=0x203 V=%d SOC=--- TTG=-1 SER#=%s", 12000+i, strings.Repeat("x", i%41)))
		sums[text[len(text)-1]] = true
		at := i % (len(text) - 1)
		valid, damaged := parse([]byte(":A0102\n"+text[:at]+":A4F1000E8\n"+text[at:]+text), whole)
		if want := fmt.Sprintf("[%v NaN NaN NaN NaN NaN NaN NaN]", float64(12000+i)/1000); !slices.Equal(valid, []string{want, want}) || damaged != 0 {
			t.Fatalf("%q, cut at %d: got %q and %d damaged", text, at, valid, damaged)
		}
	}
	if slices.Contains(sums[:], false) {
		t.Error("some checksums were not tried")
	}
}

func TestDamageNeverGivesAWrongValue(t *testing.T) {
	text := frame("V=12065 I=-7625 T=-4 TTG=2 H4=31")
	for at := range len(text) {
		for _, b := range []byte{0, '\n', '\t', ':', '9', 0xff} {
			data := []byte(strings.Repeat(text, 5))
			data[len(text)+at] = b
			valid, _ := parse(data, whole)
			if len(valid) < 3 || fmt.Sprint(slices.Compact(slices.Clone(valid))) != "[[12.065 -7.625 NaN -4 NaN NaN 120 31]]" {
				t.Fatalf("%q at %d: got %q", b, at, valid)
			}
		}
	}
}

func TestADamagedBlockIsAGap(t *testing.T) {
	text := frame("V=12065 I=-7625")
	sink := &acquiretest.Sink{}
	stream := text[9:] + text + strings.Replace(text, "7625", "7626", 1) + frame("V=12x") + text + strings.Repeat("\xaa", 5000)
	_ = newSource(t, "", "current").read(t.Context(), strings.NewReader(stream), sink)
	if got := fmt.Sprint(sink.Rows().Values, sink.Gaps(), len(sink.Rejected())); got != "[[-7.625 -7.625]] [{0 false 0} {1 true 2}] 3" {
		t.Error(got)
	}
	if got := Recognise([]byte(stream)); !slices.Equal(got, []string{"voltage", "current"}) {
		t.Errorf("recognised %q", got)
	}
}

func FuzzParser(f *testing.F) {
	f.Add([]byte(frame("V=1 I=---")+":A1\n"+frame("SOC=99999999999")), uint8(3))
	f.Fuzz(func(t *testing.T, data []byte, size uint8) {
		// Whatever came before, the parser finds its way back.
		data = append(bytes.Clone(data), strings.Repeat(frame("V=1234"), 3)...)
		want, _ := parse(data, whole)
		if got, _ := parse(data, func() int { return int(size) + 1 }); !slices.Equal(got, want) || !strings.HasPrefix(got[len(got)-1], "[1.234 ") {
			t.Errorf("got %q, and %q in one piece", got, want)
		}
	})
}
