package agent

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"

	"wearline/agent/internal/store"
	"wearline/sync/message"
)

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

// An occasion says how much a commit must store.
type occasion int

const (
	routine    occasion = iota // as little as will do
	checkpoint                 // every state whole
	final                      // the same, and no journal is left
)

// commit stores every waiting record, with the states that they led to. If it fails
// they go on waiting.
func (g *gateway) commit(on occasion) error {
	g.committing.Lock()
	defer g.committing.Unlock()
	return g.commitAssets(g.plant.Load().assets, on)
}

// commitAssets needs the committing lock.
func (g *gateway) commitAssets(assets []*asset, on occasion) error {
	before := g.committed.Load()
	after := &committed{latest: before.latest, cramped: before.cramped}
	if after.err = g.storeAssets(assets, on, after); after.err == nil {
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

// storeAssets tries the journal first, if the occasion allows.
func (g *gateway) storeAssets(assets []*asset, on occasion, after *committed) error {
	reopened, err := g.store.Mend()
	for i := 0; reopened && i < len(assets); i++ {
		assets[i].mu.Lock()
		assets[i].changed, assets[i].stored = true, storage{}
		assets[i].mu.Unlock()
	}
	if err != nil {
		return err
	}
	journaled, last := on != final && slices.ContainsFunc(g.plant.Load().assets, (*asset).live), g.committed.Load()
	if journaled && on == routine && last.err == nil && !g.overdue() {
		if err := g.storeShares(assets, false, after, g.note); !errors.Is(err, errCheckpointDue) {
			return err
		}
	}
	return g.storeShares(assets, true, after, func(commit store.Commit, _ map[string][]byte) error {
		// A disk may be full only for a while, so history is not given up until records or ages are at stake.
		commit.Urgent = last.err != nil && len(commit.Entries) > mostWaiting/2 || last.failedFor(time.Hour) || !last.cramped.IsZero() && last.diskFull()
		commit.Journal = journaled
		cramped, err := g.store.Commit(commit)
		if g.queue.crowded.Store(g.store.Crowded()); cramped {
			after.cramped = time.Now()
		}
		return err
	})
}

var errCheckpointDue = errors.New("a checkpoint is due")

// note lets an acknowledgement wait as an age does, since losing it only has some records sent twice.
func (g *gateway) note(commit store.Commit, progress map[string][]byte) error {
	if g.idleCommits++; len(commit.Entries)+len(commit.States)+len(progress) == 0 && g.idleCommits <= mostDeferred {
		return nil
	}
	if g.idleCommits = 0; !g.store.Note(commit, progress) {
		return errCheckpointDue
	}
	return nil
}

// storeShares numbers the waiting records, and has them written with the assets' states or their progress.
func (g *gateway) storeShares(assets []*asset, whole bool, after *committed, write func(store.Commit, map[string][]byte) error) (err error) {
	queued := g.queue.bytes.Swap(0)
	var shares []*share
	for i := 0; i < len(assets) && err == nil; i++ {
		var s *share
		if s, err = assets[i].share(whole); s != nil {
			shares = append(shares, s)
		}
	}
	commit, progress, seq := store.Commit{States: map[string][]byte{}}, map[string][]byte{}, g.store.Ledger().Last
	if now := g.clock.stamp("").Time; now.Year() >= firstReleaseYear {
		commit.Time = now
	}
	for _, s := range shares {
		for _, record := range s.records {
			seq++
			entry := store.Entry{Seq: seq, Asset: s.asset.name, Rank: record.rank, JSON: withSeq(record.encoded, seq)}
			if commit.Entries = append(commit.Entries, entry); record.prognosis {
				s.life.Latest, s.life.LatestSeq = entry.JSON, seq
			}
		}
		if s.whole {
			commit.States[s.asset.name] = s.life.encode()
		} else {
			progress[s.asset.name] = s.life.encodeProgress()
		}
	}
	if err == nil {
		err = write(commit, progress)
	}
	if err != nil {
		g.queue.bytes.Add(queued)
	} else if len(shares) > 0 {
		after.latest = maps.Clone(after.latest)
	}
	for _, s := range shares {
		if s.settle(err == nil); err == nil {
			after.latest[s.asset.name] = store.Entry{Seq: s.life.LatestSeq, JSON: s.life.Latest}
		}
	}
	return err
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
		var record message.Record
		for i := len(a.waiting) - 1; i >= 0 && record.Prognosis == nil && !a.onTrial; i-- {
			record = a.waiting[i].decode()
		}
		a.mu.Unlock()
		record.Unstored = true
		if encoded, err := json.Marshal(record); err == nil && record.Prognosis != nil {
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
