package seriallines

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"

	"wearline/acquire"
	"wearline/acquire/acquiretest"
)

// A script is a port that gives these reads, and then ends.
type script []string

func (s *script) Read(p []byte) (int, error) {
	if len(*s) == 0 {
		return 0, io.EOF
	}
	n := copy(p, (*s)[0])
	if (*s)[0] = (*s)[0][n:]; (*s)[0] == "" {
		*s = (*s)[1:]
	}
	return n, nil
}

func play(t testing.TB, config Config, reads ...string) *acquiretest.Sink {
	t.Helper()
	config.Channels = []string{"x", "y"}
	source, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	sink, port := &acquiretest.Sink{}, script(reads)
	_ = source.read(context.Background(), port.Read, sink)
	return sink
}

func TestEachFormatHoweverItIsSplit(t *testing.T) {
	for _, text := range []string{
		"1.5,9,-2\n3,9,nan\n",
		"1.5; 9; -2;\r\n3;9;\r\n",
		"1.5 9  -2\r3 9 ovf\r",
		"# starting\ny,x\n-2,1.5\n,3\n",
		"x=1.5 y=-2 mode=fast\nx=3\n",
		"x: 1.5, y: -2\ntemp: 4, x: 3\n",
		`{"x": 1.5, "y": "-2", "tag": {"x": 9}}` + "\n" + `{"x": 3, "y": null}` + "\n",
	} {
		for size := 1; size <= len(text); size++ {
			reads := []string{""}
			for piece := range slices.Chunk([]byte(text), size) {
				reads = append(reads, string(piece))
			}
			sink := play(t, Config{Fields: []string{"x", "unused", "y"}}, reads...)
			if rows := sink.Rows(); fmt.Sprint(rows.Values) != "[[1.5 3] [-2 NaN]]" || sink.Rejected() != nil || !slices.IsSorted(rows.Times) {
				t.Fatalf("%q in reads of %d: got %v, %q", text, size, rows, sink.Rejected())
			}
		}
	}
}

// Lines that come one to a read are parsed singly, and those that come together as runs.
func TestRunsOfLinesGiveWhatSingleOnesDo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	for trial := range 300 {
		separator, ending, reads := pick(",", ", ", ";", "\t", " "), pick("\n", "\r\n", ",\n"), []string{""}
		for row := range 60 {
			cells := []string{fmt.Sprint(row), fmt.Sprintf("%.3f", random.NormFloat64()), "7", fmt.Sprint(random.NormFloat64())}
			if random.IntN(10) == 0 {
				cells[random.IntN(4)] = pick("", " ", "nan", "ovf", "y=2", "#", "{", "1;2", "1,2", "1\t2", "1 2", "1e999", "\r", "\xff", "0x10")
			}
			reads = append(reads, strings.Join(cells, separator)+ending)
		}
		config := Config{Fields: []string{"t", "x", "unused", "y"}, Time: []string{"", "t"}[trial%2], TimeUnit: "ms"}
		got, want := play(t, config, "", strings.Join(reads, "")), play(t, config, reads...)
		if fmt.Sprint(got.Rows().Values, got.Rejected(), got.Gaps()) != fmt.Sprint(want.Rows().Values, want.Rejected(), want.Gaps()) || !slices.IsSorted(got.Rows().Times) {
			t.Fatalf("%q: got %v, %q; want %v, %q", reads, got.Rows().Values, got.Rejected(), want.Rows().Values, want.Rejected())
		}
	}
}

type discard struct{}

func (discard) Deliver(*acquire.Block) {}
func (discard) Reject(error)           {}

func TestLinesAreReadWithoutAllocating(t *testing.T) {
	for _, line := range []string{"1.5,-2\r\n", "1.5  nan\n", "ax=1.5 ay=-2\n"} {
		source, err := New(Config{Fields: []string{"ax", "ay"}, Channels: []string{"ax", "ay"}})
		if err != nil {
			t.Fatal(err)
		}
		if allocations := testing.AllocsPerRun(1, func() {
			_ = source.read(t.Context(), (&script{strings.Repeat(line, 20_000)}).Read, discard{})
		}); allocations > 200 {
			t.Errorf("%g allocations for 20,000 lines of %q", allocations, line)
		}
	}
}

func TestALineThatWasUnderWayWhenThePortOpenedIsDropped(t *testing.T) {
	if rows := play(t, Config{Fields: []string{"x", "y"}}, "3.5,7\n124,7\n").Rows(); fmt.Sprint(rows.Values) != "[[124] [7]]" || !rows.Gap {
		t.Errorf("got %+v", rows)
	}
}

func TestGarbledLinesAreRejectedWithTheCause(t *testing.T) {
	sink := play(t, Config{Fields: []string{"x", "y"}}, "", "1,2\n1,2,3\n1,\xff\nx=1z y=2\nz=1\n{\"x\": 1\n", strings.Repeat("7", maxLine), "7,7\n3,4\n")
	want := []string{"3 values, not 2", "y is not a number", "x is not a number", "none of [x y]", "not a whole JSON", "check the baud rate"}
	if got := sink.Rejected(); !slices.EqualFunc(got, want, strings.Contains) || fmt.Sprint(sink.Rows().Values) != "[[1 3] [2 4]]" {
		t.Errorf("got %v, %q", sink.Rows().Values, got)
	}
}

func TestTheDevicesOwnClock(t *testing.T) {
	sink := play(t, Config{Time: "t", TimeUnit: "min"}, "", "t=30 x=1\nt=60 x=2\nt=6090 x=3\nx=4\nt=120 x=5\n")
	if rows := sink.Rows(); fmt.Sprintf("%.3f %v", rows.Times, rows.Values[0]) != "[0.500 1.000 2.000] [1 2 5]" || len(sink.Rejected()) != 2 {
		t.Errorf("got %v, %q", rows, sink.Rejected())
	}
}

func TestALostLineIsAGapIfTheDevicesClockShowsIt(t *testing.T) {
	text := ""
	for row := range 60 {
		if row != 40 && row != 41 {
			text += fmt.Sprintf("t=%d x=1\n", 10*row+row%2)
		}
	}
	if gaps := play(t, Config{Time: "t", TimeUnit: "ms"}, "", text).Gaps(); fmt.Sprint(gaps) != "[{0 false 0} {40 true 2}]" {
		t.Errorf("got %v", gaps)
	}
}

func TestRecognising(t *testing.T) {
	for text, want := range map[string]string{
		"5,2\n1.5,2\n3,4\n5,6\n7,":                             "{[ch1 ch2] true}",
		"x;y\r\n1;2\r\n3;4\r\n5;6\r\n":                         "{[x y] true}",
		"=1\nboot\nv=1 i=2 mode=fast\nv=1 i=3\nv: 2, t: 9\n":   "{[v i t] false}",
		strings.Repeat(`{"b": 1, "a": "2", "s": "x"}`+"\n", 3): "{[a b] false}",
		"\xfe\x01\n\x98\n1\n\x80\x80\n\xff\n":                  "{[] false}",
		"hello\nhello\nhello\nhello\n":                         "{[] false}",
	} {
		if got := fmt.Sprint(Recognise([]byte(text))); got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestARealTerminal(t *testing.T) {
	device, port, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	source, err := New(Config{Port: port.Name(), Channels: []string{"x"}})
	if err != nil {
		t.Fatal(err)
	}
	sink, done := &acquiretest.Sink{}, make(chan error)
	go func() { done <- source.Run(t.Context(), sink) }()
	for deadline := time.Now().Add(30 * time.Second); len(sink.Rows().Times) < 20; time.Sleep(5 * time.Millisecond) {
		if _, err := io.WriteString(device, "x=2.5\n"); err != nil || time.Now().After(deadline) {
			t.Fatalf("no rows came: %v", err)
		}
	}
	_, _ = device.Close(), port.Close()
	if err := <-done; !strings.Contains(err.Error(), "unplugged") || slices.Max(sink.Rows().Values[0]) != 2.5 {
		t.Errorf("got %v after %v", err, sink.Rows().Values)
	}
	if err := source.Run(t.Context(), sink); err == nil || !strings.Contains(err.Error(), port.Name()) {
		t.Errorf("with the port gone: %v", err)
	}
}

func FuzzLines(f *testing.F) {
	f.Add("1,2\nx=1 y:2\n", "{\"x\": 1}\r\ny\tx\n1e999\t2\n")
	f.Fuzz(func(t *testing.T, first, second string) {
		Recognise([]byte(first + second))
		rows := play(t, Config{Fields: []string{"x", "y"}}, first, second).Rows()
		for _, column := range rows.Values {
			if len(column) != len(rows.Times) || slices.ContainsFunc(column, func(v float64) bool { return math.IsInf(v, 0) }) {
				t.Errorf("got %v", rows)
			}
		}
	})
}
