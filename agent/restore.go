package agent

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"wearline/agent/internal/config"
	"wearline/agent/internal/store"
	"wearline/features"
	"wearline/models"
	"wearline/sync/message"
)

// openGateway opens the store. The gateway has no assets yet.
func openGateway(c *config.Config, options store.Options, log *slog.Logger) (*gateway, error) {
	options.MaxSize = int64(c.Store.MaxSize)
	s, err := store.Open(c.DataDir, options)
	if err != nil {
		return nil, err
	}
	states, _, err := s.States()
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	g, latest := &gateway{log: log, store: s, ended: make(chan struct{}, 1)}, map[string]store.Entry{}
	for name := range states {
		latest[name] = store.Entry{} // stays so for an asset that is no longer configured
	}
	g.plant.Store(&plant{config: c})
	g.committed.Store(&committed{latest: latest})
	return g, nil
}

// A modelFinder returns an asset's model. It is given the unit of age that the store has for the asset.
type modelFinder func(asset int, storedUnit string) (config.Model, error)

// restore makes those of a configuration's assets that are nil from the store, as far as needs no
// source. If find is nil, no trained model is run.
func (g *gateway) restore(c *config.Config, assets []*asset, find modelFinder) error {
	states, damaged, err := g.store.States()
	for i := 0; i < len(assets) && err == nil; i++ {
		if name := c.Assets[i].Name; assets[i] == nil {
			if assets[i], err = g.restoreAsset(c, i, states[name], slices.Contains(damaged, name), find); err != nil {
				err = fmt.Errorf("asset %s: %w", name, err)
			}
		}
	}
	return err
}

func (g *gateway) restoreAsset(c *config.Config, index int, state []byte, damaged bool, find modelFinder) (a *asset, err error) {
	a = &asset{config: &c.Assets[index], name: c.Assets[index].Name}
	if a.log = g.log.With("asset", a.name); state != nil && !damaged {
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
	if a.model.Model == nil || a.trackers.trained.UnmarshalBinary(a.life.Trained) == nil {
		return nil
	}
	a.log.Info("replaying the history into the model", "model", a.config.Model)
	a.changed = true
	return g.replay(a, a.model.Model, &a.trackers.trained)
}

// replay runs the stored observations of an asset's present life through a new tracker.
func (g *gateway) replay(a *asset, model models.Model, tracker *models.Tracker) error {
	var replayed int64
	var o features.Observation
	err := g.scan(a.name, nil, func(record message.Record) (err error) {
		switch p, event := record.Prognosis, record.Event; {
		case p != nil && len(p.Features) > 0:
			o, replayed = p.Observation(a.config.Features, o.Values[:0]), replayed+1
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
