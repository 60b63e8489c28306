package table_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"wearline/acquire/table"
)

func TestRowsAreReadWithoutAllocating(t *testing.T) {
	r := open(t, "u;t;y;z\n"+strings.Repeat("cell;31 Jan 2024 1:05 PM;1,25;1.234,5e-1\n", 2000))
	axis := axisOf(t, r, 1)
	if allocations := testing.AllocsPerRun(1000, func() {
		if !r.Next() || !r.Is(0, "cell") || r.Number(2) != 1.25 || r.Number(3) != 123.45 {
			t.Fatal("a row was misread")
		} else if _, ok := axis.Read(); !ok {
			t.Fatal("a date was misread")
		}
	}); allocations > 0 {
		t.Errorf("%g allocations a row", allocations)
	}
}

func BenchmarkRows(b *testing.B) {
	text := "unit,t,x,y\n" + strings.Repeat("cell,12345,1.2534,-0.004217\n", 500_000)
	path := filepath.Join(b.TempDir(), "f.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		b.Fatal(err)
	}
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		r, err := table.Open(path, table.Options{})
		for err == nil && r.Next() {
			_ = r.Number(1) + r.Number(2) + r.Number(3)
		}
		if err != nil || r.Close() != nil {
			b.Fatal(err)
		}
	}
}
