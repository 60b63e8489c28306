package agent

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"time"

	"wearline/agent/internal/config"
	"wearline/agent/internal/store"
	"wearline/features"
	"wearline/models"
	"wearline/sync/message"
)

func storeOptions(c *config.Config, options store.Options, log *slog.Logger) store.Options {
	options.MaxSize, options.Retention, options.Alone, options.Logger = int64(c.Store.MaxSize), c.Store.Retention, c.MQTT == nil, log
	options.CheckpointEvery = 180 * min(c.Store.CommitEvery, 10*time.Second)
	return options
}

// openGateway opens the store. The gateway has no assets yet.
func openGateway(c *config.Config, options store.Options, log *slog.Logger) (*gateway, error) {
	s, err := store.Open(c.DataDir, storeOptions(c, options, log))
	if err != nil {
		return nil, err
	}
	states, err := s.States()
	if err != nil {
		s.Close()
		return nil, err
	}
	g, latest := &gateway{log: log, store: s, clock: newWallClock(s.Ledger().Time), due: make(chan struct{}, 1)}, map[string]store.Entry{}
	for name := range states {
		latest[name] = store.Entry{} // stays so for an asset that is no longer configured
	}
	g.queue.crowded.Store(s.Crowded())
	g.plant.Store(&plant{config: c})
	g.committed.Store(&committed{latest: latest})
	return g, nil
}

// A modelFinder returns an asset's model. It is given the unit of age that the store has for the asset.
type modelFinder func(asset int, storedUnit string) (config.Model, error)

// restore makes those of a configuration's assets that are nil from the store, as far as needs no
// source. If find is nil, no trained model is run.
func (g *gateway) restore(c *config.Config, assets []*asset, find modelFinder) error {
	states, err := g.store.States()
	for i := 0; i < len(assets) && err == nil; i++ {
		if name := c.Assets[i].Name; assets[i] == nil {
			if assets[i], err = g.restoreAsset(c, i, states[name], find); err != nil {
				err = fmt.Errorf("asset %s: %w", name, err)
			}
		}
	}
	return err
}

const (
	startLost = "the start of this life is no longer stored, so the baseline may not be the healthy one"
	lifeLost  = "its past was lost with a damaged store, so age and baseline count from then; record 'replaced' if it was new"
)

func (g *gateway) restoreAsset(c *config.Config, index int, state store.State, find modelFinder) (a *asset, err error) {
	a = &asset{config: &c.Assets[index], name: c.Assets[index].Name, clock: g.clock, queue: &g.queue}
	a.encoder = newRecordEncoder(a.config.Features, a.config.Wiener.Signal)
	if a.log = g.log.With("asset", a.name); len(state.Data) > 0 {
		if err = a.life.decode(state.Data); err != nil {
			return nil, err
		}
	}
	if find != nil {
		if a.model, err = find(index, a.life.AgeUnit); err == nil {
			err = a.model.Join(&g.peers)
		}
		if err != nil {
			return nil, err
		}
	}
	if a.trackers, err = a.newTrackers(); err != nil {
		return nil, err
	}
	switch {
	case len(state.Data) > 0:
		err = g.restoreTrackers(a, state)
	case state.Behind:
		a.log.Warn("its state was lost, and is rebuilt from the history")
		err = g.catchUp(a)
	case g.store.JustRecovered():
		a.life.Caveat, a.changed = lifeLost, true
	}

	a.current = a.prognosis(features.Observation{})
	if a.life.Latest != nil && err == nil {
		err = json.Unmarshal(a.life.Latest, &a.current)
	}
	return a, err
}

// restoreTrackers gives each tracker its saved state or, if that does not fit, the history.
func (g *gateway) restoreTrackers(a *asset, state store.State) (err error) {
	unfit := a.trackers.wiener.UnmarshalBinary(a.life.Tracker)
	newModel := a.model.Model != nil && a.trackers.trained.UnmarshalBinary(a.life.Trained) != nil
	if !state.Behind && len(state.Progress) > 0 {
		err = g.advance(a, state)
	} else if state.Behind {
		a.log.Warn("its salvaged state is an earlier one, and is brought up to date from the history")
		err = g.catchUp(a)
	}
	if unfit != nil && err == nil {
		a.log.Warn("rebuilding the tracker from the history", "cause", unfit)
		a.trackers.wiener, err = g.replay(a, a.config.Untrained())
	}
	if newModel && err == nil {
		a.log.Info("replaying the history into the model", "model", a.config.Model)
		a.changed = true
		a.trackers.trained, err = g.replay(a, a.model.Model)
	}
	return err
}

// advance adds to an asset's state the progress and the observations that the journal has had since.
func (g *gateway) advance(a *asset, state store.State) error {
	before := a.life.Observations
	if err := a.life.decode(state.Progress); err != nil {
		return err
	}
	var o features.Observation
	err := g.scan(a.name, state.Through, 0, func(entry store.Entry, record message.Record) error {
		if p := record.Prognosis; p != nil {
			o = p.Observation(a.config.Features, o.Values[:0])
			a.trackers.observe(o)
			a.life.Latest, a.life.LatestSeq = entry.JSON, entry.Seq
		}
		return nil
	})
	a.life.Skipped, a.life.SkippedStep, a.changed = true, a.life.SkippedStep || a.life.Observations > before, true
	return err
}

// catchUp takes an asset through its records that are later than its state. One that has a place
// in a recording only undergoes the events, since it will read the same rows again.
func (g *gateway) catchUp(a *asset) error {
	var o features.Observation
	rereads := a.life.Position.Rows > 0
	a.changed = true
	return g.scan(a.name, a.life.LatestSeq, 0, func(entry store.Entry, record message.Record) error {
		switch p := record.Prognosis; {
		case record.Life != nil:
			a.life.Closed = true
		case record.Event != nil:
			return a.undergo(record.Event.Event)
		case p == nil:
		case len(p.Features) > 0 && !rereads:
			// An age that falls shows a renewal whose record has been lost.
			if p.Age < a.life.ObservedAge || entry.Rank == store.FirstRank && a.life.Observations > 0 {
				if err := a.undergo(message.Reset); err != nil {
					return err
				}
			}
			if a.life.Observations == 0 && entry.Rank != store.FirstRank {
				a.life.Caveat = startLost
			}
			o = p.Observation(a.config.Features, o.Values[:0])
			a.track(o)
			a.life.AgeUnit, a.life.Extractor = p.AgeUnit, nil
			fallthrough
		default:
			a.life.Latest, a.life.LatestSeq = entry.JSON, entry.Seq
			a.life.Alerts.Active, a.life.Alerts.Renewal = p.Alerts, ""
		}
		return nil
	})
}

// replay runs the stored observations of an asset's present life through a new tracker.
func (g *gateway) replay(a *asset, model models.Model) (tracker models.Tracker, err error) {
	var o features.Observation
	var whole bool
	renew := func() (err error) {
		tracker, err = model.Track(a.config.Features)
		o.Age, whole = 0, false
		return err
	}
	if err = renew(); err != nil {
		return nil, err
	}
	err = g.scan(a.name, 0, 0, func(entry store.Entry, record message.Record) (err error) {
		switch p := record.Prognosis; {
		case p != nil && len(p.Features) > 0:
			// An age that falls shows a renewal whose record has been lost.
			if p.Age < o.Age {
				err = renew()
			}
			if o, whole = p.Observation(a.config.Features, o.Values[:0]), whole || entry.Rank == store.FirstRank; err == nil {
				tracker.Observe(o)
			}
		case renews(record.Event):
			err = renew()
		case record.Event != nil && record.Event.Event == message.Serviced:
			tracker.Serviced()
		}
		return err
	})
	if !whole && a.life.Observations > 0 {
		a.life.Caveat = startLost
	}
	return tracker, err
}

// pageBytes is how much of the log is read at once.
const pageBytes = 256 << 10

// scan visits, in order, an asset's stored records after a seq that have at least some rank.
func (g *gateway) scan(asset string, after uint64, rank uint8, visit func(store.Entry, message.Record) error) error {
	for {
		entries, err := g.store.ReadRanked(after, asset, rank, pageBytes)
		if g.beat(); err != nil || len(entries) == 0 {
			return err
		}
		for _, entry := range entries {
			after = entry.Seq
			var record message.Record
			if err := record.UnmarshalJSON(entry.JSON); err != nil {
				return err
			}
			if err := visit(entry, record); err != nil {
				return err
			}
		}
	}
}
