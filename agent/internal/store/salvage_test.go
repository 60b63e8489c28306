package store

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	bolt "go.etcd.io/bbolt"
)

// wornStore returns a closed one that has been pruned, and has a backlog.
func wornStore(t testing.TB) (*writer, []byte) {
	t.Helper()
	w := newWriter(t, t.TempDir(), testOptions(1e6))
	for round := range 160 {
		w.commit(1+round%100, "a", "b", "c", "d")
		w.Acknowledge(w.Ledger().Last / 2)
	}
	w.commit(1, "a")
	w.Close()
	data, err := os.ReadFile(w.path())
	must(t, err)
	return w, data
}

// Every bit of every page's bookkeeping matters to bbolt, and a random one is seldom among them.
func TestWhateverVerifiesIsSafeForBbolt(t *testing.T) {
	w, sound := wornStore(t)
	random, passed := rand.New(rand.NewPCG(2, 2)), 0
	want, path := contents(t, w.path()), filepath.Join(t.TempDir(), "copy")
	for range map[bool]int{false: 600, true: 60_000}[*full] {
		at, bit := random.IntN(len(sound)/pageSize)*pageSize+random.IntN([]int{32, 128, 512}[random.IntN(3)]), byte(1<<random.IntN(8))
		sound[at] ^= bit
		if _, err := verifyPages(bytes.NewReader(sound), int64(len(sound))); err == nil {
			if passed++; passed%4 == 0 || *full {
				must(t, os.WriteFile(path, sound, 0o600))
				if !bytes.Equal(contents(t, path), want) {
					t.Fatalf("a flip at %d was missed", at)
				}
			}
		}
		sound[at] ^= bit
	}
	if passed == 0 {
		t.Error("even a flip in a free page fails")
	}
}

// contents is what bbolt finds in a file, by its own check.
func contents(t *testing.T, path string) (all []byte) {
	t.Helper()
	db, err := bolt.Open(path, 0o600, &bolt.Options{NoSync: true})
	must(t, err)
	defer func() { must(t, db.Close()) }()
	must(t, db.View(func(tx *bolt.Tx) error {
		return errors.Join(<-tx.Check(), tx.ForEach(func(_ []byte, b *bolt.Bucket) error {
			return b.ForEach(func(key, value []byte) error {
				all = append(append(all, key...), value...)
				return nil
			})
		}))
	}))
	return all
}

func TestEachPageCanBeLost(t *testing.T) {
	w, sound := wornStore(t)
	before, kept := w.Ledger(), 0
	for page := range len(sound) / pageSize {
		if page > 7 && page%24 != 0 && !*full {
			continue
		}
		dir, data := t.TempDir(), slices.Clone(sound)
		clear(data[page*pageSize:][:pageSize])
		must(t, os.WriteFile(filepath.Join(dir, FileName), data, 0o600))
		w.open(dir, testOptions(1e6)).commit(0)
		l, records := w.Ledger(), w.read(0)
		w.expectAccounted(l.Pruned, records)
		if l.Epoch == before.Epoch {
			kept++
		}
		if l.Epoch == before.Epoch && l.Last < before.Last || uint64(len(records)) < before.Last-before.Pruned-2000 {
			t.Fatalf("page %d: %d records under %+v", page, len(records), l)
		}
		states, err := w.States()
		must(t, errors.Join(err, Verify(w.path())))
		for name, count := range w.counts {
			if s := states[name]; string(s.Data) != fmt.Sprint(count) && !s.Behind {
				t.Fatalf("page %d: %s has the state %+v", page, name, s)
			}
		}
		w.Close()
	}
	if kept < 10 {
		t.Errorf("the epoch went on only %d times", kept)
	}
}

func TestDamageWhileItIsOpenIsMended(t *testing.T) {
	for name, spoil := range map[string]func(*os.File) error{
		"zeroed":    func(f *os.File) error { _, err := f.WriteAt(make([]byte, 100_000), 2*pageSize); return err },
		"truncated": func(f *os.File) error { return f.Truncate(3 * pageSize) },
		"removed":   func(f *os.File) error { return os.Remove(f.Name()) },
	} {
		w := newWriter(t, t.TempDir(), testOptions(1e6))
		w.commit(5000, "a")
		epoch := w.Ledger().Epoch
		file, err := os.OpenFile(w.path(), os.O_RDWR, 0)
		must(t, err)
		must(t, errors.Join(spoil(file), file.Close()))
		if _, err := w.Read(0, "", 1<<30); err == nil && name != "removed" {
			t.Errorf("%s: it was read", name)
		}
		reopened, err := w.Mend()
		must(t, err)
		w.commit(1, "a")
		if w.expectAccounted(0, w.read(0)); !reopened || w.Ledger().Epoch != epoch || w.Ledger().Dropped == 0 {
			t.Errorf("%s: got %+v", name, w.Ledger())
		}
	}
}

// A power cut between a commit's pages and its meta leaves sound values whose seqs are then used again.
func TestRecordsThatWereNeverCommittedAreNotSalvaged(t *testing.T) {
	dir := t.TempDir()
	w := newWriter(t, dir, testOptions(1e6))
	w.commit(10, "a")
	before, _ := os.ReadFile(w.path())
	w.commit(3000, "ghost")
	w.Close()
	after, _ := os.ReadFile(w.path())
	copy(after, before[:2*pageSize])
	must(t, errors.Join(os.WriteFile(w.path(), after, 0o600), os.Remove(filepath.Join(dir, spareName))))
	w.open(dir, testOptions(1e6)).commit(5, "a")
	w.Close()
	after, _ = os.ReadFile(w.path())
	after[readMetas(bytes.NewReader(after))[0].freelist*pageSize] ^= 0xff
	must(t, os.WriteFile(w.path(), after, 0o600))
	if records := w.open(dir, testOptions(1e6)).read(0); len(records) != 15 || w.Ledger().Recovery == nil {
		t.Errorf("%d records under %+v", len(records), w.Ledger())
	}
}

func FuzzFile(f *testing.F) {
	w := newWriter(f, f.TempDir(), testOptions(1e5))
	for range 4 {
		w.commit(40, "a", "b")
	}
	sound, _ := os.ReadFile(w.path())
	f.Add(uint16(3), uint16(8), []byte{1, 0, 2})
	f.Add(uint16(1), uint16(0), []byte(magic+"\x00\x00\x00\x00\x00\x00\x00\x30"))
	f.Fuzz(func(t *testing.T, page, offset uint16, patch []byte) {
		data, dir := slices.Clone(sound), t.TempDir()
		copy(data[(int(page)*pageSize+int(offset)%pageSize)%len(data):], patch)
		must(t, os.WriteFile(filepath.Join(dir, FileName), data, 0o600))
		reader := &writer{t: t, written: w.written}
		reader.open(dir, testOptions(1e6)).commit(0)
		reader.expectAccounted(0, reader.read(0))
	})
}
