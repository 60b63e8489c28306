//go:build !amd64

package boost

func tally(histograms *[abreast]histogram, columns *[abreast][]uint8, rows []int32, pulls []float32) {
	tallyPortably(histograms, columns, rows, pulls)
}

func subtract(from, taken []histogram) { subtractPortably(from, taken) }
