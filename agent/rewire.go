package agent

import (
	"context"
	"fmt"
	"slices"

	"wearline/acquire"
	"wearline/agent/internal/config"
)

// A rewiring is a change from one plant to another.
type rewiring struct {
	parts
	old, next *plant
	// heirs holds, for each asset that is made anew, the one of its name that was running, or nil.
	heirs map[int]*asset
	// fresh holds the feeds that are to be started.
	fresh []*feed
}

// rewire puts some parts to work in place of those that are. An asset whose settings, sources and model
// are as they were stays as it is, and misses no sample. With onTrial, nothing of any other is committed
// until [gateway.endTrial]; rewiring before then brings it back as it was last stored.
//
// After an error some sources may stand still, so the caller must rewire again or stop.
func (g *gateway) rewire(ctx context.Context, p parts, onTrial bool) error {
	r := &rewiring{parts: p, old: g.plant.Load(), next: &plant{config: p.config}, heirs: map[int]*asset{}}
	r.sortAssets()
	r.sortFeeds(g)
	stop(slices.DeleteFunc(slices.Clone(r.old.feeds), func(f *feed) bool { return slices.Contains(r.next.feeds, f) }))
	if err := g.swap(r, onTrial); err != nil {
		return err
	}
	for _, f := range r.fresh {
		recording, resumes := f.source.(acquire.Recording)
		located := map[acquire.Position]int64{}
		for i := 0; resumes && i < len(f.assets); i++ {
			if err := f.assets[i].resume(ctx, recording, located); err != nil {
				return fmt.Errorf("asset %s: %w", f.assets[i].name, err)
			}
		}
	}
	for _, f := range r.fresh {
		f.start(ctx)
	}
	return nil
}

// sortAssets keeps those that have not changed.
func (r *rewiring) sortAssets() {
	for i := range r.config.Assets {
		was := r.old.asset(r.config.Assets[i].Name)
		if was != nil && was.onTrial {
			was = nil
		}
		if was == nil || was.print != r.config.AssetPrint(i) || was.model.Checksum != r.models[i].Checksum || was.model.Awaited != r.models[i].Awaited {
			was, r.heirs[i] = nil, was
		}
		r.next.assets = append(r.next.assets, was)
	}
}

func (p *plant) asset(name string) *asset {
	if at := slices.IndexFunc(p.assets, func(a *asset) bool { return a.name == name }); at >= 0 {
		return p.assets[at]
	}
	return nil
}

// readers returns the positions of the assets that read a source.
func readers(c *config.Config, source int) (assets []int) {
	for i := range c.Assets {
		if slices.ContainsFunc(c.Assets[i].AllWires(), func(w config.Wire) bool { return w.Source == source }) {
			assets = append(assets, i)
		}
	}
	return assets
}

// sortFeeds keeps those that can go on. A recording must start again for an asset that has yet to read it.
func (r *rewiring) sortFeeds(g *gateway) {
	for i, source := range r.sources {
		if source == nil {
			continue
		}
		f := g.newFeed(r.config, i, source)
		at := slices.IndexFunc(r.old.feeds, func(was *feed) bool {
			_, widens := was.source.(acquire.Widener)
			return was.print == f.print && was.cancel != nil && (widens || slices.Equal(was.channels, f.channels))
		})
		behind := func(asset int) bool {
			heir, changed := r.heirs[asset]
			return changed && (heir == nil || heir.print != r.config.AssetPrint(asset))
		}
		if at >= 0 && (f.live || r.config.Sources[i].Path == "-" || !slices.ContainsFunc(readers(r.config, i), behind)) {
			f = r.old.feeds[at]
		} else {
			r.fresh = append(r.fresh, f)
		}
		r.next.feeds = append(r.next.feeds, f)
	}
}

// swap makes the changed assets from the store, which may take a while, as the others run on. It
// then holds every source for the moment that it takes to change places.
func (g *gateway) swap(r *rewiring, onTrial bool) error {
	g.committing.Lock()
	defer g.committing.Unlock()
	_ = g.commitAssets(r.old.assets, checkpoint) // if it fails, the records are still waiting, and are inherited
	if err := g.restore(r.config, r.next.assets, func(asset int, _ string) (config.Model, error) { return r.models[asset], nil }); err != nil {
		return err
	}
	if err := g.connect(r, onTrial); err != nil {
		return err
	}
	removed := slices.DeleteFunc(slices.Clone(r.old.assets), func(a *asset) bool { return r.next.asset(a.name) != nil })
	_ = g.commitAssets(removed, checkpoint) // it logs a failure
	return nil
}

func (g *gateway) connect(r *rewiring, onTrial bool) error {
	g.wiring.Lock()
	defer g.wiring.Unlock()
	for i, was := range r.heirs {
		a := r.next.assets[i]
		a.print, a.onTrial = r.config.AssetPrint(i), onTrial
		err := a.inherit(was)
		if err == nil {
			err = a.attach(r.extractors[i], r.sources[a.config.Lead().Source].Clock(), r.config)
		}
		if err != nil {
			return fmt.Errorf("asset %s: %w", a.name, err)
		}
		if was != nil && !slices.ContainsFunc(r.fresh, func(f *feed) bool { return slices.Contains(readers(r.config, f.index), i) }) {
			a.vitals.inherit(was.vitals)
		}
		// One that was not running has missed samples, though its source may not have.
		if was == nil && a.live() {
			a.extractor.Interrupt(a.observe)
		}
	}
	for i, a := range r.next.assets {
		a.renumber(r.config, i)
	}
	feeds := r.next.feeds
	for i, source := range r.sources {
		if source == nil {
			continue
		}
		f, channels := feeds[0], r.config.Sources[i].Used
		if !slices.Equal(f.channels, channels) {
			f.source.(acquire.Widener).Widen(channels)
		}
		f.index, f.channels, f.assets, feeds = i, channels, nil, feeds[1:]
		for _, asset := range readers(r.config, i) {
			f.assets = append(f.assets, r.next.assets[asset])
		}
	}
	g.onTrial.Store(onTrial)
	g.plant.Store(r.next)
	return nil
}

// inherit brings an asset that was made from the store up to date with the one that ran meanwhile, if one did.
func (a *asset) inherit(was *asset) (err error) {
	if was == nil {
		return nil
	}
	was.mu.Lock()
	defer was.mu.Unlock()
	for _, waiting := range was.waiting {
		record := waiting.decode()
		switch p, event := record.Prognosis, record.Event; {
		case p != nil && len(p.Features) > 0:
			a.trackers.observe(p.Observation(a.config.Features, nil))
		case renews(event):
			if a.trackers, err = a.newTrackers(); err != nil {
				return err
			}
		}
	}
	caveat := a.life.Caveat
	a.life, a.current, a.waiting, a.lost, a.observed, a.changed = was.life, was.current, slices.Clone(was.waiting), was.lost, was.observed, true
	a.life.Caveat, a.stored = caveat, storage{}
	a.life.Extractor, err = was.extractor.MarshalBinary()
	return err
}

// renumber points an asset at its entry in a configuration whose sources may be in another order.
func (a *asset) renumber(c *config.Config, index int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.config = &c.Assets[index]; a.live() {
		before := a.vitals
		a.vitals = newVitals(c, a.config, a.extractor.Vital())
		for i := range before {
			a.vitals[i].heard, a.vitals[i].proven = before[i].heard, before[i].proven
		}
	}
}

// endTrial lets the changed assets be committed.
func (g *gateway) endTrial() {
	for _, a := range g.plant.Load().assets {
		a.mu.Lock()
		a.onTrial = false
		a.mu.Unlock()
	}
	g.onTrial.Store(false)
	g.relist()
	_ = g.commit(checkpoint) // it logs a failure, and the next one tries again
}
