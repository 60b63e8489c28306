package method

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// Round keeps six significant digits, which halves a model file.
func Round(v float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 6, 64), 64)
	return rounded
}

// RoundAll rounds in place, and returns the values.
func RoundAll(values []float64) []float64 {
	for i, v := range values {
		values[i] = Round(v)
	}
	return values
}

// Clamp keeps v between low and high.
func Clamp(v, low, high float64) float64 { return min(max(v, low), high) }

// Spread returns at most count positions among n, evenly spaced and ending at the last.
func Spread(n, count int) []int {
	positions := make([]int, min(n, count))
	for i := range positions {
		positions[i] = int(int64(i+1)*int64(n)/int64(len(positions))) - 1
	}
	return positions
}

// Checkpoints returns the positions of the first row and of at most count more, evenly spaced in age.
func (u *Unit) Checkpoints(count int) (positions []int) {
	next := 0.0
	for i := range u.Rows {
		if due := u.Rows[i].Lived / u.Last().Lived * float64(count); !(due < next) {
			positions, next = append(positions, i), math.Floor(due+0.5)+0.5
		}
	}
	return positions
}

// Wear is the curve that an index of wear is fitted to. It is next to 0 for a new unit
// with this span of life, and rises ever faster to 1 at failure.
func Wear(rul, span float64) float64 { return math.Exp(-rul / (0.3 * span)) }

// WearSpan returns the span to give [Wear] for a unit. With a cap it is the time left that
// matters, and without one the share of the unit's own life.
func (f Frame) WearSpan(u *Unit) float64 {
	if f.Cap > 0 {
		return f.Life
	}
	return u.Span()
}

// Noise returns the deviation of an input about its trend, from its second differences.
func (s *Set) Noise(input int) float64 {
	var squares, count float64
	for _, u := range s.Units {
		for i := 2; i < len(u.Rows); i++ {
			bend := u.Rows[i].Values[input] - 2*u.Rows[i-1].Values[input] + u.Rows[i-2].Values[input]
			squares, count = squares+bend*bend, count+1
		}
	}
	const least = 1e-3 // so that exact data divide nothing by zero
	return max(math.Sqrt(squares/(6*max(count, 1))), least)
}

// ByLife returns at most count of the units, spread evenly from the shortest life to the longest.
func (s *Set) ByLife(count int) (chosen []*Unit) {
	units := make([]*Unit, len(s.Units))
	for i := range units {
		units[i] = &s.Units[i]
	}
	slices.SortStableFunc(units, func(a, b *Unit) int { return cmp.Compare(a.Span(), b.Span()) })
	if len(units) <= count {
		return units
	}
	for i := range count {
		chosen = append(chosen, units[i*(len(units)-1)/(count-1)])
	}
	return chosen
}

// Follow gives a unit's rows to observe, and calls check after each of count checkpoints.
func (u *Unit) Follow(count int, observe, check func(*Row)) {
	next := 0
	for _, at := range u.Checkpoints(count) {
		for ; next <= at; next++ {
			observe(&u.Rows[next])
		}
		check(&u.Rows[at])
	}
}

// Largest bounds a standardised parameter, and LargestAge one in the unit of age, so that
// no sum of products can overflow.
const Largest, LargestAge = 1e12, 1e70

// A Checker keeps the first fault that it is shown.
type Checker struct{ Err error }

// That notes a fault unless ok, and reports whether there is still none.
func (c *Checker) That(ok bool, format string, args ...any) bool {
	if !ok && c.Err == nil {
		c.Err = fmt.Errorf(format, args...)
	}
	return c.Err == nil
}

// Within requires every value to lie from low to high.
func (c *Checker) Within(name string, low, high float64, values ...float64) bool {
	for _, v := range values {
		if !(v >= low && v <= high) {
			return c.That(false, "%s is %g, which is not from %g to %g", name, v, low, high)
		}
	}
	return c.Err == nil
}

// Count requires a list to have from low to high entries.
func (c *Checker) Count(name string, count, low, high int) bool {
	if low == high {
		return c.That(count == low, "%s has %d entries, not %d", name, count, low)
	}
	return c.That(count >= low && count <= high, "%s has %d entries, not from %d to %d", name, count, low, high)
}

// Numbers requires exactly count standardised parameters.
func (c *Checker) Numbers(name string, values []float64, count int) bool {
	return c.Count(name, len(values), count, count) && c.Within(name, -Largest, Largest, values...)
}

// Indexes requires every one to be a position among count.
func (c *Checker) Indexes(name string, count int, indexes ...int) bool {
	for _, i := range indexes {
		if i < 0 || i >= count {
			return c.That(false, "%s refers to entry %d of %d", name, i, count)
		}
	}
	return c.Err == nil
}

// LongestName bounds, in bytes, the name of a unit or an input in a model file.
const LongestName = 256
