package agent

import (
	"bytes"
	"encoding/json"
	"maps"
	"time"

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
	// While commits fail: since when, and the assets' later prognoses. Those have no seqs, so their
	// entries have ones that no record has, which change whenever they do.
	failing  time.Time
	unstored map[string]store.Entry
	cramped  time.Time // when the store last had to thin its history because the disk was full
}

// shown returns each asset's latest prognosis, whether or not it is stored.
func (c *committed) shown() map[string]store.Entry {
	if len(c.unstored) == 0 {
		return c.latest
	}
	all := maps.Clone(c.latest)
	maps.Copy(all, c.unstored)
	return all
}

func (c *committed) failedFor(d time.Duration) bool { return c.err != nil && time.Since(c.failing) > d }

func (c *committed) diskFull() bool {
	return store.DiskFull(c.err) || !c.cramped.IsZero() && time.Since(c.cramped) < time.Hour
}

// A share is one asset's part of a commit.
type share struct {
	asset   *asset
	life    life
	signal  string
	records []pending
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
	after := &committed{latest: before.latest, cramped: before.cramped}
	if after.err = g.storeAssets(assets, after); after.err == nil {
		after.err = g.tellGaps(assets)
	}
	if after.err != nil {
		after.failing, after.unstored = before.failing, holdOut(assets, before.unstored)
	}
	switch {
	case after.err != nil && before.err == nil:
		after.failing = time.Now()
		g.log.Error("cannot write the store; records wait in memory, and the latest prognoses still go out", "cause", after.err)
	case after.err == nil && before.err != nil:
		g.log.Info("the store can be written again")
	case after.diskFull() && !before.diskFull():
		g.log.Warn("the disk is full, so delivered history is being thinned to make room")
	}
	g.committed.Store(after)
	g.notify()
	return after.err
}

func (g *gateway) storeAssets(assets []*asset, after *committed) error {
	reopened, err := g.store.Mend()
	var shares []share
	for _, a := range assets {
		if a.mu.Lock(); reopened {
			a.changed = true
		}
		if err == nil && a.changed && !a.onTrial {
			shares = append(shares, share{})
			shares[len(shares)-1], err = a.share()
		}
		a.mu.Unlock()
	}
	if err == nil {
		var cramped bool
		if cramped, err = g.write(shares); cramped {
			after.cramped = time.Now()
		}
	}
	if err == nil && len(shares) > 0 {
		after.latest = maps.Clone(after.latest)
	}
	for _, s := range shares {
		if s.settle(err == nil); err == nil {
			after.latest[s.asset.name] = store.Entry{Seq: s.life.LatestSeq, JSON: s.life.Latest}
		}
	}
	return err
}

// share takes the asset's waiting records and its state. It needs the lock.
func (a *asset) share() (s share, err error) {
	s = share{asset: a, life: a.life, signal: a.config.Wiener.Signal, records: a.waiting}
	if err = a.trackers.save(&s.life); err == nil && a.extractor != nil {
		s.life.Extractor, err = a.extractor.MarshalBinary()
	}
	a.waiting, a.changed = nil, false
	return s, err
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
}

// write numbers the records, and stores them with the states.
func (g *gateway) write(shares []share) (cramped bool, err error) {
	commit := store.Commit{States: map[string][]byte{}}
	if now := g.clock.stamp("").Time; now.Year() >= firstReleaseYear {
		commit.Time = now
	}
	seq, crowded := g.store.Ledger().Last, len(shares) > 0 && g.store.Crowded()
	for i := range shares {
		s := &shares[i]
		for _, record := range s.records {
			seq++
			record.Seq = seq
			encoded, err := record.MarshalJSON()
			if err != nil {
				return false, err
			}
			if record.Prognosis != nil {
				if crowded {
					encoded = shorten(encoded, s.signal)
				}
				s.life.Latest, s.life.LatestSeq = encoded, seq
			}
			commit.Entries = append(commit.Entries, store.Entry{Seq: seq, Asset: s.asset.name, Rank: record.rank, JSON: encoded})
		}
		commit.States[s.asset.name] = s.life.encode()
	}
	// A disk may be full only for a while, so history is not given up until records or ages are at stake.
	last := g.committed.Load()
	commit.Urgent = last.err != nil && len(commit.Entries) > mostWaiting/2 || last.failedFor(time.Hour) || !last.cramped.IsZero() && last.diskFull()
	return g.store.Commit(commit)
}

// tellGaps adds a record for whatever has been dropped, from the store or while waiting for it.
func (g *gateway) tellGaps(assets []*asset) error {
	var lost uint64
	for _, a := range assets {
		a.mu.Lock()
		lost += a.lost
		a.mu.Unlock()
	}
	gaps, err := g.store.TellGaps(g.clock.stamp(message.GapType), lost)
	for i := 0; i < len(assets) && err == nil && lost > 0; i++ {
		assets[i].mu.Lock()
		assets[i].lost = 0 // it grows only under the committing lock
		assets[i].mu.Unlock()
	}
	for i := 0; i < len(gaps) && g.plant.Load().config.MQTT != nil; i++ {
		g.log.Warn("records will not be sent", "from", gaps[i].From, "to", gaps[i].To, "cause", gaps[i].Reason)
	}
	return err
}

// holdOut keeps the waiting records within bounds, and returns the prognoses that could not be stored.
func holdOut(assets []*asset, before map[string]store.Entry) map[string]store.Entry {
	const beyondEverySeq, fewestKept = 1 << 62, 64
	unstored := map[string]store.Entry{}
	for _, a := range assets {
		a.mu.Lock()
		a.shed(max(mostWaiting/len(assets), fewestKept))
		record, shown := a.current, len(a.waiting) > 0 && !a.onTrial
		a.mu.Unlock()
		record.Seq, record.Unstored = 0, true
		if encoded, err := json.Marshal(record); err == nil && shown {
			entry := before[a.name]
			if !bytes.Equal(entry.JSON, encoded) {
				entry = store.Entry{Seq: max(entry.Seq, beyondEverySeq) + 1, JSON: encoded}
			}
			unstored[a.name] = entry
		}
	}
	return unstored
}

// relist makes the latest prognoses those of the assets that there now are. Any other's is cleared.
func (g *gateway) relist() {
	g.committing.Lock()
	defer g.committing.Unlock()
	before := g.committed.Load()
	after := *before
	after.latest, after.unstored = map[string]store.Entry{}, nil
	for name := range before.latest {
		after.latest[name] = store.Entry{}
	}
	for _, a := range g.plant.Load().assets {
		a.mu.Lock()
		after.latest[a.name] = store.Entry{Seq: a.life.LatestSeq, JSON: a.life.Latest}
		a.mu.Unlock()
	}
	g.committed.Store(&after)
}
