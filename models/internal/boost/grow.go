package boost

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"wearline/models/internal/method"
)

const bins = 64

// settings are those of one boosted fit.
type settings struct {
	trees, leaves, leafRows int
	rate                    float64
	// Each tree sees this share of the rows, and so many of the features.
	rowShare     float64
	featureCount int
	// robust bounds each row's pull, which aims the fit at the median and not the mean.
	robust bool
}

// examples are the rows that a forest is fitted to.
type examples struct {
	columns [][]float32
	targets []float64
}

// A grower fits trees to histograms of binned features.
type grower struct {
	settings
	random   *rand.Rand
	cuts     [][]float64 // a value in bin b or below is at most cuts[b]
	codes    [][]uint8
	pulls    []float32 // what each row wants added to its prediction
	features []int     // that this tree may use
	gathered []float32
	scratch  []int32
	spare    [][]histogram
}

type histogram [bins]struct{ sum, count float32 }

// A leaf is a node that may yet be split.
type leaf struct {
	node         int
	rows         []int32
	sum          float64
	histograms   []histogram // for each of the tree's features
	gain         float64
	feature, bin int
}

// grow fits a forest by gradient boosting.
func grow(data *examples, s settings, random *rand.Rand) forest {
	n := len(data.targets)
	g := &grower{settings: s, random: random, pulls: make([]float32, n), gathered: make([]float32, n), scratch: make([]int32, n)}
	for _, column := range data.columns {
		cuts, codes := binned(column)
		g.cuts, g.codes = append(g.cuts, cuts), append(g.codes, codes)
	}
	var f forest
	for _, target := range data.targets {
		f.Base += target / float64(n)
	}
	f.Base = method.Round(f.Base)
	predictions := slices.Repeat([]float64{f.Base}, n)
	rows := make([]int32, 0, n)
	for k := range s.trees {
		// The first trees are not robust, since bounded pulls would take long to cover the targets' range.
		g.setPulls(data.targets, predictions, s.robust && float64(k)*s.rate > 0.6)
		rows = rows[:0]
		for i := range int32(n) {
			if random.Float64() < s.rowShare || i == 0 {
				rows = append(rows, i)
			}
		}
		g.features = random.Perm(len(g.codes))[:s.featureCount]
		t, splitBins := g.tree(rows)
		for i := range predictions {
			node := 0
			for t.Left[node] != 0 {
				above := 0
				if g.codes[t.Feature[node]][i] > splitBins[node] {
					above = 1
				}
				node = t.Left[node] + above
			}
			predictions[i] += t.Value[node]
		}
		f.Trees = append(f.Trees, t)
	}
	return f
}

// binned cuts a column at its quantiles.
func binned(column []float32) (cuts []float64, codes []uint8) {
	var sample []float32
	for _, i := range method.Spread(len(column), 4099) {
		sample = append(sample, column[i])
	}
	slices.Sort(sample)
	for b := 1; b < bins && len(sample) > 1; b++ {
		at := max(b*len(sample)/bins, 1)
		// Between two different values, so that rounding cannot move a value across the cut.
		for at < len(sample)-1 && sample[at] == sample[at-1] {
			at++
		}
		cuts = append(cuts, method.Round(float64(sample[at-1])/2+float64(sample[at])/2))
	}
	cuts = slices.Compact(cuts)
	codes = make([]uint8, len(column))
	for i, value := range column {
		bin, _ := slices.BinarySearch(cuts, float64(value))
		codes[i] = uint8(bin)
	}
	return cuts, codes
}

// setPulls sets the negative gradient of the loss.
func (g *grower) setPulls(targets, predictions []float64, robust bool) {
	size := floats.Distance(targets, predictions, 1) / float64(len(targets))
	for i, target := range targets {
		miss := target - predictions[i]
		if robust {
			// In logs, a life too long is a larger error than one as much too short.
			miss = method.Clamp(miss, -0.75*size, 0.5*size)
		}
		g.pulls[i] = float32(miss)
	}
}

// tree grows one, best leaf first, and returns the bin of each split with it.
func (g *grower) tree(rows []int32) (t tree, splitBins []uint8) {
	add := func(rows []int32) leaf {
		l := leaf{node: len(t.Value), rows: rows}
		for _, row := range rows {
			l.sum += float64(g.pulls[row])
		}
		t.Feature, t.Cut, t.Left = append(t.Feature, 0), append(t.Cut, 0), append(t.Left, 0)
		t.Value, splitBins = append(t.Value, math.Round(1e6*g.rate*l.sum/float64(len(rows)))/1e6), append(splitBins, 0)
		return l
	}
	leaves := []leaf{add(rows)}
	g.count(&leaves[0])
	g.findSplit(&leaves[0])
	for len(leaves) < g.leaves {
		at := 0
		for i := range leaves {
			if leaves[i].gain > leaves[at].gain {
				at = i
			}
		}
		parent := leaves[at]
		if parent.gain <= 0 {
			break
		}
		t.Feature[parent.node], t.Cut[parent.node] = parent.feature, g.cuts[parent.feature][parent.bin]
		t.Left[parent.node], splitBins[parent.node] = len(t.Value), uint8(parent.bin)
		below := g.partition(&parent)
		small, large := add(parent.rows[:below]), add(parent.rows[below:])
		if len(small.rows) > len(large.rows) {
			small, large = large, small
		}
		g.count(&small)
		large.histograms = parent.histograms
		for k := range large.histograms {
			for b, taken := range &small.histograms[k] {
				large.histograms[k][b].sum -= taken.sum
				large.histograms[k][b].count -= taken.count
			}
		}
		g.findSplit(&small)
		g.findSplit(&large)
		leaves[at] = small
		leaves = append(leaves, large)
	}
	for _, l := range leaves {
		g.spare = append(g.spare, l.histograms)
	}
	return t, splitBins
}

// count builds a leaf's histograms.
func (g *grower) count(l *leaf) {
	if last := len(g.spare) - 1; last >= 0 {
		l.histograms, g.spare = g.spare[last], g.spare[:last]
		clear(l.histograms)
	} else {
		l.histograms = make([]histogram, len(g.features))
	}
	pulls := g.gathered[:len(l.rows)]
	for i, row := range l.rows {
		pulls[i] = g.pulls[row]
	}
	for k, feature := range g.features {
		h, codes := &l.histograms[k], g.codes[feature]
		for i, row := range l.rows {
			bin := &h[codes[row]%bins]
			bin.sum += pulls[i]
			bin.count++
		}
	}
}

// findSplit draws one cut at random for each feature, and keeps the one that lowers the leaf's
// squared error the most. Cuts that are not the best make the forest smoother, and keep it from
// parting units by their accidents (Geurts et al., "Extremely randomized trees").
func (g *grower) findSplit(l *leaf) {
	rows, fewest := float32(len(l.rows)), float32(g.leafRows)
	for k := 0; k < len(g.features) && rows >= 2*fewest; k++ {
		var sums, counts [bins]float32
		var sum, count float32
		first, allowed := 0, 0
		for b, bin := range &l.histograms[k] {
			if sum, count = sum+bin.sum, count+bin.count; rows-count < fewest {
				break
			}
			if sums[b], counts[b] = sum, count; count < fewest {
				first++
			} else {
				allowed++
			}
		}
		if allowed == 0 {
			continue
		}
		b := first + g.random.IntN(allowed)
		below, all := float64(counts[b]), float64(rows)
		excess := float64(sums[b]) - l.sum*below/all
		if gain := excess * excess * all / (below * (all - below)); gain > l.gain {
			l.gain, l.feature, l.bin = gain, g.features[k], b
		}
	}
}

// partition moves the rows at or below a leaf's split to the front, and counts them.
func (g *grower) partition(l *leaf) (below int) {
	above, codes := g.scratch[:0], g.codes[l.feature]
	for _, row := range l.rows {
		if int(codes[row]) <= l.bin {
			l.rows[below] = row
			below++
		} else {
			above = append(above, row)
		}
	}
	copy(l.rows[below:], above)
	return below
}
