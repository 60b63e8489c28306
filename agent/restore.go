package agent

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"

	"wearline/agent/internal/config"
	"wearline/agent/internal/store"
	"wearline/features"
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
