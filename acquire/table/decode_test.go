package table

import (
	"testing"

	"golang.org/x/text/encoding/charmap"
)

func TestWindows1252IsThatOfTheLibrary(t *testing.T) {
	for b := 0x80; b <= 0xff; b++ {
		if got, want := text([]byte{byte(b)}), string(charmap.Windows1252.DecodeByte(byte(b))); got != want {
			t.Errorf("%x: got %q, want %q", b, got, want)
		}
	}
}
