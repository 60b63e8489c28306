// Package modeltest holds what the tests of the models share. Importing it gives them the flag -full.
package modeltest

import (
	"flag"
	"fmt"
	"math"
	"testing"
)

var full = flag.Bool("full", false, "run the accuracy tests at full size, and print their tables")

// Full reports whether the tests are run as by `make accuracy`.
func Full() bool { return *full }

// NeedFull skips a test that has no quick form.
func NeedFull(t testing.TB) {
	t.Helper()
	if !*full {
		t.Skip("it needs -full")
	}
}

// Show prints a line of a table with -full, and otherwise only logs it.
func Show(t testing.TB, format string, args ...any) {
	t.Helper()
	if *full {
		fmt.Printf(format+"\n", args...)
	} else {
		t.Logf(format, args...)
	}
}

// Must ends the test at an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Near fails the test unless a number is within the tolerance, which NaN never is.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s: got %.8g, want %.8g ± %g", what, got, want, tolerance)
	}
}
