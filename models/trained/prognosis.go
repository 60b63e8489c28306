package trained

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"wearline/models"
	"wearline/models/internal/condition"
	"wearline/models/internal/ensembledi"
	"wearline/models/internal/healthindex"
	"wearline/models/internal/method"
)

const (
	idLength     = 12
	shownDrivers = 3
	// fewFailures are too few for the tails of the misses to have been seen.
	fewFailures = 20
	// roughError is the life error above which an estimate is called rough.
	roughError = 0.2
)

// Prognosis implements [models.Tracker].
func (t *tracker) Prognosis() models.Prognosis {
	c := t.follower.conditioner
	p := models.Prognosis{
		Age: t.age, State: models.Learning, Model: t.summary.Method, ModelID: t.checksum[:idLength],
		Notes: []string{}, Outlier: c.Spiked, Skipped: c.Skipped,
	}
	var crossing models.Prognosis
	if t.crossing != nil {
		crossing = t.crossing.Prognosis()
		p.Signal, p.Threshold, p.Health = crossing.Signal, crossing.Threshold, crossing.Health
	}
	lost, lostShare := t.inputsThat(func(c *condition.Channel) bool { return c.Absent >= blind || c.Foreign && len(c.Recent) == 0 })
	switch {
	case crossing.State == models.Failed:
		if t.Horizon > 0 {
			p.Risk = &models.Risk{Horizon: t.Horizon}
		}
		p.MarkFailed()
		p.Notes = crossing.Notes
	case c.Unused >= blind || lostShare > 0.5:
		p.MarkUnknown(t.whyBlind(lost))
	case !t.follower.started() && c.Unused > 0:
		p.Notes = append(p.Notes, t.whyBlind(lost))
	case !t.follower.started():
		p.Notes = append(p.Notes, "no observation yet")
	default:
		t.estimate(&p, lost, lostShare)
	}
	return p
}

// inputsThat names the inputs that meet a test, and sums their share of the importance of all inputs.
func (t *tracker) inputsThat(test func(*condition.Channel) bool) (names []string, share float64) {
	for j := range t.follower.conditioner.Channels {
		if test(&t.follower.conditioner.Channels[j]) {
			names = append(names, t.inputName(j))
		}
	}
	total := 1e-9
	for _, driver := range t.summary.Importance {
		if slices.Contains(names, driver.Input) {
			share += driver.Share
		}
		if slices.Contains(t.summary.Inputs, driver.Input) {
			total += driver.Share
		}
	}
	return names, share / total
}

// list joins a few names.
func list(names []string) string {
	const shown = 5
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}

func (t *tracker) whyBlind(lost []string) string {
	foreign, _ := t.inputsThat(func(c *condition.Channel) bool { return c.Foreign })
	switch {
	case t.follower.conditioner.Strange:
		return "the operating conditions are unlike any in training: " + list(t.summary.Training.Conditions)
	case foreign != nil:
		return "far outside the training range, as if from another kind of unit or in other units: " + list(foreign)
	case lost != nil:
		return fmt.Sprintf("missing from the last %d observations or more: %s", blind, list(lost))
	}
	return "the inputs are missing: " + list(t.summary.Inputs)
}

func (t *tracker) estimate(p *models.Prognosis, lost []string, lostShare float64) {
	frame, lived, estimates := t.follower.frame, t.follower.lived(), t.follower.estimates()
	weights, lives := make([]float64, len(estimates)), make([]float64, len(estimates))
	for i, e := range estimates {
		if weights[i], lives[i] = t.members[i].weight, e.RUL; math.IsNaN(e.RUL) {
			p.MarkUnknown(t.members[i].name + " cannot follow this history")
			return
		}
	}
	floats.Scale(1/floats.Sum(weights), weights)
	outside, outsideShare := t.inputsThat(func(c *condition.Channel) bool { return c.Outside && c.Absent == 0 })
	outlived := lived > t.summary.Training.LongestLife

	// Calibration knows nothing of these cases, so each widens the interval.
	widen := (1 + outsideShare) / (1 - lostShare)
	if t.serviced {
		widen *= 1.5
	}
	score := blend(frame, weights, lives, lived)
	distribution := t.calibration.At(score, widen)
	low, high := distribution.Interval()
	life := func(score float64) float64 {
		if frame.Cap > 0 && score > 1-1e-9 {
			score = 1
		}
		return frame.RUL(score, lived) / t.pace
	}
	p.RUL = &models.RUL{Median: life(score), Level: models.IntervalLevel, Cap: frame.Cap / t.pace}
	// A mean of capped lives never quite reaches the cap, though the median of such units does.
	if nearly := 0.97; frame.Cap > 0 && score > nearly {
		p.RUL.Median = p.RUL.Cap
	}
	p.RUL.Low, p.RUL.High = min(life(low), p.RUL.Median), new(max(life(high), p.RUL.Median))
	longest := t.summary.Training.LongestLife
	beyond := frame.Cap == 0 && lived+*p.RUL.High*t.pace > 3*longest
	if distribution.Open || beyond || lived > 1.25*longest {
		if p.RUL.High = nil; frame.Cap > 0 {
			p.RUL.High = new(p.RUL.Cap)
		}
	}
	if horizon := t.Horizon * t.pace; horizon > 0 && (frame.Cap == 0 || horizon < frame.Cap) {
		p.Risk = &models.Risk{Horizon: t.Horizon, Probability: distribution.Below(frame.Score(horizon, lived))}
	}
	t.explain(p, estimates)
	t.grade(p, lived)

	note := func(applies bool, format string, args ...any) {
		if applies {
			p.Notes = append(p.Notes, fmt.Sprintf(format, args...))
		}
	}
	training, first := &t.summary.Training, t.follower.conditioner.Last.Age-t.follower.conditioner.Last.Lived
	note(lost != nil, "missing or implausible, and estimated from the other inputs: %s", list(lost))
	note(outside != nil, "outside the training range: %s", list(outside))
	note(t.follower.conditioner.Strange, "the last observation was set aside: its operating conditions are unlike any in training")
	note(outlived, "older than any unit in training")
	note(first > training.LatestStart+0.1*training.TypicalLife, "first seen later in life than any unit in training, so its baseline may not be the healthy one")
	note(t.serviced, "serviced, which no unit in training was")
	note(distribution.Open, "no upper bound: too few units in training were followed to failure")
	note(beyond && !distribution.Open, "no upper bound: it would be over three times the longest life in training")
	note(t.Horizon > 0 && p.Risk == nil, "no risk is given for a horizon at or beyond the model's cap")
	note(t.doubt != "", "%s", t.doubt)
	p.Notes = append(p.Notes, t.Caveats()...)
}

// Caveats returns what cross-validation showed that a user of any of the model's prognoses
// should know. They are among its notes.
func (m *Model) Caveats() (caveats []string) {
	own := m.summary.Validation[0]
	if failed := m.summary.Training.Failed; failed < fewFailures {
		caveats = append(caveats, fmt.Sprintf("learned from only %d failures, so the interval is widened", failed))
	}
	for _, trial := range m.summary.Validation[1:] {
		if trial.Method == FleetMedian && own.LifeError > 0.9*trial.LifeError {
			caveats = append(caveats, "in training the inputs told little more than age alone")
		}
	}
	if own.LifeError > roughError {
		caveats = append(caveats, fmt.Sprintf("rough: on unseen units it missed by %.0f %% of a life on average", 100*own.LifeError))
	}
	return caveats
}

// explain adds the drivers, the matches, the parts, and the gauge of the weightiest method that has one.
func (t *tracker) explain(p *models.Prognosis, estimates []method.Estimate) {
	pulls, weightiest := make([]float64, t.follower.frame.Inputs+1), 0.0
	p.Estimates = map[string]float64{}
	for i, e := range estimates {
		member := t.members[i]
		floats.AddScaled(pulls, member.weight, e.Pull)
		for _, m := range e.Matches {
			p.Matches = append(p.Matches, models.Match{Unit: m.Unit, Weight: share(m.Weight), RUL: method.Round(m.RUL / t.pace)})
		}
		if len(estimates) > 1 {
			e.Parts = map[string]float64{member.name: e.RUL}
		}
		for name, life := range e.Parts {
			p.Estimates[name] = method.Round(life / t.pace)
		}
		if e.Gauge != nil && member.weight > weightiest && (t.crossing == nil || t.showsIndex()) {
			weightiest = member.weight
			t.setGauge(p, *e.Gauge)
		}
	}
	if len(p.Estimates) == 0 {
		p.Estimates = nil
	}

	last := &t.follower.conditioner.Last
	for j, pull := range pulls {
		driver := models.Driver{Input: t.inputName(j), Share: share(pull)}
		if j < len(last.Smooth) {
			const moved = 0.5 // standard deviations of the fleet
			if shift := last.Smooth[j] - last.Baseline[j]; shift > moved {
				driver.Trend = "rising"
			} else if shift < -moved {
				driver.Trend = "falling"
			}
		}
		if driver.Share > 0 {
			p.Drivers = append(p.Drivers, driver)
		}
	}
	slices.SortStableFunc(p.Drivers, func(a, b models.Driver) int { return cmp.Compare(b.Share, a.Share) })
	p.Drivers = slices.Clone(p.Drivers[:min(len(p.Drivers), shownDrivers)])
}

// showsIndex reports whether the method is known by its index, which is then shown even if a
// threshold's signal could be.
func (m *Model) showsIndex() bool {
	return m.summary.Method == ensembledi.Name || m.summary.Method == healthindex.Name
}

func share(v float64) float64 { return math.Round(1000*v) / 1000 }

func (t *tracker) setGauge(p *models.Prognosis, g method.Gauge) {
	if math.IsNaN(g.Level+g.Health) || math.IsInf(g.Level, 0) {
		return
	}
	if g.Input >= 0 {
		input := &t.plan.Inputs[g.Input]
		g.Level, g.Limit = input.Raw(g.Level), new(input.Raw(*g.Limit))
	}
	p.Signal, p.Threshold, p.Health = &g.Level, g.Limit, new(method.Clamp(g.Health, 0, 1))
}

// grade sets the state. A lower bound that is far under the median says that the model is
// unsure, which from the first day of a life is no reason to act.
func (t *tracker) grade(p *models.Prognosis, lived float64) {
	if t.summary.Cap > 0 {
		lived = min(lived, 2*t.summary.Cap)
	}
	health := 1.0
	if p.Health != nil && t.crossing != nil {
		health = *p.Health
	}
	p.State = models.Urgency(health, &models.RUL{Low: max(p.RUL.Low, p.RUL.Median/3)}, lived/t.pace)
}
