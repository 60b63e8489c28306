package agent

import (
	"fmt"

	"wearline/acquire"
	"wearline/agent/internal/config"
	"wearline/features"
	"wearline/models"
)

// ageUnit returns what an asset's age counts, on the clock of its lead's source.
func ageUnit(c *config.Asset, clock acquire.Clock) string {
	if c.Spec.Kind == features.Battery {
		return "cycles"
	}
	return clock.Unit
}

// trackers are the Wiener tracker that every asset has, and beside it that of a trained model.
// Each is saved on its own, so that a new model does not cost the Wiener tracker its state.
type trackers struct {
	wiener  models.Tracker
	trained models.Tracker // may be nil
}

// A joiner is a tracker that does not follow the wear itself, and so needs the Wiener tracker's view.
type joiner interface {
	Beside(untrained models.Prognosis) models.Prognosis
}

// newTrackers starts a life.
func (a *asset) newTrackers() (t trackers, err error) {
	if t.wiener, err = a.config.Untrained().Track(a.config.Features); err == nil && a.model.Model != nil {
		t.trained, err = a.model.Track(a.config.Features)
	}
	return t, err
}

func (t trackers) each(do func(models.Tracker)) {
	for _, tracker := range []models.Tracker{t.wiener, t.trained} {
		if tracker != nil {
			do(tracker)
		}
	}
}

func (t trackers) observe(o features.Observation) {
	t.each(func(tracker models.Tracker) { tracker.Observe(o) })
}

func (t trackers) save(l *life) (err error) {
	l.Trained = nil
	if l.Tracker, err = t.wiener.MarshalBinary(); err == nil && t.trained != nil {
		l.Trained, err = t.trained.MarshalBinary()
	}
	return err
}

// prognosis is the trained model's if there is one. A threshold that the user has set still
// decides that the asset needs action or has failed; a kind's default does not.
func (t trackers) prognosis(c *config.Asset) models.Prognosis {
	plain := t.wiener.Prognosis()
	if t.trained == nil {
		if c.Caveat != "" {
			plain.Notes = append(plain.Notes, c.Caveat)
		}
		return plain
	}
	p := t.trained.Prognosis()
	if tracker, joins := t.trained.(joiner); joins {
		p = tracker.Beside(plain)
	}
	p.Wiener = &models.Opinion{
		Feature: c.Wiener.Signal, State: plain.State, Signal: plain.Signal, Threshold: plain.Threshold, Health: plain.Health, RUL: plain.RUL,
	}
	switch p.Pack = plain.Pack; {
	case p.Pack != nil && plain.State == models.Unknown:
		p.MarkUnknown(plain.Notes[0])
	case c.Threshold == "" || p.State == models.Failed:
	case plain.State == models.Failed:
		p.MarkFailed()
		p.Notes = []string{fmt.Sprintf("%s is past its threshold", c.Wiener.Signal)}
	case p.RUL != nil && plain.State == models.Act && p.State != models.Act:
		p.State = models.Act
		p.Notes = append(p.Notes, fmt.Sprintf("%s is about to reach its threshold, though the model expects no failure yet", c.Wiener.Signal))
	}
	return p
}
