package agent

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"

	"wearline/agent/internal/store"
	"wearline/features"
	"wearline/models"
	"wearline/sync/message"
)

// openGateway opens the store and restores each asset as far as needs no source. If find
// is nil, no trained model is run.
func openGateway(c *Config, options store.Options, log *slog.Logger, find modelFinder) (*gateway, error) {
	options.MaxSize = int64(c.file.Store.MaxSize)
	s, err := store.Open(c.file.DataDir, options)
	if err != nil {
		return nil, err
	}
	g := &gateway{config: c, log: log, store: s}
	if err := g.restore(find); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return g, nil
}

func (g *gateway) restore(find modelFinder) error {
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
		a, err := g.restoreAsset(i, states[c.Name], slices.Contains(damaged, c.Name), find)
		if err != nil {
			return fmt.Errorf("asset %s: %w", c.Name, err)
		}
		g.assets = append(g.assets, a)
		latest[c.Name] = store.Entry{Seq: a.life.LatestSeq, JSON: a.life.Latest}
	}
	g.committed.Store(&committed{latest: latest})
	return nil
}

func (g *gateway) restoreAsset(index int, state []byte, damaged bool, find modelFinder) (a *asset, err error) {
	c := &g.config.file.Assets[index]
	a = &asset{config: c, log: g.log.With("asset", c.Name)}
	if state != nil && !damaged {
		if a.life, err = decodeLife(state); err != nil {
			return nil, err
		}
	}
	if find != nil {
		if a.model, err = find(index, a.life.AgeUnit); err != nil {
			return nil, err
		}
	}
	if a.trackers, err = a.newTrackers(); err != nil {
		return nil, err
	}
	if state != nil || damaged {
		if err := g.restoreTrackers(a, damaged); err != nil {
			return nil, err
		}
	}

	a.current = a.prognosis(features.Observation{})
	if a.life.Latest != nil {
		err = json.Unmarshal(a.life.Latest, &a.current)
	}
	return a, err
}

// restoreTrackers gives each tracker its saved state or, if that does not fit, the history.
func (g *gateway) restoreTrackers(a *asset, damaged bool) error {
	unfit := errors.New("its stored state is damaged")
	if !damaged {
		unfit = a.trackers.wiener.UnmarshalBinary(a.life.Tracker)
	}
	if unfit != nil {
		a.log.Warn("rebuilding the tracker from the history", "cause", unfit)
		if err := g.replay(a, a.config.Wiener, &a.trackers.wiener); err != nil {
			return err
		}
	}
	if a.model == nil || a.trackers.trained.UnmarshalBinary(a.life.Trained) == nil {
		return nil
	}
	a.log.Info("replaying the history into the model", "model", a.config.Model)
	a.changed = true
	return g.replay(a, a.model, &a.trackers.trained)
}

// replay runs the stored observations of an asset's present life through a new tracker.
func (g *gateway) replay(a *asset, model models.Model, tracker *models.Tracker) error {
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
			(*tracker).Observe(o)
			a.life.AgeUnit = p.AgeUnit
		case event == nil:
		case event.Event == message.Serviced:
			(*tracker).Serviced()
		case event.Event == message.Replaced, event.Event == message.Reset:
			*tracker, err = model.Track(a.config.Features)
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
