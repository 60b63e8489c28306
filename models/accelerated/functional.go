package accelerated

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"wearline/models/internal/components"
	"wearline/models/internal/curve"
	"wearline/models/internal/sorting"
)

// A decomposition is the principal components of some units' smoothed logarithms, with a response for each.
type decomposition struct {
	components.Decomposition
	scores []response
}

// decompose keeps 99.99 % of the variation, as Kang's Algorithm 5.1 does, but at most four components.
func decompose(fit smoothing, grid [][]float64, units []int) (d decomposition, err error) {
	curves := make([][]float64, len(units))
	for c, i := range units {
		for _, row := range grid {
			curves[c] = append(curves[c], floats.Dot(row, fit.coefficients[i]))
		}
	}
	if d.Decomposition, err = components.Dense(curves, 0.9999, 4); err == nil && d.Components == nil {
		err = errors.New("every unit has the same curve, so nothing shows how stress speeds wear")
	}
	for k, component := range d.Components {
		var score response
		along := make([]float64, len(grid[0]))
		for g, row := range grid {
			floats.AddScaled(along, component[g]/float64(len(grid)), row)
		}
		for c, i := range units {
			_, variance := curve.Gaussian{Mean: along, Covariance: fit.covariances[i]}.Along(along)
			score.add(d.Scores[c][k], variance*fit.noise)
		}
		d.scores = append(d.scores, score)
	}
	return d, err
}

// cluster parts the curves in two if no simple regression of the leading scores holds for them all, and returns the
// units on the side of the stress of use. The levels are ranked by their first score, and each cut is judged by how
// well the regression on the near side foretells the far one (Chow's test).
func (a *analysis) cluster(d decomposition, all []int) (near []int) {
	const significant, material = 0.001, 0.03
	near, groups, least := all, a.groups(), significant
	whole := (&search{design: a.design, y: d.scores[0], needed: true, simple: true}).stepwise()
	if whole == nil {
		return all
	}
	apart := func(units []int) float64 {
		return math.Abs(stat.Mean(pick(d.scores[0].values, units), nil) - whole.estimate)
	}
	sorting.Stable(groups, func(x, y []int) int { return cmp.Compare(apart(x), apart(y)) })
	for _, y := range d.scores[:min(len(d.scores), 2)] {
		together := a.regress(y, whole.terms)
		// With one unit to a level, the near side needs levels to spare.
		for cut := len(whole.terms) + 1; together != nil && cut < len(groups); cut++ {
			units := slices.Concat(groups[:cut]...)
			part := a.only(units)
			alone := part.regress(y.only(units), whole.terms)
			if alone == nil || alone.freedom < 3 || slices.Contains(part.distinct[:len(a.stresses)], 1) || math.Abs(alone.estimate-together.estimate) < material {
				continue
			}
			far, left := float64(len(all)-len(units)), alone.squares(pick(together.weights, units))
			if p := chance((together.squares(together.weights)-left)/far/(left/alone.freedom), far, alone.freedom); p < least {
				near, least = units, p
			}
		}
	}
	return near
}

// functional is Kang's Algorithm 5.1, on the cluster of curves that is nearest to use.
func (a *analysis) functional() (*candidate, error) {
	smoother := a.newSmoother()
	fit := smoother.fit(a.fitted.rates.values, a.fitted.total/a.fitted.count+1e-18)
	c := &candidate{Model: Model{Name: "functional", Fit: a.fitScore(fit.curves)}, forecast: a.newForecast(a.fitted.path, a.shared())}
	var grid [][]float64
	for _, k := range c.knots[:testedKnots] {
		grid = append(grid, smoother.basis(k.age))
	}
	var all []int
	for i := range a.series {
		all = append(all, i)
	}
	d, err := decompose(fit, grid, all)
	if err != nil {
		return nil, err
	}
	a.near = a.cluster(d, all)
	if d, err = decompose(fit, grid, a.near); err != nil {
		return nil, err
	}
	part := a.only(a.near)
	var scores []*regression
	for k, y := range d.scores {
		r := (&search{design: part, y: y, needed: k == 0}).stepwise()
		if r == nil {
			return nil, errors.New("the levels of stress are too alike to show how stress speeds wear")
		}
		scores, c.Terms = append(scores, r), append(c.Terms, a.names(r.terms))
	}
	o := outlook{decomposition: d, widths: quantile(scores[0].freedom), centre: stat.Mean(pick(a.fitted.centres, a.near), nil)}
	o.typical, o.unit = part.combine(scores...)
	o.pace, o.unitPace = part.combine(part.regress(a.fitted.paces.only(a.near), nil))
	o.within(&c.forecast)
	o.beyond(&c.forecast)
	c.settle()
	return c, nil
}

// shared returns the age up to which the curves are compared: at most twice that at which the first level ended.
func (a *analysis) shared() float64 {
	until := a.longest + a.delay
	for _, units := range a.groups() {
		var last float64
		for _, i := range units {
			last = max(last, floats.Max(a.series[i].ages))
		}
		until = min(until, 2*last)
	}
	return until
}

// An outlook is the belief about the scores in use, and about the pace at which the tested curves follow the path.
type outlook struct {
	decomposition
	typical, unit, pace, unitPace curve.Gaussian
	widths, centre                float64
}

// spread returns the variances, for the typical unit and any one, of (1 + more) times the curve at one knot less
// more times the curve at another.
func (o *outlook) spread(at, other int, more float64) (ofTypical, ofUnit float64) {
	along := make([]float64, len(o.Components))
	for k, component := range o.Components {
		along[k] = (1+more)*component[at] - more*component[other]
	}
	_, ofTypical = o.typical.Along(along)
	_, ofUnit = o.unit.Along(along)
	return ofTypical, ofUnit
}

// within fills in the tested ages (Kang, Eq. 5.20), and refits them so that they never fall (Eq. 5.21).
func (o *outlook) within(f *forecast) {
	logs := slices.Clone(o.Mean)
	for k, component := range o.Components {
		floats.AddScaled(logs, o.typical.Mean[k], component)
	}
	for g := range logs {
		logs[g] += f.knots[g].clock
	}
	for g, middle := range rising(logs) {
		k := &f.knots[g]
		// The units were drawn to one shape, so their scores do not show all the doubt about it.
		ofShape := o.pace.Covariance[0] * (k.clock - o.centre) * (k.clock - o.centre)
		ofTypical, ofUnit := o.spread(g, g, 0)
		k.lines = bands(middle, o.widths*math.Sqrt(ofTypical+ofShape), o.widths*math.Sqrt(ofUnit+ofShape))
		z, _ := f.path.bend.straight(math.Exp(middle))
		k.straight = math.Log(z)
	}
}

// beyond extends the curve along the path, at the pace that it has over its last two thirds. If that is slower than
// the pace of the tested curves, which wore further, it gives way to theirs over a tenfold of age. The bands take
// in both paces.
func (o *outlook) beyond(f *forecast) {
	const last = testedKnots - 1
	end, from := f.knots[last], last-1
	for from > 0 && f.knots[from].age > end.age/3 {
		from--
	}
	run := max(end.clock-f.knots[from].clock, 1e-9)
	own, tested := (end.straight-f.knots[from].straight)/run, o.pace.Mean[0]
	wear := math.Exp(end.lines[typical])
	z, slope := f.path.bend.straight(wear)
	widths, middle := o.widths*slope*wear/z, end.straight
	endTypical, endUnit := o.spread(last, last, 0)
	for i := testedKnots; i < len(f.knots); i++ {
		k := &f.knots[i]
		gone := k.clock - end.clock
		middle += (k.clock - f.knots[i-1].clock) * max(own, tested+(own-tested)*math.Pow(end.age/k.age, 1/math.Ln10))
		ofShape := o.pace.Covariance[0] * (k.clock - o.centre) * (k.clock - o.centre)
		ofTypical, ofUnit := o.spread(last, from, gone/run)
		byOwn := bands(end.straight+own*gone, widths*math.Sqrt(ofTypical+ofShape), widths*math.Sqrt(ofUnit+ofShape))
		l := bands(end.straight+tested*gone, widths*math.Sqrt(endTypical+ofShape), widths*math.Sqrt(endUnit+ofShape+o.unitPace.Covariance[0]*gone*gone))
		l = lines{min(l[unitLow], byOwn[unitLow]), min(l[low], byOwn[low]), middle, max(l[high], byOwn[high]), max(l[unitHigh], byOwn[unitHigh])}
		k.straight, k.lines = middle, l.bent(f.path.bend)
	}
}

// rising returns the nearest values that never fall, by pooling adjacent violators. They are the ordered
// coefficients of linear B-splines with a knot at each.
func rising(values []float64) []float64 {
	fitted := slices.Clone(values)
	for i := range fitted {
		from, sum := i, fitted[i]
		for from > 0 && fitted[from-1] > sum/float64(i-from+1) {
			from--
			sum += fitted[from]
		}
		for j := from; j <= i; j++ {
			fitted[j] = sum / float64(i-from+1)
		}
	}
	return fitted
}
