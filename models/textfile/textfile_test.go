package textfile_test

import (
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"wearline/models/textfile"
)

func TestWindows1252IsThatOfTheLibrary(t *testing.T) {
	for b := 0x80; b <= 0xff; b++ {
		if got, guessed := textfile.Decode([]byte{byte(b)}); string(got) != string(charmap.Windows1252.DecodeByte(byte(b))) || !guessed {
			t.Errorf("%x: got %q", b, got)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a: é", "\xff\xfea\x00\x3d\xd8", "\x00a\x00", "\ufeff\xe9"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, _ := textfile.Decode(data); !utf8.Valid(text) {
			t.Errorf("got %q", text)
		}
	})
}
