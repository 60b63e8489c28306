package agent

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"wearline/acquire"
	"wearline/agent/internal/config"
	"wearline/features"
	"wearline/models"
	"wearline/sync/message"
)

// attach gives a restored asset its extractor and its sources' clock and time-outs.
func (a *asset) attach(extractor *features.Extractor, clock acquire.Clock, c *config.Config) error {
	if err := a.adoptClock(clock); err != nil {
		return err
	}
	if a.adoptExtractor(extractor, clock); clock.Live {
		a.vitals = newVitals(c, a.config, extractor.Vital())
	}
	a.refresh()
	return nil
}

// adoptClock sets the unit of age, and starts a new life if the stored one cannot go on.
func (a *asset) adoptClock(clock acquire.Clock) error {
	unit := ageUnit(a.config, clock)
	var reason string
	again := false
	switch was := cmp.Or(a.life.AgeUnit, unit); {
	case a.life.Observations == 0:
	case was != unit:
		reason = fmt.Sprintf("age was counted in %s and is now in %s", was, unit)
	case !clock.Live && a.life.Spec == "":
		reason = "the place in the recording was lost with a damaged state, so it is read again"
		again = true
	}
	if reason != "" {
		a.log.Warn("starting a new life", "cause", reason)
		if _, err := a.apply(message.Reset, reason); err != nil {
			return err
		}
		a.life.Renewed = !again // it has the recording's own ages, as the first time
	}
	if a.life.AgeUnit = unit; !clock.Live && a.life.Caveat == lifeLost {
		a.life.Caveat = "" // a recording has its past in it
	}
	return nil
}

// adoptExtractor restores the extractor's state if that still fits, and otherwise its age.
func (a *asset) adoptExtractor(extractor *features.Extractor, clock acquire.Clock) {
	a.extractor = extractor
	spec := a.config.Spec
	description := fmt.Sprintf("%s %q %d %d %d %d %d %t", spec.Kind, spec.Inputs, spec.Lead, spec.Window.Samples, spec.Window.Duration, spec.Step, clock.Tick, clock.Live)
	restored := description == a.life.Spec && extractor.UnmarshalBinary(a.life.Extractor) == nil
	if a.life.Spec = description; !restored && (a.life.Age != 0 || a.life.Renewed) {
		extractor.Restart(a.life.Age)
	} else if restored && a.life.Skipped {
		extractor.Skip(a.life.Age, a.life.Operating, a.life.SkippedStep)
	}
	a.life.Skipped, a.life.SkippedStep = false, false
}

// resume finds how many of the recording's rows the asset has had. Located holds the places that
// have been found, since each takes a reading of the recording and most assets share one.
func (a *asset) resume(ctx context.Context, recording acquire.Recording, located map[acquire.Position]int64) (err error) {
	a.mu.Lock()
	position := a.life.Position
	a.mu.Unlock()
	if position.Rows == 0 {
		return nil
	}
	rows, known := located[position]
	if !known {
		if rows, err = recording.Locate(ctx, position); err != nil {
			return err
		}
		located[position] = rows
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.life.Position.Rows = rows; rows == 0 {
		a.log.Warn("the recording does not hold the rows that were read last, so all of it is taken as more of the same life")
		a.extractor.Interrupt(a.observe)
	}
	return nil
}

// refresh replaces the stored prognosis if a change of configuration has outdated it.
func (a *asset) refresh() {
	stored, fresh := a.current, a.prognosis(features.Observation{})
	switch was, is := stored.Prognosis, fresh.Prognosis; {
	case a.life.LatestSeq == 0 && len(a.waiting) == 0:
		if a.current = fresh; is.RUL != nil {
			a.report(features.Observation{}) // its covariates give a life before any observation
		}
	case was.State == models.Unknown && is.State != models.Unknown && a.live():
		a.vitals.forget()
		a.silence = a.vitals.silence(time.Now())
	case was.State != is.State, was.AgeUnit != is.AgeUnit, was.Model != is.Model, was.ModelID != is.ModelID, !equal(was.Threshold, is.Threshold),
		!maps.Equal(was.Covariates, is.Covariates), slices.Contains(was.Notes, a.awaitedNote()) != a.model.Awaited && !a.life.Failed:
		a.report(features.Observation{})
	}
}

func equal(a, b *float64) bool { return a == b || a != nil && b != nil && *a == *b }
