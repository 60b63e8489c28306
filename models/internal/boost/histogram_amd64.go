package boost

// These use SSE2, which every amd64 has, and check no bounds: each code must be a bin, each row
// must be in every column, and the second slice of each pair must be as long as the first.

//go:noescape
func tally(histograms *[abreast]histogram, columns *[abreast][]uint8, rows []int32, pulls []float32)

//go:noescape
func subtract(from, taken []histogram)
