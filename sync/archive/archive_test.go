package archive

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"wearline/sync/message"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func batch(records ...string) message.Batch {
	b := message.Batch{Gateway: "g", Epoch: "e"}
	for _, r := range records {
		b.Records = append(b.Records, json.RawMessage(r))
	}
	return b
}

func TestAnArchiveOfFormat1SaysWhatIsMissingAndWhy(t *testing.T) {
	a, err := Read("testdata/archive-1")
	must(t, err)
	const want = "FIXTURE 0 [{g e {2 2} pruned} {g e {3 4} dropped} {g e {5 6} pruned} {g e {7 8} not_received} {g e {10 11} not_received}]"
	if got := fmt.Sprint(a.ID(), " ", a.Damaged, a.Holes()); got != want {
		t.Error(got)
	}
}

func TestEachRecordIsKeptOnceThroughCrashes(t *testing.T) {
	dir, random, have := t.TempDir(), rand.New(rand.NewPCG(1, 1)), map[uint64]bool{}
	segment := filepath.Join(dir, "records-000001.jsonl")
	for round := range 30 {
		a, err := Open(dir)
		must(t, err)
		if _, err := Open(dir); !strings.Contains(fmt.Sprint(err), "another collector") {
			t.Fatal(err)
		}
		for range 10 {
			seq := 1 + random.Uint64N(200)
			must(t, a.Add(batch(fmt.Sprintf("{\"seq\":\n%d, \"gateway\": \"other\"}", seq))))
			have[seq] = true
		}
		must(t, a.Sync())
		missing := 0
		for _, hole := range a.Holes() {
			for seq := hole.From; seq <= hole.To; seq, missing = seq+1, missing+1 {
				if have[seq] || hole.Gateway != "g" {
					t.Fatalf("%+v holds %d", hole, seq)
				}
			}
		}
		if runs := a.index.Streams["g/e"].Have; int(runs[len(runs)-1].To) != len(have)+missing {
			t.Fatalf("%d are missing, beside %d", missing, len(have))
		}
		// A crash leaves an old or a torn index, and half a line.
		_, err = a.segment.WriteString(`{"seq":201,"gate`)
		must(t, errors.Join(err, a.segment.Close(), a.lock.Close()))
		if round%3 == 0 {
			must(t, os.Truncate(filepath.Join(dir, indexName), 20))
		}
	}
	if text, _ := os.ReadFile(segment); strings.Count(string(text), "\n") != len(have) {
		t.Errorf("%d lines hold %d records", strings.Count(string(text), "\n"), len(have))
	}
}

func FuzzRecords(f *testing.F) {
	f.Add(`{"seq":2,"type":"life","asset":"a","age":3,"failed":true,"names":["x"],"rows":[[1,null],[2,4]]}`, `{"seq":3,"type":"gap","from":1,"to":1}`)
	f.Add(`{"seq":1,"type":"prognosis","asset":"a","age":1,"features":{"x":1}}`, `{"seq":2,"type":"prognosis","asset":"a","age":2,"features":{"y":1}}`)
	f.Fuzz(func(t *testing.T, first, second string) {
		a := &Archive{dir: t.TempDir(), index: newIndex()}
		_ = a.Add(batch(first, second))
		must(t, os.WriteFile(filepath.Join(a.dir, "records-1.jsonl"), a.waiting, 0o600))
		again, err := Read(a.dir)
		if must(t, err); fmt.Sprint(again.Holes()) != fmt.Sprint(a.Holes()) || again.Damaged > 0 {
			t.Errorf("%s reads back otherwise", a.waiting)
		}
		lives, _, err := again.Lives(func(string, string) bool { return true })
		must(t, err)
		for _, l := range lives {
			if h := l.With([]string{"x"}); len(h.Observations) == 0 || h.Span() < 0 {
				t.Errorf("got %+v", l)
			}
		}
	})
}
