package agent

import (
	"encoding/json"
	"maps"

	"wearline/agent/internal/store"
	"wearline/sync/message"
)

// earlyCommit is how many waiting records make a recording commit without waiting
// for commit_every.
const earlyCommit = 512

// committed is the outcome of the last commit. It is never changed once it is shared.
type committed struct {
	latest map[string]store.Entry // by asset
	err    error
}

// A share is one asset's part of a commit.
type share struct {
	asset   *asset
	life    life
	records []message.Record
}

// commit stores every waiting record, with the states that they led to. If it fails
// they go on waiting.
func (g *gateway) commit() error {
	g.committing.Lock()
	defer g.committing.Unlock()
	return g.commitAssets(g.plant.Load().assets)
}

// commitAssets needs the committing lock.
func (g *gateway) commitAssets(assets []*asset) error {
	before := g.committed.Load()
	after := &committed{latest: before.latest}

	var shares []share
	for _, a := range assets {
		if s, changed, err := a.share(); err != nil {
			after.err = err
		} else if changed {
			shares = append(shares, s)
		}
	}
	if after.err == nil {
		after.err = g.write(shares)
	}
	if after.err == nil && len(shares) > 0 {
		after.latest = maps.Clone(before.latest)
	}
	for _, s := range shares {
		if s.settle(after.err == nil); after.err == nil {
			after.latest[s.asset.name] = store.Entry{Seq: s.life.LatestSeq, JSON: s.life.Latest}
		}
	}
	g.committed.Store(after)

	switch {
	case after.err != nil && before.err == nil:
		g.log.Error("cannot write the store; records wait in memory", "cause", after.err)
	case after.err == nil && before.err != nil:
		g.log.Info("the store can be written again")
	}
	g.notify()
	return after.err
}

// share takes the asset's waiting records and its state.
func (a *asset) share() (s share, changed bool, err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.changed || a.onTrial {
		return s, false, nil
	}
	s = share{asset: a, life: a.life, records: a.waiting}
	if err = a.trackers.save(&s.life); err == nil && a.extractor != nil {
		s.life.Extractor, err = a.extractor.MarshalBinary()
	}
	if err == nil {
		a.waiting, a.changed = nil, false
	}
	return s, true, err
}

// settle tells the asset how the commit went.
func (s share) settle(stored bool) {
	a := s.asset
	a.mu.Lock()
	defer a.mu.Unlock()
	if stored {
		a.life.Latest, a.life.LatestSeq = s.life.Latest, s.life.LatestSeq
		return
	}
	a.waiting, a.changed = append(s.records, a.waiting...), true
	a.shed()
}

// write numbers the records, and stores them with the states.
func (g *gateway) write(shares []share) error {
	// Pruning comes first, since it may take a seq for a gap record.
	const roughRecordBytes = 1024
	var incoming int64
	for _, s := range shares {
		incoming += int64(len(s.records)) * roughRecordBytes
	}
	if incoming > 0 {
		gap, err := g.store.Prune(incoming, stamp(message.GapType))
		if err != nil {
			return err
		}
		if gap != nil && g.plant.Load().config.MQTT != nil {
			g.log.Warn("the store is at max_size, and unsent records were dropped", "from", gap.From, "to", gap.To)
		}
	}

	var entries []store.Entry
	states := map[string][]byte{}
	seq := g.store.Ledger().Last
	for i := range shares {
		s := &shares[i]
		for _, record := range s.records {
			seq++
			record.Seq = seq
			entry, err := store.NewEntry(record)
			if err != nil {
				return err
			}
			if entries = append(entries, entry); record.Prognosis != nil {
				s.life.Latest, s.life.LatestSeq = entry.JSON, seq
			}
		}
		var err error
		if states[s.asset.name], err = s.life.encode(); err != nil {
			return err
		}
	}
	return g.store.Commit(entries, states)
}

// read returns a page of the log, and logs any damage in it.
func (g *gateway) read(after uint64, asset string, maxBytes int) ([]store.Entry, error) {
	page, err := g.store.Read(after, asset, maxBytes)
	if page.Damaged > 0 {
		g.log.Error("damaged records were left out", "count", page.Damaged, "after", after)
	}
	return page.Entries, err
}

// pageBytes is how much of the log is read at once.
const pageBytes = 1 << 20

// scan visits an asset's stored records in order. If wanted is not nil, it picks those to decode.
func (g *gateway) scan(asset string, wanted func(encoded []byte) bool, visit func(message.Record) error) error {
	for after := uint64(0); ; {
		entries, err := g.read(after, asset, pageBytes)
		if err != nil || len(entries) == 0 {
			return err
		}
		for _, entry := range entries {
			if after = entry.Seq; wanted != nil && !wanted(entry.JSON) {
				continue
			}
			var record message.Record
			if err := json.Unmarshal(entry.JSON, &record); err != nil {
				return err
			}
			if err := visit(record); err != nil {
				return err
			}
		}
	}
}

// relist makes the latest prognoses those of the assets that there now are. Any other's is cleared.
func (g *gateway) relist() {
	g.committing.Lock()
	defer g.committing.Unlock()
	before := g.committed.Load()
	after := &committed{latest: map[string]store.Entry{}, err: before.err}
	for name := range before.latest {
		after.latest[name] = store.Entry{}
	}
	for _, a := range g.plant.Load().assets {
		a.mu.Lock()
		after.latest[a.name] = store.Entry{Seq: a.life.LatestSeq, JSON: a.life.Latest}
		a.mu.Unlock()
	}
	g.committed.Store(after)
}
