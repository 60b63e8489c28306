package table

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"
)

const zipMagic = "PK\x03\x04"

// Beyond smallUnpacked bytes, a table may be at most maxExpansion times its packed size.
const (
	smallUnpacked = 64 << 20
	maxExpansion  = 500
)

// decode undoes compression and UTF-16. It reports whether the first bytes mark the text as Unicode.
func decode(source io.Reader) (text io.Reader, marked bool, err error) {
	packed := &counter{Reader: source}
	buffered := bufio.NewReader(packed)
	// An error here comes back from a later read.
	begins := func(magic string) bool {
		head, _ := buffered.Peek(len(magic))
		return string(head) == magic
	}
	if begins("\x1f\x8b") {
		unzipped, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, false, damaged(err)
		}
		buffered = bufio.NewReader(&bounded{counter{Reader: gzipErrors{unzipped}}, &packed.bytes})
	}
	doubled := &utf16Reader{source: buffered}
	switch {
	case begins("\xef\xbb\xbf"):
		_, _ = buffered.Discard(3) // they have just been seen
		return buffered, true, nil
	case begins("\xd0\xcf\x11\xe0"):
		return nil, false, errors.New("this is an old (.xls) workbook, or one with a password: save it as .xlsx without one, or as CSV")
	case begins(zipMagic):
		return nil, false, errors.New("this is a gzipped workbook or archive: unpack it first")
	case begins("\xff\xfe\x00\x00"), begins("\x00\x00\xfe\xff"):
		return nil, false, errors.New("this is UTF-32: save it as UTF-8")
	case begins("\xff\xfe"), begins("\xfe\xff"):
		doubled.bigEndian = begins("\xfe")
		_, _ = buffered.Discard(2)
	default:
		head, _ := buffered.Peek(min(buffered.Buffered(), 256)) // it is already there
		var zeros [2]int
		for i, b := range head {
			if b == 0 {
				zeros[i%2]++
			}
		}
		// In UTF-16 every digit and separator has a zero byte, and always on the same side.
		if most := max(zeros[0], zeros[1]); 8*most <= len(head) || 8*min(zeros[0], zeros[1]) > most {
			return buffered, false, nil
		}
		doubled.bigEndian = zeros[0] > zeros[1]
	}
	return doubled, true, nil
}

// A utf16Reader turns UTF-16 into UTF-8.
type utf16Reader struct {
	source       *bufio.Reader
	bigEndian    bool
	surrogate    rune // the first of a pair
	text, unread []byte
}

func (u *utf16Reader) Read(p []byte) (int, error) {
	for len(u.unread) == 0 {
		if _, err := u.source.Peek(2); err != nil {
			return 0, err
		}
		data, _ := u.source.Peek(u.source.Buffered() &^ 1) // it is already there
		u.text = u.text[:0]
		for i := 0; i < len(data); i += 2 {
			c := rune(data[i]) | rune(data[i+1])<<8
			if u.bigEndian {
				c = rune(data[i])<<8 | rune(data[i+1])
			}
			if first := u.surrogate; first != 0 && utf16.IsSurrogate(c) {
				c, u.surrogate = utf16.DecodeRune(first, c), 0
			} else if first != 0 {
				u.text, u.surrogate = utf8.AppendRune(u.text, utf8.RuneError), 0
			}
			if utf16.IsSurrogate(c) {
				u.surrogate = c
			} else {
				u.text = utf8.AppendRune(u.text, c)
			}
		}
		_, _ = u.source.Discard(len(data))
		u.unread = u.text
	}
	n := copy(p, u.unread)
	u.unread = u.unread[n:]
	return n, nil
}

type counter struct {
	io.Reader
	bytes int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.bytes += int64(n)
	return n, err
}

// bounded refuses to unpack a bomb.
type bounded struct {
	counter
	packed *int64
}

func (b *bounded) Read(p []byte) (int, error) {
	if b.bytes > smallUnpacked && b.bytes/maxExpansion > *b.packed {
		return 0, fmt.Errorf("it unpacks to over the limit of %d times its size: if it truly is a table, unpack it first", maxExpansion)
	}
	return b.counter.Read(p)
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
