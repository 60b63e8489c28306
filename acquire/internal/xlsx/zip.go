package xlsx

import (
	"compress/flate"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"strings"
)

// Limits that have a zip bomb refused before any of it is unpacked.
const (
	maxDirectoryBytes = 4 << 20
	maxPartBytes      = 2 << 30
	// A part of over smallPart bytes may be at most maxExpansion times its packed size.
	smallPart    = 16 << 20
	maxExpansion = 200
)

var errDamaged = errors.New("the workbook is damaged or cut short: save it again")

// An archive is a zip file. It is read here since archive/zip is too large for the binary.
type archive struct {
	data  io.ReaderAt
	size  int64
	parts map[string]part // by name, in lower case
}

type part struct {
	offset, packed, size uint64
	crc                  uint32
	method, flags        uint16
}

var little = binary.LittleEndian

func (a *archive) bytesAt(offset, length uint64) ([]byte, error) {
	if size := uint64(a.size); offset > size || length > min(size-offset, maxDirectoryBytes) {
		return nil, errDamaged
	}
	data := make([]byte, length)
	if n, err := a.data.ReadAt(data, int64(offset)); n < len(data) {
		return nil, errors.Join(errDamaged, err)
	}
	return data, nil
}

// directory returns the list of parts, which the record at the end of the file points to.
func (a *archive) directory() ([]byte, error) {
	const endRecord, locator, longestComment = 22, 20, 65535
	length := uint64(min(a.size, locator+endRecord+longestComment))
	tail, err := a.bytesAt(uint64(a.size)-length, length)
	if err != nil {
		return nil, err
	}
	end := strings.LastIndex(string(tail), "PK\x05\x06")
	if end < 0 || len(tail)-end < endRecord {
		return nil, errDamaged
	}
	size, offset := uint64(little.Uint32(tail[end+12:])), uint64(little.Uint32(tail[end+16:]))
	if end >= locator && string(tail[end-locator:][:4]) == "PK\x06\x07" {
		zip64, err := a.bytesAt(little.Uint64(tail[end-locator+8:]), 56)
		if err != nil {
			return nil, err
		}
		size, offset = little.Uint64(zip64[40:]), little.Uint64(zip64[48:])
	}
	if size > maxDirectoryBytes {
		return nil, fmt.Errorf("the archive's list of parts is over the limit of %d MiB: save the sheet as CSV", maxDirectoryBytes>>20)
	}
	return a.bytesAt(offset, size)
}

func openArchive(data io.ReaderAt, size int64) (*archive, error) {
	const fixed = 46
	a := &archive{data: data, size: size, parts: map[string]part{}}
	list, err := a.directory()
	for len(list) >= fixed && string(list[:4]) == "PK\x01\x02" {
		nameEnd := fixed + int(little.Uint16(list[28:]))
		extraEnd := nameEnd + int(little.Uint16(list[30:]))
		end := extraEnd + int(little.Uint16(list[32:]))
		if end > len(list) {
			return nil, errDamaged
		}
		p := part{
			flags: little.Uint16(list[8:]), method: little.Uint16(list[10:]), crc: little.Uint32(list[16:]),
			packed: uint64(little.Uint32(list[20:])), size: uint64(little.Uint32(list[24:])), offset: uint64(little.Uint32(list[42:])),
		}
		p.widen(list[nameEnd:extraEnd])
		a.parts[partKey(string(list[fixed:nameEnd]))], list = p, list[end:]
	}
	return a, err
}

func partKey(name string) string {
	return strings.TrimPrefix(strings.ToLower(strings.ReplaceAll(name, `\`, "/")), "/")
}

// widen takes, from the zip64 field, those sizes that did not fit in 32 bits.
func (p *part) widen(extra []byte) {
	for len(extra) >= 4 {
		end := min(4+int(little.Uint16(extra[2:])), len(extra))
		for field, wide := extra[4:end], []*uint64{&p.size, &p.packed, &p.offset}; little.Uint16(extra) == 1 && len(wide) > 0; wide = wide[1:] {
			if *wide[0] == math.MaxUint32 && len(field) >= 8 {
				*wide[0], field = little.Uint64(field), field[8:]
			}
		}
		extra = extra[end:]
	}
}

func (a *archive) has(name string) bool {
	_, found := a.parts[partKey(name)]
	return found
}

// open returns a scanner of a part that unpacks to at most so many bytes.
func (a *archive) open(name string, limit uint64) (*scanner, error) {
	const stored, deflated, encrypted, fixed = 0, 8, 1, 30
	p, found := a.parts[partKey(name)]
	switch {
	case !found || p.packed > uint64(a.size):
		return nil, errDamaged
	case p.flags&encrypted != 0 || p.method != stored && p.method != deflated:
		return nil, errors.New("the workbook is encrypted, or packed in an unusual way: save it again without a password")
	case p.size > limit:
		return nil, fmt.Errorf("its part %.80q unpacks to %d MiB, over the limit of %d: save the sheet as CSV", name, p.size>>20, limit>>20)
	case p.size > smallPart && p.size/maxExpansion > p.packed:
		return nil, fmt.Errorf("its part %.80q unpacks to %d MiB, over the limit of %d times its size: save the sheet as CSV", name, p.size>>20, maxExpansion)
	}
	header, err := a.bytesAt(p.offset, fixed)
	if err != nil {
		return nil, err
	}
	start := int64(p.offset) + fixed + int64(little.Uint16(header[26:])) + int64(little.Uint16(header[28:]))
	var content io.Reader = io.NewSectionReader(a.data, start, int64(p.packed))
	if p.method == deflated {
		content = flate.NewReader(content)
	}
	return newScanner(&checked{content: content, want: p}), nil
}

// checked holds a part to the size and the checksum that the directory gave it.
type checked struct {
	content io.Reader
	want    part
	size    uint64
	crc     uint32
}

func (c *checked) Read(p []byte) (int, error) {
	n, err := c.content.Read(p)
	c.size, c.crc = c.size+uint64(n), crc32.Update(c.crc, crc32.IEEETable, p[:n])
	if whole := errors.Is(err, io.EOF) && c.size == c.want.size && c.crc == c.want.crc; c.size > c.want.size || err != nil && !whole {
		return 0, errDamaged
	}
	return n, err
}
