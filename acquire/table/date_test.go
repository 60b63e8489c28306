package table_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"wearline/acquire/table"
)

// times returns the guessed time column's unit and values, the problems and the error.
func times(input io.Reader, options table.Options) string {
	r, err := table.NewReader(input, "f", options)
	if err != nil {
		return err.Error()
	}
	var problems []error
	r.OnProblem = func(problem error) { problems = append(problems, problem) }
	if r.GuessTime() < 0 {
		return "no time"
	}
	axis, err := r.Axis(r.GuessTime(), options.TimeUnit)
	if err != nil {
		return err.Error()
	}
	var values []float64
	for r.Next() {
		if value, ok := axis.Read(); ok {
			values = append(values, value)
		}
	}
	return fmt.Sprintln(axis.Unit, values, problems, r.Err())
}

func TestEverySpellingOfADateGivesTheSameAges(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	dates := []time.Time{time.Date(2023, 11, 2, 0, 0, 0, 0, time.UTC)}
	for i := range 200 {
		dates = append(dates, dates[i].Add(time.Duration(1+random.IntN(2000))*time.Minute))
	}
	spelled := func(header string, spell func(time.Time) string) string {
		text := header + ";y\n"
		for _, date := range dates {
			text += spell(date) + ";1\n"
		}
		return times(strings.NewReader(text), table.Options{})
	}
	var ages []float64
	for _, date := range dates {
		ages = append(ages, date.Sub(dates[0]).Hours())
	}
	want := fmt.Sprintln("hours", ages, "[] <nil>")
	check := func(name, got string) {
		if got != want {
			t.Errorf("%s: got %.200s", name, got)
		}
	}
	for _, layout := range []string{
		time.DateTime, time.RFC3339, time.RFC1123, time.RFC1123Z, time.RFC850, time.ANSIC, time.UnixDate, "2006/1/2 15:04", "2006.01.02 15:04:05,000",
		"02.01.2006 15:04", "2.1.06 15:04", "02/01/2006 15:04", "02-01-2006 15.04.05", "1/2/2006 3:04:05 PM", "1/2/06 3:04pm", "02-Jan-06 15:04",
		"January 2, 2006 at 3:04\u202fPM", "2. Jan 2006, 15:04", "20060102T150405Z", "20060102150405", "2006-01-02_15-04-05", "2006年1月2日 15:04",
	} {
		check(layout, spelled("Timestamp", func(date time.Time) string { return date.Format(layout) }))
	}
	check("zones", spelled("when", func(date time.Time) string {
		return date.In(time.FixedZone("", 1800*(random.IntN(40)-20))).Format("2006-01-02 15:04:05.000 -07:00")
	}))
	check("two columns", spelled("Date;Time", func(date time.Time) string { return date.Format("02.01.2006;15:04:05") }))
	check("the time first", spelled("Time;x;Date", func(date time.Time) string { return date.Format("3:04 PM;7;01/02/2006") }))
	check("Unix seconds", spelled("timestamp", func(date time.Time) string { return fmt.Sprint(date.Unix()) }))
	check("Unix milliseconds", spelled("timestamp_ms", func(date time.Time) string { return fmt.Sprint(date.UnixMilli()) }))
	check("serial", spelled("date", func(date time.Time) string { return fmt.Sprintf("%.10f", 25569+float64(date.Unix())/86400) }))
}

func TestDoubtfulDates(t *testing.T) {
	early := strings.Repeat("01/02/2024|", 2000)
	for _, c := range []struct {
		header, cells string
		options       table.Options
		want          string
	}{
		{"date", "01/02/2024|02/02/2024", table.Options{}, `dates such as "01/02/2024" in column date are ambiguous, since no row shows which number is the day and which the month: add --dates dmy or --dates mdy`},
		{"date", "01/02/2024|02/02/2024", table.Options{Dates: "dmy"}, "hours [0 24] []"},
		{"date", "01/02/2024|02/02/2024", table.Options{Dates: "mdy"}, "hours [0 744] []"},
		{"date", "01.02.2024|02.02.2024", table.Options{}, "hours [0 24] []"},
		{"date", "01/02/2024 10:00|01/02/2024 11:30", table.Options{}, "hours [0 1.5] []"},
		{"date", early + "01/13/2024", table.Options{}, " 0 264] []"},
		{"date", "13/01/2024|01/14/2024", table.Options{}, "before the month in some rows and after it in others"},
		{"date", "13/01/2024|" + early + "01/14/2024", table.Options{}, `f:2003: "01/14/2024" in column date has its day and month the other way round`},
		{"date", "24-01-30|24-01-31", table.Options{}, "add --dates dmy or --dates ymd"},
		{"date", "31. März 2024|1. Mai 2024", table.Options{}, "hours [0 744] []"},
		{"date", "2024-01|2024-02", table.Options{}, "hours [0 744] []"},
		{"date", "2024-02-27|2024-02-28|2024-02-29|2024-02-30|2024-03-01", table.Options{}, `[0 24 48 72] [f:5: skipped a row: "2024-02-30"`},
		{"Date (mm/dd/yyyy)", "01/02/2024|02/02/2024", table.Options{}, "hours [0 744] []"},
		{"time_min", "0:00|30:00", table.Options{}, "hours [0 0.5] []"},
		{"time", "0:30:00|25:00:00", table.Options{}, "hours [0.5 25] []"},
		{"time", "1700000000|1700003600", table.Options{}, "hours [0 1] [f: column time is read as Unix times: if it holds ages, give their unit with --time-unit]"},
		{"time", "1700000000|1700003600", table.Options{TimeUnit: "us"}, "microseconds [1.7e+09 1.7000036e+09] []"},
		{"timestamp", "45000|45010", table.Options{}, "timestamp [45000 45010] []"},
		{"built", "2020-01-01|2020-01-01|2020-01-01", table.Options{}, "no time"},
	} {
		text := c.header + ",y\n" + strings.ReplaceAll(c.cells, "|", ",1\n") + ",1\n"
		if got := times(strings.NewReader(text), c.options); !strings.Contains(got, c.want) {
			t.Errorf("%.40s: got %.300s", c.cells, got)
		}
	}
}
