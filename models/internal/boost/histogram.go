package boost

// A histogram has the sum of the pulls and the count of the rows in each bin of a feature.
type histogram [bins]struct{ sum, count float32 }

// abreast is how many histograms are filled together. Successive rows of a life mostly fall in
// one bin, and with a single histogram each addition would wait for the last.
const abreast = 8

// tallyPortably adds each row and its pull to the bin of its code in each column. It is the twin of tally on amd64.
func tallyPortably(histograms *[abreast]histogram, columns *[abreast][]uint8, rows []int32, pulls []float32) {
	pulls = pulls[:len(rows)]
	for k := 0; k < abreast; k += 4 { // as many as the registers hold
		h, a := (*[4]histogram)(histograms[k:]), columns[k]
		b, c, d := columns[k+1][:len(a)], columns[k+2][:len(a)], columns[k+3][:len(a)]
		for i, row := range rows {
			pull := pulls[i]
			h[0].add(a[row], pull)
			h[1].add(b[row], pull)
			h[2].add(c[row], pull)
			h[3].add(d[row], pull)
		}
	}
}

func (h *histogram) add(code uint8, pull float32) {
	h[code%bins].sum += pull
	h[code%bins].count++
}

// subtractPortably takes each histogram from its like. It is the twin of subtract on amd64.
func subtractPortably(from, taken []histogram) {
	for k := range from {
		h, t := &from[k], &taken[k]
		for b := range h {
			h[b].sum -= t[b].sum
			h[b].count -= t[b].count
		}
	}
}
