package table

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// ordered returns the rows of a table of unit, t and y as they come once it is in order.
func ordered(t *testing.T, rows []string, options Options) (got, problems []string, err error) {
	t.Helper()
	r, err := NewReader(strings.NewReader("unit,t,y\n"+strings.Join(rows, "\n")), "f", options)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	r.OnProblem = func(problem error) { problems = append(problems, problem.Error()) }
	axis, err := r.Axis(1, "")
	if err == nil {
		_, err = r.Order(t.Context(), Ordering{Units: []int{0}, Time: axis})
	}
	for err == nil && r.Next() {
		got = append(got, string(r.Raw()))
	}
	return got, problems, errors.Join(err, r.Err())
}

func span(unit string, from, to, step int) (rows []string) {
	for at := from; at < to; at += step {
		rows = append(rows, fmt.Sprintf("%s,%d,%d", unit, at, from))
	}
	return rows
}

func TestRowsInAnyOrderComeAsThoseOfASortedFile(t *testing.T) {
	defer func(usual int) { runBytes = usual }(runBytes)
	random := rand.New(rand.NewPCG(3, 3))
	for trial := range 200 {
		runBytes = 200 << random.IntN(10)
		var want []string
		for unit := range 1 + random.IntN(3) {
			for i, at := 0, 0; i < 2+trial; i++ {
				at += 2 + random.IntN(4)
				want = append(want, fmt.Sprintf("u%d,%d,%d", 9+unit, at, i))
			}
		}
		rows := slices.Clone(want)
		switch own := rows[:2+trial]; trial % 5 {
		case 0:
			slices.Reverse(rows)
		case 1:
			cut := random.IntN(len(own))
			copy(own, slices.Concat(own[cut:], own[:cut]))
		case 2:
			for range 3 {
				i, j := random.IntN(len(own)), random.IntN(len(own))
				own[i], own[j] = own[j], own[i]
			}
		default:
			random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
		}
		if got, problems, err := ordered(t, rows, Options{}); !slices.Equal(got, want) || len(problems) > 1 || err != nil {
			t.Fatalf("trial %d, %v: got %v, %q, %v", trial, rows, got, problems, err)
		}
	}
}

func TestSortingNeverMixesTwoHistories(t *testing.T) {
	cycle := span("a", 0, 20, 1)
	for name, c := range map[string]struct {
		rows []string
		want string
	}{
		"a restart":         {slices.Concat(span("a", 0, 500, 1), span("a", 1, 4, 1)), "f:502: column t of unit a starts again"},
		"off the grid":      {slices.Concat(span("a", 0, 500, 10), span("a", 3, 200, 10)), "starts again"},
		"from a late start": {slices.Concat(span("a", 900, 950, 1), cycle), "starts again"},
		"twice the same":    {slices.Concat(cycle, cycle), "starts again"},
		"many cycles":       {slices.Repeat(cycle, 9), "starts again"},
		"midnight":          {[]string{"a,23:00,1", "a,23:30,1", "a,00:00,1", "a,00:30,1"}, "as at midnight"},
		"several units":     {strings.Fields("a,2,1 a,1,2 a,3,3 a,1,4 a,2,5 a,1,6 a,3,7 a,2,8"), "as if it were several units"},
	} {
		if _, _, err := ordered(t, c.rows, Options{}); err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), "--sort") {
			t.Errorf("%s: got %v", name, err)
		}
		if got, _, err := ordered(t, c.rows, Options{Sort: true}); err != nil || len(got) < len(cycle) && len(got) != len(c.rows) {
			t.Errorf("%s, with Sort: got %v, %v", name, got, err)
		}
	}
}

func TestWhatSortingLeavesOutIsReported(t *testing.T) {
	want := span("a", 0, 40, 1)
	for problem, rows := range map[string][]string{
		"f:22: skipped a row: its time is out of line": slices.Insert(slices.Clone(want), 20, "a,920,0"),
		"f:32: skipped a row: its time is out of line": slices.Insert(slices.Clone(want), 30, "a,3,7"),
		"f:27: skipped a row: it repeats line 22":      slices.Concat(want[:25], want[20:]),
		`f:22: skipped a row: "x" in column t`:         slices.Concat(want[20:], []string{"a,x,0"}, want[:20]),
	} {
		if got, problems, err := ordered(t, rows, Options{}); !slices.Equal(got, want) || strings.Count(fmt.Sprint(problems), problem) != 1 || err != nil {
			t.Errorf("%s: got %v, %q, %v", problem, got, problems, err)
		}
	}
}

func TestTheHourThatLocalTimeRepeatsIsNoRestart(t *testing.T) {
	var rows []string
	for i := range 600 {
		rows = append(rows, fmt.Sprintf("a,%s,%d", time.Unix(int64(600*(i-i/300*6)), 0).UTC().Format(time.DateTime), i))
	}
	if got, _, err := ordered(t, rows, Options{}); len(got) != len(rows) || err != nil {
		t.Errorf("got %d rows, %v", len(got), err)
	}
}

func TestALongPipeIsSortedToo(t *testing.T) {
	want := span(strings.Repeat("a", 500), 0, heldBytes/400, 1)
	rows := slices.Clone(want)
	slices.Reverse(rows)
	if got, _, err := ordered(t, rows, Options{}); !slices.Equal(got, want) || err != nil {
		t.Errorf("got %d rows, %v", len(got), err)
	}
}

func TestASlowPipeGivesItsRowsAsTheyCome(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source, sink := io.Pipe()
		go func() {
			fmt.Fprint(sink, "t,y\n1,1.234\n2,1.234\n3,1.234\n")
			time.Sleep(time.Hour)
			fmt.Fprint(sink, "4,\"1.234,5\"\n")
			_ = sink.Close()
		}()
		began := time.Now()
		r, err := NewReader(source, "f", Options{Live: true})
		for range 3 {
			if err != nil || !r.Next() || r.Number(1) != 1.234 || time.Since(began) > patience {
				t.Fatalf("%v after %v", err, time.Since(began))
			}
		}
		if !r.Streams() || !r.Waiting() || !r.Next() || r.Number(1) == 1234.5 || r.Next() || !strings.Contains(fmt.Sprint(r.Err()), "speaks against") {
			t.Errorf("got %v", r.Err())
		}
	})
}
