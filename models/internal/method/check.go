package method

import "fmt"

// The bounds on what a model file may hold. Within them no sum of products can overflow.
const (
	Largest     = 1e12 // a standardised parameter
	LargestAge  = 1e70 // one in the unit of age
	LongestName = 256  // in bytes, of a unit or an input
)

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
