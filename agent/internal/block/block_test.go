package block

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

var packer Packer

func roundTrip(t interface{ Fatalf(string, ...any) }, entries []Entry) int {
	data := packer.Pack(entries, 7)
	b, err := Parse(data)
	if err != nil || b.First != entries[0].Seq || b.Last != entries[len(entries)-1].Seq || b.Stamp != 7 {
		t.Fatalf("got %+v, %v", b, err)
	}
	for _, wanted := range []func(Entry) bool{nil, func(e Entry) bool { return e.Asset == "b" }} {
		got, err := b.Unpack(wanted)
		want := slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool { return wanted != nil && !wanted(e) })
		if err != nil || !slices.EqualFunc(got, want, func(a, b Entry) bool {
			same := bytes.Equal(a.JSON, b.JSON)
			a.JSON, b.JSON = nil, nil
			return same && reflect.DeepEqual(a, b)
		}) {
			t.Fatalf("got %v, %v, want %v", got, err, want)
		}
	}
	return len(data)
}

func TestAnyTextComesBack(t *testing.T) {
	text := rapid.StringMatching(`([-.,eT_x]|0{1,5}|[0-9]{1,20}|-?[0-9]\.[0-9]{1,18}){0,6}`)
	rapid.Check(t, func(t *rapid.T) {
		var entries []Entry
		seq := uint64(0)
		for range rapid.IntRange(1, 30).Draw(t, "count") {
			seq += rapid.Uint64Range(1, 1<<40).Draw(t, "step")
			entries = append(entries, Entry{seq, rapid.SampledFrom([]string{"", "a", "b"}).Draw(t, "asset"), rapid.Byte().Draw(t, "rank"), []byte(text.Draw(t, "text"))})
		}
		roundTrip(t, entries)
	})
}

// noisy returns records of ten numbers, each of which is spread evenly over 2¹⁶ values.
func noisy(count int) (entries []Entry) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range count {
		text := fmt.Appendf(nil, `{"seq":%d,"type":"prognosis"`, i+1)
		for feature := range 10 {
			text = fmt.Appendf(text, `,"feature_%d":%g`, feature, float64(3_000_000+random.IntN(1<<16))/1e6)
		}
		entries = append(entries, Entry{uint64(i + 1), fmt.Sprint(i % 4), 0, append(text, '}')})
	}
	return entries
}

func TestABlockIsNearTheEntropyOfItsNumbers(t *testing.T) {
	if size := roundTrip(t, noisy(1000)); size < 20_000 || size > 26_000 {
		t.Errorf("20,000 bytes of noise take %d", size)
	}
}

func FuzzBlock(f *testing.F) {
	f.Add(packer.Pack(noisy(3), 0))
	f.Add([]byte("-0.0 007 1e-07\n99999999999999999999.5 -0.000000000000000000012\n2026-03-01T09:30:00.12Z"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if b, err := Parse(data); err == nil {
			_, _ = b.Index()
			_, _ = b.Unpack(nil)
		}
		var entries []Entry
		for i, line := range bytes.Split(bytes.ReplaceAll(data, []byte{0}, nil), []byte("\n")) {
			entries = append(entries, Entry{uint64(i), "b", 0, line})
		}
		roundTrip(t, entries)
	})
}

func BenchmarkPackAndUnpack(b *testing.B) {
	entries := noisy(1000)
	for b.Loop() {
		parsed, _ := Parse(packer.Pack(entries, 0))
		if _, err := parsed.Unpack(nil); err != nil {
			b.Fatal(err)
		}
	}
}
