package table_test

import (
	"strings"
	"testing"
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
