package ensembledi

import "math"

// A reference is a past unit.
type reference struct {
	Name string `json:"name"`
	// Series has the static and the dynamic one, in quanta.
	Series [kinds][]int16 `json:"series"`
	// Beyond is the life that it had left at its last cell.
	Beyond float64 `json:"beyond"`
}

// matching is how a series is compared with the references.
type matching struct {
	// Cumulative matches the index itself, as Kang does, and not its rate.
	Cumulative bool `json:"cumulative"`
	// Window is how many of the latest cells are compared.
	Window int `json:"window"`
	// AgeWeight is the distance that a typical life's difference in age adds.
	AgeWeight float64 `json:"age_weight"`
	// Power weighs a reference by 1/distance^Power. Kang's is 1.
	Power float64 `json:"power"`
}

// A matcher keeps the squared distance from the end of a series to every stretch of every
// reference (Kang, Eq. 2.6). Before its first cell a reference is taken to be as at that cell.
type matcher struct {
	references []reference
	kind       int
	window     int
	recent     []int16
	squares    [][]int64 // by the cell at which the stretch ends
}

func newMatcher(references []reference, kind, window int) *matcher {
	m := &matcher{references: references, kind: kind, window: window}
	for _, r := range references {
		m.squares = append(m.squares, make([]int64, len(r.Series[kind])))
	}
	return m
}

// add moves every stretch on by one cell: a difference comes in, and the oldest goes out.
func (m *matcher) add(level int16) {
	square := func(a, b int16) int64 { return (int64(a) - int64(b)) * (int64(a) - int64(b)) }
	full := len(m.recent) == m.window
	for i, squares := range m.squares {
		series := m.references[i].Series[m.kind]
		for j := len(squares) - 1; j > 0; j-- {
			squares[j] = squares[j-1] + square(level, series[j])
		}
		squares[0] += square(level, series[0])
		for j := 0; full && j < len(squares); j++ {
			squares[j] -= square(m.recent[0], series[max(j-m.window, 0)])
		}
	}
	if full {
		m.recent = append(m.recent[:0], m.recent[1:]...)
	}
	m.recent = append(m.recent, level)
}

// A match is the best stretch of one reference.
type match struct {
	distance float64 // squared, in quanta
	left     float64 // the reference's life from there
}

// best returns each reference's match (Kang, Eq. 2.7) for a unit at this cell. The age weight
// is in quanta for each cell.
func (m *matcher) best(cell, ageWeight, step float64) []match {
	matches, each := make([]match, len(m.squares)), 1/float64(len(m.recent))
	for i, squares := range m.squares {
		at, least := 0, math.Inf(1)
		for j, sum := range squares {
			apart := ageWeight * (float64(j) - cell)
			if distance := float64(sum)*each + apart*apart; distance < least {
				at, least = j, distance
			}
		}
		// One quantum more keeps an exact match from dividing by zero.
		matches[i] = match{least + 1, float64(len(squares)-1-at)*step + m.references[i].Beyond}
	}
	return matches
}

// combine returns the weighted life of the matches (Kang, Eq. 2.8), each kept to the cap if
// there is one, and fills in their weights if there is room for them.
func combine(matches []match, power, limit float64, weights []float64) float64 {
	least := math.Inf(1)
	for _, m := range matches {
		least = min(least, m.distance)
	}
	var sum, total float64
	for i, m := range matches {
		weight := math.Pow(least/m.distance, power/2)
		if weights != nil {
			weights[i] = weight
		}
		if limit > 0 {
			m.left = min(m.left, limit)
		}
		sum, total = sum+weight*m.left, total+weight
	}
	for i := range weights {
		weights[i] /= total
	}
	return sum / total
}
