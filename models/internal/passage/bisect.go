package passage

// Bisect halves an interval so many times. It keeps the half in which tooEarly turns from true to false.
func Bisect(early, late float64, times int, tooEarly func(float64) bool) (from, to float64) {
	for range times {
		if middle := (early + late) / 2; tooEarly(middle) {
			early = middle
		} else {
			late = middle
		}
	}
	return early, late
}
