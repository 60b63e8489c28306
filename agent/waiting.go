package agent

import (
	"slices"
	"sync/atomic"

	"wearline/agent/internal/store"
	"wearline/sync/message"
)

// A pending record waits for a commit, as JSON after some room for its seq.
type pending struct {
	encoded   []byte
	rank      uint8 // as in the store
	prognosis bool
}

// decode needs the committing lock.
func (p pending) decode() (record message.Record) {
	_ = record.UnmarshalJSON(withSeq(p.encoded, 0)) // it has just been made
	return record
}

// A queue is what a gateway's assets share of their waiting for the store.
type queue struct {
	bytes   atomic.Int64 // of the records made since the last commit
	crowded atomic.Bool  // the store is, so new records are shortened
}

// overdue reports whether so much is waiting that it should not wait for commit_every. That is a large
// block of the store and a little more, or enough for each asset that storing its state is a small part of the work.
func (g *gateway) overdue() bool {
	const least, perAsset = 280 << 10, 14 << 10
	return g.queue.bytes.Load() >= int64(max(least, perAsset*len(g.plant.Load().assets)))
}

// mostWaiting bounds the records of all live assets together while the store cannot be written.
const mostWaiting = 8192

// shed thins a live asset's waiting records, but for the latest, if there are more than some. A
// recording's are all kept, since it waits for the store instead.
func (a *asset) shed(most int) {
	if len(a.waiting) <= most || !a.live() {
		return
	}
	for level := uint8(1); level <= store.KeyRank && len(a.waiting) > most*3/4; level++ {
		before, older := len(a.waiting), len(a.waiting)-most/4
		a.waiting = slices.DeleteFunc(a.waiting, func(p pending) bool { older--; return older >= 0 && p.rank < level })
		a.lost += uint64(before - len(a.waiting))
	}
}
