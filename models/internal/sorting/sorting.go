// Package sorting sorts as package slices does. That adds some 25 kB to the binary for each type that it
// is used with, and this a few hundred bytes.
package sorting

import "sort"

// Sort is [slices.SortFunc].
func Sort[T any](s []T, compare func(a, b T) int) {
	sort.Slice(s, func(i, j int) bool { return compare(s[i], s[j]) < 0 })
}

// Stable is [slices.SortStableFunc].
func Stable[T any](s []T, compare func(a, b T) int) {
	sort.SliceStable(s, func(i, j int) bool { return compare(s[i], s[j]) < 0 })
}
