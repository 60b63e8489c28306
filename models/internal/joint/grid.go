package joint

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"wearline/models/internal/curve"
	"wearline/models/internal/method"
)

var K = map[string]float64{"points": 20, "floor": 0.003, "logv": 0, "loga": 0, "dm": 4, "dv": 4, "da": 6, "first": 0, "span": 1, "mem": 0, "past": 1}

// newGrid returns even times over the courses, no closer than their own points.
func newGrid(courses []curve.Course) []float64 {
	var lasts []float64
	var points float64
	for _, c := range courses {
		lasts, points = append(lasts, c.Times[len(c.Times)-1]), points+float64(len(c.Times)-1)
	}
	slices.Sort(lasts)
	span := lasts[int(math.Ceil(K["span"]*float64(len(lasts)-1)))]
	size := method.Clamp(1+span*points/floats.Sum(lasts), 3, K["points"])
	return floats.Span(make([]float64, int(size)), 0, method.Round(span))
}

// onGrid returns a course's levels at the times that it reaches.
func onGrid(c *curve.Course, grid []float64) (levels []float64) {
	step, last := grid[1], c.Times[len(c.Times)-1]
	reach := last + step/2
	if !c.Censored && K["past"] > 0 {
		reach = last + (K["past"]-0.001)*step
	}
	for _, t := range grid {
		if t > reach {
			break
		}
		right := min(max(sort.SearchFloat64s(c.Times, t), 1), len(c.Times)-1)
		left := max(right-1, 0)
		if t > last {
			left = max(sort.SearchFloat64s(c.Times, last-step/2)-1, 0)
		}
		level := c.Levels[right]
		if apart := c.Times[right] - c.Times[left]; apart > 0 {
			level += (c.Levels[right] - c.Levels[left]) * (t - c.Times[right]) / apart
		}
		levels = append(levels, level)
	}
	return levels
}

// polynomials returns the values at some places of those up to a degree that are orthonormal over a
// sample of places. The first is 1. There are fewer if the sample cannot tell so many apart.
func polynomials(degree int, sample, places []float64) [][]float64 {
	basis, distinct := curve.Polynomial(degree).Orthonormal(sample)
	if !distinct {
		return polynomials(degree-1, sample, places)
	}
	functions := make([][]float64, degree+1)
	for _, place := range places {
		for f, value := range basis.At(place, nil) {
			functions[f] = append(functions[f], value)
		}
	}
	return functions
}

func warp(on float64, x, step float64) float64 {
	if on == 1 {
		return math.Log(x + step)
	} else if on == 2 {
		return math.Sqrt(x)
	}
	return x
}

func newProblem(grid []float64, subjects []subject) *problem {
	p := &problem{subjects: subjects, covariates: len(subjects[0].known), floor: K["floor"] * K["floor"]}
	var seen, lags, w, wseen []float64
	for j, t := range grid {
		w = append(w, warp(K["logv"], t, grid[1]))
		for k := range j {
			lags = append(lags, warp(K["loga"], t-grid[k], 0))
		}
	}
	for _, s := range subjects {
		seen, wseen = append(seen, grid[:len(s.levels)]...), append(wseen, w[:len(s.levels)]...)
	}
	p.mean, p.variance = polynomials(int(K["dm"]), seen, grid), polynomials(int(K["dv"]), wseen, w)
	p.varied = min(len(p.mean), 3)
	for _, function := range polynomials(int(K["da"]), lags, lags) {
		t := newTriangle(len(grid))
		for j := range t {
			function = function[copy(t[j][:j], function):]
		}
		p.angle = append(p.angle, t)
	}
	if d := int(K["dk"]); d > 0 {
		var ks []float64
		for j := range grid {
			for k := range j {
				ks = append(ks, warp(K["logk"], grid[k], grid[1]))
			}
		}
		lagged := slices.Clone(p.angle)
		for a, function := range polynomials(d, ks, ks) {
			for b := 0; a > 0 && b < len(lagged) && (b == 0 || a+b <= int(K["cross"])); b++ {
				t, rest := newTriangle(len(grid)), function
				for j := range t {
					rest = rest[copy(t[j][:j], rest):]
					floats.Mul(t[j], lagged[b][j])
				}
				p.angle = append(p.angle, t)
			}
		}
	}
	for f := range min(int(K["first"])%10, len(p.variance)) {
		for col := range 1 + int(K["first"])/10 {
			t := newTriangle(len(grid))
			for j := col + 1; j < len(t); j++ {
				t[j][col] = p.variance[f][j]
			}
			p.angle = append(p.angle, t)
		}
	}
	return p
}
