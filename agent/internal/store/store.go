// Package store keeps a gateway's records and its assets' states in one bbolt file.
//
// The history and the outbox are the same log: the outbox is its part after the
// last acknowledged seq. Each value carries a format version and a checksum, since
// bbolt does not notice a flipped bit.
package store

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

const (
	// FileName is the store's name in the data directory.
	FileName = "wearline.db"
	// format is the version of the buckets and of the ledger.
	format = 1
)

var (
	metaBucket   = []byte("meta")
	logBucket    = []byte("log")    // records by seq
	assetsBucket = []byte("assets") // states by name
	ledgerKey    = []byte("ledger")
)

// ErrLocked means that another process has the store open.
var ErrLocked = errors.New("the store is in use by another process")

// A Ledger is the store's own bookkeeping.
type Ledger struct {
	Format int    `json:"format"`
	Epoch  string `json:"epoch"`
	// The log holds the records after Pruned, up to Last.
	Pruned uint64 `json:"pruned"`
	Last   uint64 `json:"last"`
	// Acknowledged is the last seq that a broker has taken.
	Acknowledged uint64 `json:"acknowledged"`
	// Dropped counts the records that were pruned before that.
	Dropped uint64 `json:"dropped"`
}

// Backlog counts the records in the outbox.
func (l Ledger) Backlog() uint64 { return l.Last - max(l.Acknowledged, l.Pruned) }

// A Store is an open file. Any number of goroutines may read it while one writes.
type Store struct {
	db      *bolt.DB
	maxSize int64

	mu     sync.Mutex
	ledger Ledger // ahead of the file only in Acknowledged
	saved  Ledger
}

// Options say how to open a store.
type Options struct {
	// ReadOnly fails with [os.ErrNotExist] where there is no store yet.
	ReadOnly bool
	// Wait is how long to wait for another process to let go. It must be positive.
	Wait time.Duration
	// MaxSize is the size in bytes that [Store.Prune] keeps the file under.
	MaxSize int64
}

// Open opens the store in a directory, and makes both if need be.
func Open(dir string, options Options) (*Store, error) {
	if !options.ReadOnly {
		if err := os.MkdirAll(dir, 0o750); err != nil {
			return nil, err
		}
	}
	path := filepath.Join(dir, FileName)
	db, err := bolt.Open(path, 0o640, &bolt.Options{Timeout: options.Wait, ReadOnly: options.ReadOnly})
	if errors.Is(err, bolterrors.ErrTimeout) {
		err = ErrLocked
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	// The file grows by this much at once, which must not carry it past the limit.
	db.AllocSize = int(min(max(options.MaxSize/32, 32<<10), 4<<20))

	s := &Store{db: db, maxSize: options.MaxSize}
	if err = db.View(s.readLedger); errors.Is(err, os.ErrNotExist) && !options.ReadOnly {
		err = s.create()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), db.Close())
	}
	s.saved = s.ledger
	return s, nil
}

func (s *Store) readLedger(tx *bolt.Tx) error {
	meta := tx.Bucket(metaBucket)
	if meta == nil {
		return os.ErrNotExist
	}
	payload, err := unseal(ledgerKey, meta.Get(ledgerKey))
	if err != nil {
		return fmt.Errorf("its ledger: %w", err)
	}
	if err := json.Unmarshal(payload, &s.ledger); err != nil {
		return fmt.Errorf("its ledger: %w", err)
	}
	if s.ledger.Format > format {
		return fmt.Errorf("it has format %d: %w", s.ledger.Format, errNewer)
	}
	return nil
}

func (s *Store) create() error {
	s.ledger = Ledger{Format: format, Epoch: strings.ToLower(rand.Text()[:16])}
	return s.update(func(tx *bolt.Tx, _ *Ledger) error {
		for _, name := range [][]byte{metaBucket, logBucket, assetsBucket} {
			if _, err := tx.CreateBucket(name); err != nil {
				return err
			}
		}
		return nil
	})
}

// update runs a transaction and stores the ledger with it.
func (s *Store) update(change func(*bolt.Tx, *Ledger) error) error {
	ledger := s.Ledger()
	err := s.db.Update(func(tx *bolt.Tx) error {
		if err := change(tx, &ledger); err != nil {
			return err
		}
		payload, err := json.Marshal(ledger)
		if err != nil {
			return err
		}
		return tx.Bucket(metaBucket).Put(ledgerKey, seal(ledgerKey, payload))
	})
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.saved = ledger
	ledger.Acknowledged = s.ledger.Acknowledged
	s.ledger = ledger
	return nil
}

// Close closes the file.
func (s *Store) Close() error { return s.db.Close() }

// Ledger returns the bookkeeping.
func (s *Store) Ledger() Ledger {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.ledger
}

// Acknowledge takes the records up to seq out of the outbox. To spare the flash
// this is stored with the next commit, so after a power cut some are sent twice.
func (s *Store) Acknowledge(seq uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ledger.Acknowledged = max(s.ledger.Acknowledged, seq)
}

// Commit stores records and assets' states together or not at all. The records'
// seqs must follow the ledger's last. With nothing new it writes nothing.
func (s *Store) Commit(entries []Entry, states map[string][]byte) error {
	s.mu.Lock()
	unchanged := s.ledger == s.saved
	s.mu.Unlock()
	if unchanged && len(entries) == 0 && len(states) == 0 {
		return nil
	}
	return s.update(func(tx *bolt.Tx, ledger *Ledger) error {
		for name, state := range states {
			if err := tx.Bucket(assetsBucket).Put([]byte(name), seal([]byte(name), state)); err != nil {
				return err
			}
		}
		return appendEntries(tx, ledger, entries...)
	})
}

// States returns the state of every asset that has one, and the names of those
// whose state is damaged.
func (s *Store) States() (states map[string][]byte, damaged []string, err error) {
	states = map[string][]byte{}
	err = s.db.View(func(tx *bolt.Tx) error {
		return tx.Bucket(assetsBucket).ForEach(func(name, value []byte) error {
			state, err := unseal(name, value)
			if errors.Is(err, errDamaged) {
				damaged = append(damaged, string(name))
				return nil
			}
			states[string(name)] = append([]byte(nil), state...)
			return err
		})
	})
	return states, damaged, err
}
