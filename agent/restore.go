package agent

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"time"

	"wearline/acquire"
	"wearline/agent/internal/config"
	"wearline/agent/internal/store"
	"wearline/features"
	"wearline/models"
	"wearline/sync/message"
)

// openGateway opens the store and restores each asset as far as needs no source.
func openGateway(c *Config, options store.Options, log *slog.Logger) (*gateway, error) {
	options.MaxSize = int64(c.file.Store.MaxSize)
	s, err := store.Open(c.file.DataDir, options)
	if err != nil {
		return nil, err
	}
	g := &gateway{config: c, log: log, store: s}
	if err := g.restore(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return g, nil
}

func (g *gateway) restore() error {
	states, damaged, err := g.store.States()
	if err != nil {
		return err
	}
	latest := map[string]store.Entry{}
	for name := range states {
		latest[name] = store.Entry{} // stays so for an asset that is no longer configured
	}
	for i := range g.config.file.Assets {
		c := &g.config.file.Assets[i]
		a, err := g.restoreAsset(c, states[c.Name], slices.Contains(damaged, c.Name))
		if err != nil {
			return fmt.Errorf("asset %s: %w", c.Name, err)
		}
		g.assets = append(g.assets, a)
		latest[c.Name] = store.Entry{Seq: a.life.LatestSeq, JSON: a.life.Latest}
	}
	g.committed.Store(&committed{latest: latest})
	return nil
}

func (g *gateway) restoreAsset(c *config.Asset, state []byte, damaged bool) (a *asset, err error) {
	a = &asset{config: c, log: g.log.With("asset", c.Name)}
	if a.tracker, err = c.Tracking.Track(c.Features); err != nil {
		return nil, err
	}
	var unfit error
	switch {
	case damaged:
		unfit = errors.New("its stored state is damaged")
	case state != nil:
		if a.life, err = decodeLife(state); err != nil {
			return nil, err
		}
		unfit = a.tracker.UnmarshalBinary(a.life.Tracker)
	}
	if unfit != nil {
		a.log.Warn("rebuilding the tracker from the history", "cause", unfit)
		if err := g.replay(a); err != nil {
			return nil, err
		}
	}

	a.current = a.prognosis(features.Observation{})
	if a.life.Latest != nil {
		err = json.Unmarshal(a.life.Latest, &a.current)
	}
	return a, err
}

// replay runs the stored observations of an asset's present life through its tracker.
func (g *gateway) replay(a *asset) error {
	var replayed int64
	o := features.Observation{Values: make([]float64, len(a.config.Features))}
	err := g.scan(a.config.Name, func(record message.Record) (err error) {
		switch p, event := record.Prognosis, record.Event; {
		case p != nil && len(p.Features) > 0:
			for i, name := range a.config.Features {
				if value, ok := p.Features[name]; ok {
					o.Values[i] = value
				} else {
					o.Values[i] = math.NaN()
				}
			}
			o.Age, replayed = p.Age, replayed+1
			a.tracker.Observe(o)
			a.life.AgeUnit = p.AgeUnit
		case event == nil:
		case event.Event == message.Serviced:
			a.tracker.Serviced()
		case event.Event == message.Replaced, event.Event == message.Reset:
			a.tracker, err = a.config.Tracking.Track(a.config.Features)
			o.Age, replayed = 0, 0
		}
		return err
	})
	if replayed < a.life.Observations && g.store.Ledger().Pruned > 0 {
		a.life.Caveat = "the start of this life is no longer stored, so the baseline may not be the healthy one"
	}
	a.life.Age, a.life.Observations = max(a.life.Age, o.Age), max(a.life.Observations, replayed)
	return err
}

// wire connects the restored assets to their sources.
func (g *gateway) wire(ctx context.Context, p parts) error {
	for i, source := range p.sources {
		if source == nil {
			continue
		}
		c := &g.config.file.Sources[i]
		f := &feed{
			gateway: g, index: i, source: source, live: source.Clock().Live, log: g.log.With("source", c.Name),
			status: message.SourceStatus{Name: c.Name, Type: c.Type, State: message.SourceWaiting},
		}
		for j, a := range g.assets {
			reads := func(w config.Wire) bool { return w.Source == i }
			if slices.ContainsFunc(a.config.Wires, reads) || a.config.GateWire != nil && reads(*a.config.GateWire) {
				f.assets = append(f.assets, a)
			}
			if !reads(a.config.Lead()) {
				continue
			}
			if err := a.attach(ctx, p.extractors[j], source, c.Timeout); err != nil {
				return fmt.Errorf("asset %s: %w", a.config.Name, err)
			}
		}
		g.feeds = append(g.feeds, f)
	}
	return nil
}

// attach gives a restored asset its extractor and its lead's source.
func (a *asset) attach(ctx context.Context, extractor *features.Extractor, source acquire.Source, timeout time.Duration) error {
	clock := source.Clock()
	unit := clock.Unit
	if a.config.Spec.Kind == features.Battery {
		unit = "cycles"
	}
	var reason string
	switch was := cmp.Or(a.life.AgeUnit, unit); {
	case a.life.Observations == 0:
	case was != unit:
		reason = fmt.Sprintf("age was counted in %s and is now in %s", was, unit)
	case !clock.Live && a.life.Spec == "":
		reason = "the place in the recording was lost with a damaged state, so it is read again"
	}
	if reason != "" {
		a.log.Warn("starting a new life", "cause", reason)
		if _, err := a.apply(message.Reset, reason); err != nil {
			return err
		}
	}
	a.life.AgeUnit, a.extractor = unit, extractor

	spec := a.config.Spec
	description := fmt.Sprintf("%s %q %d %d %d %d %d %t", spec.Kind, spec.Inputs, spec.Lead, spec.Window.Samples, spec.Window.Duration, spec.Step, clock.Tick, clock.Live)
	restored := description == a.life.Spec && extractor.UnmarshalBinary(a.life.Extractor) == nil
	if a.life.Spec = description; !restored && (a.life.Age != 0 || a.life.Renewed) {
		extractor.Restart(a.life.Age)
	}

	if recording, ok := source.(acquire.Recording); ok && a.life.Position.Rows > 0 {
		rows, err := recording.Locate(ctx, a.life.Position)
		if err != nil {
			return err
		}
		if a.life.Position.Rows = rows; rows == 0 {
			a.log.Warn("the recording does not hold the rows that were read last, so all of it is taken as more of the same life")
			extractor.Interrupt(a.observe)
		}
	}
	if clock.Live {
		a.timeout, a.heard = timeout, time.Now()
	}

	// The stored prognosis may be out of date, after a silence or a change of model.
	stored, fresh := a.current, a.prognosis(features.Observation{})
	switch was, is := stored.Prognosis, fresh.Prognosis; {
	case stored.Seq == 0 && len(a.waiting) == 0:
		a.current = fresh
	case was.State == models.Unknown && clock.Live:
		a.silent = true
	case was.State != is.State, was.AgeUnit != is.AgeUnit, was.Model != is.Model, !equal(was.Threshold, is.Threshold):
		a.report(features.Observation{})
	}
	return nil
}

func equal(a, b *float64) bool { return a == b || a != nil && b != nil && *a == *b }
