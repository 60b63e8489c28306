package file_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"wearline/acquire"
	"wearline/acquire/acquiretest"
	"wearline/acquire/file"
	"wearline/acquire/table"
)

func source(t *testing.T, text string, config file.Config) (*file.Source, error) {
	t.Helper()
	config.Path, config.Channels = filepath.Join(t.TempDir(), "f.csv"), []string{"y"}
	if err := os.WriteFile(config.Path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return file.New(config)
}

func replay(t *testing.T, text string, config file.Config) (*file.Source, *acquiretest.Sink, error) {
	t.Helper()
	s, err := source(t, text, config)
	sink := &acquiretest.Sink{}
	if err == nil {
		err = s.Run(t.Context(), sink)
	}
	return s, sink, err
}

func TestClocks(t *testing.T) {
	seconds := acquire.Clock{Unit: "seconds", Tick: time.Second}
	for _, c := range []struct {
		text   string
		config file.Config
		clock  acquire.Clock
		times  string
	}{
		{"t,y\n5,1\n6,2\n", file.Config{}, seconds, "[5 6]"},
		{"t,y\n5,1\n6,2\n", file.Config{Table: table.Options{TimeUnit: "h"}}, acquire.Clock{Unit: "hours", Tick: time.Hour}, "[5 6]"},
		{"sample,y\n5,1\n6,2\n", file.Config{}, acquire.Clock{Unit: "samples"}, "[5 6]"},
		{"y\n1\n2\n", file.Config{}, acquire.Clock{Unit: "observations", Untimed: true}, "[0 1]"},
		{"y\n1\n2\n", file.Config{Rate: 4}, seconds, "[0 0.25]"},
		{"cycle,time_s,y\n1,9,1\n2,0,2\n", file.Config{Cycle: "cycle"}, acquire.Clock{Unit: "seconds", Tick: time.Second, Cycles: true}, "[9 0]"},
		{"t;a;b\n1;9;1,0\n2;9;2,0\n", file.Config{Unit: "b", Table: table.Options{Wide: true}}, seconds, "[1 2]"},
		{"date,y\n1/2/24,1\n2/2/24,2\n", file.Config{Table: table.Options{Dates: "dmy"}}, acquire.Clock{Unit: "hours", Tick: time.Hour}, "[0 24]"},
		{"unit,t,y\na,1,1\nb,1,9\na,2,2\n", file.Config{Unit: "a"}, seconds, "[1 2]"},
	} {
		s, sink, err := replay(t, c.text, c.config)
		if err != nil {
			t.Fatalf("%q: %v", c.text, err)
		}
		if rows := sink.Rows(); s.Clock() != c.clock || fmt.Sprint(rows.Times) != c.times || fmt.Sprint(rows.Values) != "[[1 2]]" || sink.Rejected() != nil {
			t.Errorf("%q: got %+v, %v, %q", c.text, s.Clock(), rows, sink.Rejected())
		}
	}
}

func TestErrorsNameTheirCause(t *testing.T) {
	const units = "unit,t,y\na,1,1\na,2,1\nb,1,1\nb,2,1\n"
	for _, c := range []struct {
		text   string
		config file.Config
		want   string
	}{
		{"t,x\n1,2\n", file.Config{}, `no column "y": the columns are t, x`},
		{units, file.Config{}, "f.csv:5: the file holds more than one unit (a, then b)"},
		{units, file.Config{Unit: "c"}, `no row is of unit "c"`},
		{units, file.Config{Table: table.Options{TimeUnit: "fortnights"}}, "not a unit of time"},
		{"date,y\n1/2/2024,1\n2/2/2024,2\n", file.Config{}, "add `dates: dmy` or `dates: mdy`"},
		{"t,y\n1,2\n", file.Config{Unit: "c"}, "set unit_column"},
	} {
		if _, _, err := replay(t, c.text, c.config); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func rows(from, to int) string {
	var text strings.Builder
	for i := from; i < to; i++ {
		fmt.Fprintf(&text, "%d,%d\n", i, i)
	}
	return text.String()
}

func TestAGarbledTimeIsReportedWithItsLine(t *testing.T) {
	_, sink, err := replay(t, "t,y\n"+rows(0, 10)+"9910,10\n"+rows(11, 20), file.Config{})
	if got := sink.Rejected(); err != nil || !strings.Contains(fmt.Sprint(got), "f.csv:12: skipped a row") || sink.Rows().End.Rows != 19 {
		t.Errorf("got %q, %v", got, err)
	}
}

func backwards(text string) string {
	lines := slices.Collect(strings.Lines(text))
	slices.Reverse(lines)
	return strings.Join(lines, "")
}

func TestRowsAreSortedUnlessTheClockRestarts(t *testing.T) {
	const cycles = "1,0,1\n1,5,2\n1,9,3\n2,0,4\n2,5,5\n2,9,6\n"
	for _, c := range []struct{ text, cycle, want, warning string }{
		{"t,y\n" + backwards(rows(1, 7)), "", "[[1 2 3 4 5 6]]", "have been sorted"},
		{"cycle,t,y\n" + backwards(cycles), "cycle", "[[1 2 3 4 5 6]]", "have been sorted"},
		{"t,y\n1,1\n2,2\n3,3\n4,4\n1,5\n2,6\n3,7\n", "", "[[1 2 3 4 5 6 7]]", "f.csv:6: time goes back, which is taken as a restart"},
	} {
		_, sink, err := replay(t, c.text, file.Config{Cycle: c.cycle})
		if err != nil || fmt.Sprint(sink.Rows().Values) != c.want || !strings.Contains(fmt.Sprint(sink.Rejected()), c.warning) {
			t.Errorf("%q: got %v, %q, %v", c.text, sink.Rows().Values, sink.Rejected(), err)
		}
	}
}

func TestAPlaceIsFoundAgainWhateverHasBecomeOfTheFile(t *testing.T) {
	for name, c := range map[string]struct {
		before, after string
		want          int64
	}{
		"unchanged":        {rows(0, 2000), rows(0, 2000), 2000},
		"grown":            {rows(0, 3), rows(0, 3000), 3},
		"grown from one":   {rows(0, 1), rows(0, 5), 1},
		"line completed":   {rows(0, 60) + "60,6", rows(0, 100), 61},
		"corrected":        {rows(0, 60), rows(0, 3) + "3,99\n" + rows(4, 100), 60},
		"grown at the top": {backwards(rows(0, 60)), backwards(rows(0, 100)), 60},
		"overlapping":      {rows(0, 60), rows(30, 100), 30},
		"the next part":    {rows(0, 60), rows(60, 200), 0},
		"another":          {rows(0, 60), strings.ReplaceAll(rows(0, 100), ",", ",-"), 0},
		"a leap borne out": {rows(0, 60) + "9000,1\n", rows(0, 60) + rows(9000, 9010), 60},
	} {
		_, sink, err := replay(t, "t,y\n"+c.before, file.Config{})
		if err != nil {
			t.Fatal(err)
		}
		s, _ := source(t, "t,y\n"+c.after, file.Config{})
		if got, err := s.Locate(t.Context(), sink.Rows().End); got != c.want || err != nil {
			t.Errorf("%s: got %d, %v", name, got, err)
		}
	}
}
