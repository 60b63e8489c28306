package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

// maxLine is the longest line, in bytes.
const maxLine = 256 << 10

// decode undoes compression and whatever encoding the first bytes announce.
func decode(input io.Reader) (*bufio.Reader, error) {
	buffered := bufio.NewReaderSize(input, maxLine)
	// An error here comes back from the next read.
	begins := func(magic string) bool {
		head, _ := buffered.Peek(len(magic))
		return string(head) == magic
	}
	if begins("\x1f\x8b") {
		unzipped, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, damaged(err)
		}
		buffered = bufio.NewReaderSize(gzipErrors{unzipped}, maxLine)
	}
	switch {
	case begins("\xff\xfe"), begins("\xfe\xff"):
		utf16 := unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM).NewDecoder()
		buffered = bufio.NewReaderSize(utf16.Reader(buffered), maxLine)
	case begins("\xef\xbb\xbf"):
		_, _ = buffered.Discard(3) // they have just been seen
	case begins("PK\x03\x04"), begins("\xd0\xcf\x11\xe0"):
		return nil, errors.New("this is a workbook or a zip archive: save the sheet as CSV")
	}
	return buffered, nil
}

// gzipErrors explains the errors of a gzip reader.
type gzipErrors struct{ io.Reader }

func (g gzipErrors) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(err)
	}
	return n, err
}

func damaged(err error) error { return fmt.Errorf("the gzip data are damaged or cut short: %w", err) }

// windows1252 holds the characters in which it differs from Latin-1. The library's table
// would bring every other code page into the binary with it.
var windows1252 = []rune("€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd\ufffd‘’“”•–—˜™š›œ\ufffdžŸ")

// text returns a cell as a string. What is not UTF-8 is read as Windows-1252.
func text(cell []byte) string {
	if utf8.Valid(cell) {
		return string(cell)
	}
	var decoded bytes.Buffer
	for _, b := range cell {
		if b >= 0x80 && b < 0xa0 {
			decoded.WriteRune(windows1252[b-0x80])
		} else {
			decoded.WriteRune(rune(b))
		}
	}
	return decoded.String()
}
