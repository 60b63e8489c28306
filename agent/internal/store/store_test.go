package store

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	"wearline/sync/message"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(dir, Options{Wait: time.Millisecond, MaxSize: 1e6})
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

// next returns the entries that follow the last, each of about 500 bytes.
func next(t *testing.T, s *Store, assets ...string) (entries []Entry) {
	t.Helper()
	for i, asset := range assets {
		entry, err := NewEntry(message.Record{
			Header: message.Header{Seq: s.Ledger().Last + uint64(i) + 1, Type: message.EventType},
			Event:  &message.Event{Asset: asset, Note: "note of " + asset + strings.Repeat(".", 400)},
		})
		must(t, err)
		entries = append(entries, entry)
	}
	return entries
}

func TestACommitIsWholeOrNothingAndSurvives(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	must(t, s.Commit(next(t, s, "a", "b", "a"), map[string][]byte{"a": []byte("first")}))
	s.Acknowledge(2)
	if err := s.Commit(append(next(t, s, "a"), Entry{Seq: 99}), map[string][]byte{"a": []byte("second")}); err == nil {
		t.Error("a hole in the seqs was accepted")
	}
	must(t, s.Commit(nil, nil))
	epoch := s.Ledger().Epoch
	must(t, s.Close())

	s = open(t, dir)
	states, _, err := s.States()
	must(t, err)
	page, err := s.Read(0, "a", 1<<20)
	must(t, err)
	if l := s.Ledger(); l.Last != 3 || l.Backlog() != 1 || l.Epoch != epoch || string(states["a"]) != "first" || len(page.Entries) != 2 || page.Entries[1].Seq != 3 {
		t.Errorf("got %+v, %q, %d entries", l, states, len(page.Entries))
	}
	if other := open(t, t.TempDir()); other.Ledger().Epoch == epoch {
		t.Error("a new store has the same epoch")
	}
}

func TestAnIdleCommitWritesNothing(t *testing.T) {
	s := open(t, t.TempDir())
	before := s.db.Stats()
	must(t, s.Commit(nil, nil))
	if after := s.db.Stats(); after.TxStats.GetWrite() != before.TxStats.GetWrite() {
		t.Error("it wrote")
	}
}

func TestAFlippedBitIsCaught(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	must(t, s.Commit(next(t, s, "a", "b", "c"), map[string][]byte{"a": []byte("state of a"), "b": []byte("state of b")}))
	must(t, s.Close())
	path := filepath.Join(dir, FileName)
	data, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, bytes.ReplaceAll(data, []byte("e of b"), []byte("e of c")), 0o600))

	s = open(t, dir)
	page, err := s.Read(0, "", 1<<20)
	must(t, err)
	states, damaged, err := s.States()
	if page.Damaged != 1 || len(page.Entries) != 2 || len(states) != 1 || len(damaged) != 1 || err != nil {
		t.Errorf("got %d entries and %d damaged, states %q, %v, %v", len(page.Entries), page.Damaged, states, damaged, err)
	}
}

func TestALockedMissingOrNewerStoreIsRefused(t *testing.T) {
	dir, options := t.TempDir(), Options{Wait: time.Millisecond, ReadOnly: true}
	if _, err := Open(dir, options); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("missing: %v", err)
	}
	s := open(t, dir)
	if _, err := Open(dir, options); !errors.Is(err, ErrLocked) {
		t.Errorf("locked: %v", err)
	}
	must(t, s.update(func(_ *bolt.Tx, l *Ledger) error { l.Format++; return nil }))
	must(t, s.Close())
	if _, err := Open(dir, options); !errors.Is(err, errNewer) {
		t.Errorf("newer: %v", err)
	}
}

func TestPruningKeepsToTheLimitAndSaysWhatWasNeverSent(t *testing.T) {
	for _, acknowledged := range []uint64{500, 1e9} {
		dir := t.TempDir()
		s := open(t, dir)
		var gap *message.Gap
		for range 100 {
			dropped, err := s.Prune(50*600, message.Header{})
			if must(t, err); dropped != nil {
				gap = dropped
			}
			must(t, s.Commit(next(t, s, strings.Split(strings.Repeat("a", 50), "")...), nil))
			s.Acknowledge(min(acknowledged, s.Ledger().Last))
		}

		info, err := os.Stat(filepath.Join(dir, FileName))
		must(t, err)
		page, err := s.Read(0, "", 1<<30)
		must(t, err)
		l := s.Ledger()
		if info.Size() > 1e6 || len(page.Entries) < 800 || page.Entries[0].Seq != l.Pruned+1 || uint64(len(page.Entries)) != l.Last-l.Pruned {
			t.Errorf("%d bytes hold %d entries under %+v", info.Size(), len(page.Entries), l)
		}
		if online := acknowledged > l.Last; online && (gap != nil || l.Dropped > 0) ||
			!online && (gap == nil || gap.From != 501 || gap.To != l.Pruned || l.Dropped != l.Pruned-500) {
			t.Errorf("gap %+v under %+v", gap, l)
		}
	}
}
