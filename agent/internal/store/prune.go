package store

import (
	"encoding/binary"

	bolt "go.etcd.io/bbolt"

	"wearline/sync/message"
)

// Pruning starts well under the limit, because bbolt needs free pages to delete
// with and to grow into, and takes off enough not to be needed again soon.
const pruneAbove, pruneTo = 0.75, 0.7

// Prune drops the oldest records, if that is needed to make room for incoming bytes.
// Those are the ones that a broker has had. If it must drop others too, it appends a
// gap record with this header, and returns the gap.
func (s *Store) Prune(incoming int64, header message.Header) (gap *message.Gap, err error) {
	var used int64
	err = s.db.View(func(tx *bolt.Tx) error {
		stats := s.db.Stats()
		used = tx.Size() - int64(stats.FreePageN+stats.PendingPageN)*int64(s.db.Info().PageSize)
		return nil
	})
	if err != nil || float64(used+incoming) <= pruneAbove*float64(s.maxSize) {
		return nil, err
	}

	excess := used + incoming - int64(pruneTo*float64(s.maxSize))
	err = s.update(func(tx *bolt.Tx, ledger *Ledger) error {
		before := max(ledger.Pruned, ledger.Acknowledged)
		cursor := tx.Bucket(logBucket).Cursor()
		for key, value := cursor.First(); key != nil && excess > 0; key, value = cursor.Seek(seqKey(ledger.Pruned + 1)) {
			ledger.Pruned = binary.BigEndian.Uint64(key)
			excess -= int64(len(value))
			if err := cursor.Delete(); err != nil {
				return err
			}
		}
		if ledger.Pruned <= before {
			return nil
		}
		ledger.Dropped += ledger.Pruned - before
		// It starts at the last acknowledgement, as an earlier gap record may go too.
		gap = &message.Gap{From: ledger.Acknowledged + 1, To: ledger.Pruned, Reason: "the store reached max_size"}
		header.Seq, header.Type = ledger.Last+1, message.GapType
		entry, err := NewEntry(message.Record{Header: header, Gap: gap})
		if err != nil {
			return err
		}
		return appendEntries(tx, ledger, entry)
	})
	if err != nil {
		return nil, err
	}
	return gap, nil
}
