package store

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"wearline/features/snapshot"
	"wearline/sync/message"
)

// newJournaled returns a store that has had a checkpoint of 2 observations of a and b, and then 303 more of a in 4 frames.
func newJournaled(t testing.TB) *writer {
	t.Helper()
	w := newWriter(t, t.TempDir(), testOptions(64e6))
	w.journaled = true
	w.commit(2, "a", "b")
	for _, count := range []int{1, 300, 1, 1} {
		if w.Acknowledge(3); !w.note(count, "a") {
			t.Fatal("the journal refused a frame")
		}
	}
	return w
}

// afterCut opens the files as a power cut would leave them, with the journal changed.
func (w *writer) afterCut(change func(journal []byte) []byte) *writer {
	dir, copied := w.t.TempDir(), *w
	must(w.t, os.CopyFS(dir, os.DirFS(w.dir)))
	if journal, err := os.ReadFile(filepath.Join(dir, journalName)); err == nil && change != nil {
		must(w.t, os.WriteFile(filepath.Join(dir, journalName), change(journal), 0o600))
	}
	return copied.open(dir, w.options)
}

func (w *writer) expectState(asset, data, progress string) {
	w.t.Helper()
	states, err := w.States()
	if got := states[asset]; err != nil || string(got.Data) != data || string(got.Progress) != progress || got.Behind {
		w.t.Errorf("the state of %s is %+v, %v; want %s and %s", asset, got, err, data, progress)
	}
}

func TestTheJournalOutlastsAPowerCutAndACheckpointTakesItIn(t *testing.T) {
	w := newJournaled(t)
	before := w.Ledger()
	w = w.afterCut(nil)
	for range 2 {
		if l := w.Ledger(); l.Last != 307 || l.Acknowledged != 3 || l.Epoch != before.Epoch || l.Recovery != nil || len(w.read(0)) != 307 {
			t.Fatalf("got %+v", l)
		}
		w.expectState("a", "2", "305")
		w.expectState("b", "2", "")
		w.journaled = false
		w.commit(0)
		w.Close()
		if _, err := os.Stat(filepath.Join(w.dir, journalName)); err == nil {
			t.Error("the journal is still there")
		}
		w.open(w.dir, w.options)
	}
	w.commit(1, "a")
	w.expectState("a", "306", "")
}

func TestAFrameThatWasCutOffWasNeverCommitted(t *testing.T) {
	w := newJournaled(t)
	before, err := os.ReadFile(filepath.Join(w.dir, journalName))
	must(t, err)
	first := w.journal.next
	w.note(300, "a")
	for lost := first; lost < w.journal.next; lost++ {
		cut := w.afterCut(func(journal []byte) []byte {
			copy(journal[lost*pageSize:], before[len(before)-pageSize:])
			return journal
		})
		if l := cut.Ledger(); l.Last != 307 || l.Recovery != nil {
			t.Errorf("without page %d: %+v", lost, l)
		}
	}
}

func TestAJournalGrowsOnlyBeyondItsUsualSize(t *testing.T) {
	w := newJournaled(t)
	for w.journal.next < usualPages+2*growBy {
		if grown := w.journal.pages != usualPages; grown != (w.journal.next >= usualPages) || !w.note(1, "a") {
			t.Fatalf("it has %d pages, with %d in use", w.journal.pages, w.journal.next)
		}
	}
	if l := w.afterCut(nil).Ledger(); l.Last != w.Ledger().Last || l.Recovery != nil {
		t.Errorf("after a power cut: %+v", l)
	}
}

func TestDamageToTheJournalIsToldAndNoSeqIsUsedTwice(t *testing.T) {
	w := newJournaled(t)
	before := w.Ledger()
	for page := range w.journal.next + 1 {
		for name, damage := range map[string]func([]byte) []byte{
			"flipped":   func(journal []byte) []byte { journal[page*pageSize+99] ^= 4; return journal },
			"zeroed":    func(journal []byte) []byte { clear(journal[page*pageSize:][:pageSize]); return journal },
			"cut short": func(journal []byte) []byte { return journal[:page*pageSize] },
		} {
			cut := w.afterCut(damage)
			l, endLost := cut.Ledger(), name == "cut short" || page >= w.journal.next-1
			if l.Recovery == nil || (l.Epoch != before.Epoch) != endLost || !endLost && l.Last != before.Last {
				t.Fatalf("page %d %s: %+v", page, name, l)
			}
			_, err := cut.TellGaps(message.Header{}, 0)
			must(t, err)
			cut.expectAccounted(3, cut.read(0))
			cut.Close()
		}
	}
}

func TestTheJournalsRecordsAreInABackupAndSurviveDamageToTheFile(t *testing.T) {
	w := newJournaled(t)
	var backup bytes.Buffer
	must(t, w.Backup(&backup))
	dir, path := t.TempDir(), filepath.Join(t.TempDir(), "backup.db")
	must(t, os.WriteFile(path, backup.Bytes(), 0o600))
	_, err := Restore(dir, path, w.options)
	must(t, err)
	restored := *w
	if count := len(restored.open(dir, w.options).read(0)); count != 307 {
		t.Errorf("the backup has %d records", count)
	}
	restored.expectState("a", "2", "305")
	restored.expectState("b", "2", "")

	must(t, os.Remove(w.path()))
	if _, err := w.Mend(); err != nil || len(w.read(4)) != 303 {
		t.Errorf("%v, with %d records", err, len(w.read(4)))
	}
}

func TestAJournalGoesRoundAndKeepsToItsShareWhileTheStoreIsPruned(t *testing.T) {
	w := newWriter(t, t.TempDir(), testOptions(1e6))
	w.journaled = true
	noted := 0
	for round := range 60 {
		if w.commit(900, "a"); w.note(100, "a") {
			noted++
		}
		if w.Acknowledge(w.Ledger().Last); round%20 == 19 {
			cut := w.afterCut(nil)
			if l := cut.Ledger(); l.Recovery != nil || l.Last != w.Ledger().Last || len(cut.read(l.Last-2000)) != 2000 {
				t.Fatalf("round %d: %+v", round, l)
			}
			cut.Close()
		}
	}
	if noted < 50 || w.Ledger().Pruned == 0 || w.journal.pages*pageSize > 1e6/journalShare {
		t.Errorf("%d frames, %d pages, %+v", noted, w.journal.pages, w.Ledger())
	}
}

func TestAJournalThatIsRemovedIsMadeAgain(t *testing.T) {
	w := newJournaled(t)
	must(t, os.Remove(filepath.Join(w.dir, journalName)))
	if got := []bool{w.note(1, "a"), w.note(1, "a"), w.note(1, "a")}; !slices.Equal(got, []bool{false, false, true}) {
		t.Errorf("got %v", got)
	}
	if cut := w.afterCut(nil); len(cut.read(0)) != 310 || cut.Ledger().Recovery != nil {
		t.Errorf("got %+v", cut.Ledger())
	}
}

func TestARestoreEndsTheEpochOfAStoreThatLacksTheBackupsLastRecords(t *testing.T) {
	w := newJournaled(t)
	earlier := w.afterCut(nil)
	earlier.Close()
	w.note(1, "a")
	var backup bytes.Buffer
	must(t, w.Backup(&backup))
	path := filepath.Join(t.TempDir(), "backup.db")
	must(t, os.WriteFile(path, backup.Bytes(), 0o600))
	if l, err := Restore(earlier.dir, path, w.options); err != nil || l.Last != 308 || l.Epoch == w.Ledger().Epoch {
		t.Errorf("got %+v, %v", l, err)
	}
}

func TestACheckThatFindsTheJournalDamagedCostsNoRecord(t *testing.T) {
	w := newJournaled(t)
	_, err := w.journal.WriteAt([]byte("harm"), 2*pageSize+99)
	must(t, err)
	if _, damage, err := w.Check(); damage == nil || err != nil {
		t.Fatalf("got %v, %v", damage, err)
	}
	_, err = w.Mend()
	must(t, err)
	w.note(1, "a")
	if cut := w.afterCut(nil); len(cut.read(0)) != 308 || cut.Ledger().Recovery != nil {
		t.Errorf("got %+v", cut.Ledger())
	}
}

var writeFixture = flag.Bool("write-fixture", false, "write the fixture of the present journal format")

func TestAJournalOfFormat1IsRead(t *testing.T) {
	const dir = "testdata/journal-1"
	w := newWriter(t, t.TempDir(), testOptions(64e6))
	w.journaled = true
	w.commit(1, "a")
	w.note(2, "a")
	w.Note(w.observe(1, "b"), nil)
	if *writeFixture {
		must(t, os.CopyFS(dir, os.DirFS(w.dir)))
	}
	w.Store = &Store{dir: dir, options: w.options}
	cut := w.afterCut(nil)
	if len(cut.read(0)) != 4 || cut.Ledger().Recovery != nil {
		t.Errorf("got %+v", cut.Ledger())
	}
	cut.expectState("a", "1", "3")
	cut.expectState("b", "1", "")
}

func FuzzJournal(f *testing.F) {
	for _, b := range newJournaled(f).tail.blocks {
		encoded := snapshot.Encode(frameVersion, &frame{Last: b.Last, Block: b.Data, Assets: []framedAsset{{Name: "a", State: fmt.Append(nil, b.Last)}}})
		f.Add(append(order.AppendUint32(nil, uint32(len(encoded))), encoded...), uint8(1))
	}
	f.Fuzz(func(t *testing.T, payload []byte, count uint8) {
		var pages []byte
		for index, part := range slices.Collect(slices.Chunk(payload, pagePayload)) {
			pages = appendPage(pages, 7, index, int(count), part)
		}
		dir := t.TempDir()
		must(t, os.WriteFile(filepath.Join(dir, journalName), pages, 0o600))
		if r := readJournal(dir, Ledger{Journal: 7}, nil); r.whole || r.ended {
			t.Error("a journal with no page after its last frame was taken for whole")
		}
	})
}
