package sorting

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestTiesFallAsTheStandardLibraryHasThem(t *testing.T) {
	byTens := func(a, b int) int { return a/10 - b/10 }
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOf(rapid.IntRange(0, 99)).Draw(t, "values")
		got, want := slices.Clone(values), slices.Clone(values)
		Stable(got, byTens)
		slices.SortStableFunc(want, byTens)
		if Sort(values, byTens); !slices.Equal(got, want) || !slices.IsSortedFunc(values, byTens) {
			t.Errorf("got %v and %v, want %v", got, values, want)
		}
	})
}
