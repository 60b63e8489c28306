// Package sorting has the sorts of package slices, by way of package sort. Each type that
// slices sorts adds 10 to 25 kB to the binary, and these add next to nothing.
package sorting

import "sort"

// By is slices.SortFunc.
func By[T any](s []T, compare func(a, b T) int) {
	sort.Slice(s, func(i, j int) bool { return compare(s[i], s[j]) < 0 })
}

// StableBy is slices.SortStableFunc.
func StableBy[T any](s []T, compare func(a, b T) int) {
	sort.SliceStable(s, func(i, j int) bool { return compare(s[i], s[j]) < 0 })
}
