package passage

import "math"

// TruncatedMedian returns the time from now in which the chance of surviving halves. If it
// never does, it returns the time at which that chance is least. Time is in typical lives.
func TruncatedMedian(surviving func(float64) float64, now float64) float64 {
	const reach = 5
	half := surviving(now) / 2
	if half < 1e-12 {
		return 0
	}
	var early, worst float64
	least := math.Inf(1)
	for late := 0.01; late < reach; early, late = late, 1.3*late {
		chance := surviving(now + late)
		if chance < least {
			worst, least = late, chance
		}
		if chance > half {
			continue
		}
		_, median := Bisect(early, late, 16, func(left float64) bool { return surviving(now+left) > half })
		return median
	}
	return worst
}
