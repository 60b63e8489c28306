package store

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"

	bolt "go.etcd.io/bbolt"

	"wearline/sync/message"
)

// An Entry is a record as it is stored and sent, so that a seq has one content for ever.
type Entry struct {
	Seq   uint64
	Asset string
	JSON  []byte
}

// NewEntry encodes a record.
func NewEntry(record message.Record) (Entry, error) {
	encoded, err := json.Marshal(record)
	return Entry{record.Seq, record.Asset(), encoded}, err
}

func seqKey(seq uint64) []byte { return binary.BigEndian.AppendUint64(nil, seq) }

// In the log, a payload is the asset's name, a zero byte and the JSON.
func appendEntries(tx *bolt.Tx, ledger *Ledger, entries ...Entry) error {
	log := tx.Bucket(logBucket)
	log.FillPercent = 1 // keys only ever come at the end
	for _, e := range entries {
		if ledger.Last++; e.Seq != ledger.Last {
			return fmt.Errorf("record %d is not the next, which is %d", e.Seq, ledger.Last)
		}
		key := seqKey(e.Seq)
		if err := log.Put(key, seal(key, append([]byte(e.Asset+"\x00"), e.JSON...))); err != nil {
			return err
		}
	}
	return nil
}

// A Page is a run of the log.
type Page struct {
	Entries []Entry
	// Damaged counts the records that were left out for a wrong checksum.
	Damaged int
}

// Read returns the records after a seq, in order, until they fill maxBytes. If asset
// is not empty, it returns only that asset's. No entries means that there are no more.
func (s *Store) Read(after uint64, asset string, maxBytes int) (page Page, err error) {
	// A commit is visible in the file a moment before it is in the ledger.
	last := s.Ledger().Last
	err = s.db.View(func(tx *bolt.Tx) error {
		cursor := tx.Bucket(logBucket).Cursor()
		for key, value := cursor.Seek(seqKey(after + 1)); key != nil && maxBytes > 0; key, value = cursor.Next() {
			payload, err := unseal(key, value)
			if err != nil {
				page.Damaged++
				continue
			}
			seq := binary.BigEndian.Uint64(key)
			if seq > last {
				break
			}
			if name, encoded, _ := bytes.Cut(payload, []byte{0}); asset == "" || asset == string(name) {
				page.Entries = append(page.Entries, Entry{seq, string(name), bytes.Clone(encoded)})
				maxBytes -= len(encoded)
			}
		}
		return nil
	})
	return page, err
}
