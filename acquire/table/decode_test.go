package table

import (
	"testing"

	"golang.org/x/text/encoding/charmap"
)

func TestTheCodePagesAreThoseOfTheLibrary(t *testing.T) {
	for i, library := range []*charmap.Charmap{
		charmap.Windows874, charmap.Windows1250, charmap.Windows1251, charmap.Windows1252, charmap.Windows1253,
		charmap.Windows1254, charmap.Windows1255, charmap.Windows1256, charmap.Windows1257, charmap.Windows1258,
	} {
		page := findCodePage(codePages[i].number)
		for b := 0x80; b <= 0xff; b++ {
			if got, want := page[b-0x80], library.DecodeByte(byte(b)); got != want {
				t.Errorf("%s, %x: got %q, want %q", library, b, got, want)
			}
		}
	}
}
