package store

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"wearline/sync/message"
)

var full = flag.Bool("full", false, "run the long forms, and print their figures")

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func testOptions(maxSize int64) Options {
	return Options{Wait: time.Millisecond, MaxSize: maxSize, CheckpointEvery: time.Hour, Logger: slog.New(slog.DiscardHandler)}
}

// A writer makes up records, and remembers each.
type writer struct {
	*Store
	t         testing.TB
	random    *rand.Rand
	written   map[uint64][]byte
	counts    map[string]int64
	journaled bool
}

func newWriter(t testing.TB, dir string, options Options) *writer {
	t.Helper()
	w := &writer{t: t, random: rand.New(rand.NewPCG(1, 1)), written: map[uint64][]byte{}, counts: map[string]int64{}}
	return w.open(dir, options)
}

func (w *writer) open(dir string, options Options) *writer {
	w.t.Helper()
	s, err := Open(dir, options)
	must(w.t, err)
	w.t.Cleanup(s.Close)
	w.Store = s
	s.db.NoSync = true
	return w
}

// observe makes so many observations of each asset, whose state is their count.
func (w *writer) observe(count int, assets ...string) Commit {
	commit, seq := Commit{States: map[string][]byte{}, Journal: w.journaled}, w.Ledger().Last
	for range count {
		for _, asset := range assets {
			seq, w.counts[asset] = seq+1, w.counts[asset]+1
			w.written[seq] = fmt.Appendf(nil, `{"seq":%d,"type":"prognosis","asset":%q,"age":%d,"features":{"a":%v,"b":%v,"c":%v}}`,
				seq, asset, w.counts[asset], w.random.Float64(), w.random.Float64(), w.random.Float64())
			commit.Entries = append(commit.Entries, Entry{Seq: seq, Asset: asset, Rank: ObservationRank(w.counts[asset]), JSON: w.written[seq]})
			commit.States[asset] = fmt.Append(nil, w.counts[asset])
		}
	}
	return commit
}

// note stores some in the journal, with their states as progress, and reports whether it could.
func (w *writer) note(count int, assets ...string) bool {
	commit := w.observe(count, assets...)
	if w.Note(Commit{Entries: commit.Entries}, commit.States) {
		return true
	}
	_, err := w.Commit(commit)
	must(w.t, err)
	return false
}

// commit stores some as a checkpoint.
func (w *writer) commit(count int, assets ...string) {
	w.t.Helper()
	_, err := w.Commit(w.observe(count, assets...))
	must(w.t, err)
	_, err = w.TellGaps(message.Header{}, 0)
	must(w.t, err)
}

// read returns all the records after a seq, each of which must be one that was written, or a gap.
func (w *writer) read(after uint64) (records []message.Record) {
	w.t.Helper()
	for {
		page, err := w.Read(after, "", 20_000)
		if must(w.t, err); len(page) == 0 {
			return records
		}
		for _, e := range page {
			var r message.Record
			must(w.t, json.Unmarshal(e.JSON, &r))
			if e.Seq <= after || r.Seq != e.Seq || r.Gap == nil && !bytes.Equal(e.JSON, w.written[e.Seq]) {
				w.t.Fatalf("after %d comes %d: %s", after, e.Seq, e.JSON)
			}
			after, records = e.Seq, append(records, r)
		}
	}
}

// expectAccounted fails unless each seq after one is among some records, or in one of their gaps.
func (w *writer) expectAccounted(after uint64, records []message.Record) {
	w.t.Helper()
	told := make([]bool, w.Ledger().Last+1)
	for _, r := range records {
		if told[r.Seq] = true; r.Gap != nil {
			for seq := r.Gap.From; seq <= r.Gap.To; seq++ {
				told[seq] = true
			}
		}
	}
	for seq := after + 1; seq < uint64(len(told)); seq++ {
		if !told[seq] {
			w.t.Fatalf("nothing is said of %d under %+v", seq, w.Ledger())
		}
	}
}

func (w *writer) size() int64 {
	info, err := os.Stat(filepath.Join(w.dir, FileName))
	must(w.t, err)
	return info.Size()
}
