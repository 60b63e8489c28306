package micrograph

import (
	"bytes"
	"compress/flate"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// The bounds on an image, and on its file.
const mostPixels, mostBytes = 1 << 24, 1 << 28

var errDamaged = errors.New("the PNG image is damaged or cut short")

// A picture is the chunks of a PNG file (ISO/IEC 15948) that give its shades. Package image/png would add five times as much to the binary.
type picture struct {
	width, height, depth, channels int
	paletted, interlaced           bool
	palette, compressed            []byte
}

// decode returns the shades of a PNG image by rows. Transparency is ignored.
func decode(r io.Reader) (greys []uint8, width int, err error) {
	file, err := io.ReadAll(io.LimitReader(r, mostBytes))
	if err != nil {
		return nil, 0, err
	}
	file, signed := bytes.CutPrefix(file, []byte("\x89PNG\r\n\x1a\n"))
	if !signed {
		return nil, 0, errors.New("it is not a PNG image")
	}
	var p picture
	for kind := ""; kind != "IEND" && err == nil; {
		if len(file) < 12 || uint64(binary.BigEndian.Uint32(file)) > uint64(len(file)-12) {
			return nil, 0, errDamaged
		}
		end := 8 + int(binary.BigEndian.Uint32(file))
		switch kind = string(file[4:8]); {
		case crc32.ChecksumIEEE(file[4:end]) != binary.BigEndian.Uint32(file[end:]):
			err = errDamaged
		case kind == "IHDR":
			err = p.readHeader(file[8:end])
		case kind == "PLTE":
			p.palette = file[8:end]
		case kind == "IDAT":
			p.compressed = append(p.compressed, file[8:end]...)
		}
		file = file[end+4:]
	}
	if err == nil {
		greys, err = p.shades()
	}
	return greys, p.width, err
}

func (p *picture) readHeader(header []byte) error {
	if len(header) != 13 || header[9] > 6 || header[10] != 0 || header[11] != 0 || header[12] > 1 {
		return errDamaged
	}
	width, height := binary.BigEndian.Uint32(header), binary.BigEndian.Uint32(header[4:])
	if uint64(width)*uint64(height) > mostPixels {
		return fmt.Errorf("the image has %d by %d pixels, and %d in all is the most: crop it", width, height, mostPixels)
	}
	p.width, p.height, p.depth, p.channels = int(width), int(height), int(header[8]), [...]int{1, 0, 3, 1, 2, 0, 4}[header[9]]
	p.paletted, p.interlaced = header[9] == 3, header[12] == 1
	packed := p.channels == 1 && (p.depth == 1 || p.depth == 2 || p.depth == 4)
	if width == 0 || height == 0 || p.channels == 0 || !packed && p.depth != 8 && (p.depth != 16 || p.paletted) {
		return errDamaged
	}
	return nil
}

// A pass is the pixels from one on, so far apart.
type pass struct{ x, y, across, down int }

var adam7 = []pass{{0, 0, 8, 8}, {4, 0, 8, 8}, {0, 4, 4, 8}, {2, 0, 4, 4}, {0, 2, 2, 4}, {1, 0, 2, 2}, {0, 1, 1, 2}}

func (p *picture) shades() ([]uint8, error) {
	const zlibHeader = 2
	if p.width == 0 || len(p.compressed) < zlibHeader {
		return nil, errDamaged
	}
	greys, passes := make([]uint8, p.width*p.height), []pass{{0, 0, 1, 1}}
	if p.interlaced {
		passes = adam7
	}
	stream := flate.NewReader(bytes.NewReader(p.compressed[zlibHeader:]))
	for _, s := range passes {
		count := (p.width - s.x + s.across - 1) / s.across
		size := 1 + (count*p.channels*p.depth+7)/8
		row, above := make([]byte, size), make([]byte, size)
		for y := s.y; y < p.height && count > 0; y, row, above = y+s.down, above, row {
			if _, err := io.ReadFull(stream, row); err != nil || row[0] > 4 {
				return nil, errDamaged
			}
			unfilter(row[0], row[1:], above[1:], max(p.channels*p.depth/8, 1))
			for i := range count {
				var known bool
				if greys[y*p.width+s.x+i*s.across], known = p.shade(row[1:], i); !known {
					return nil, errDamaged
				}
			}
		}
	}
	return greys, nil
}

// unfilter adds to each byte its prediction from those to the left and above.
func unfilter(filter byte, row, above []byte, step int) {
	apart := func(a, b int) int { return max(a-b, b-a) }
	for i := range row {
		left, up, corner := 0, int(above[i]), 0
		if i >= step {
			left, corner = int(row[i-step]), int(above[i-step])
		}
		paeth, plane := left, left+up-corner
		if apart(plane, up) < apart(plane, paeth) {
			paeth = up
		}
		if apart(plane, corner) < apart(plane, paeth) {
			paeth = corner
		}
		row[i] += byte([...]int{0, left, up, (left + up) / 2, paeth}[filter])
	}
}

// shade returns that of a row's pixel, and false if the palette lacks it. Of 16 bits it takes the upper 8.
func (p *picture) shade(row []byte, pixel int) (uint8, bool) {
	bit, depth := pixel*p.channels*p.depth, min(p.depth, 8)
	colour, step, brightest := row[bit/8:], p.depth/8, 1<<depth-1
	switch sample := int(colour[0]) >> (8 - depth - bit%8) & brightest; {
	case p.paletted && 3*sample+3 > len(p.palette):
		return 0, false
	case p.paletted:
		colour, step = p.palette[3*sample:], 1
	case p.channels < 3:
		return uint8(sample * 255 / brightest), true
	}
	return uint8((299*int(colour[0]) + 587*int(colour[step]) + 114*int(colour[2*step]) + 500) / 1000), true
}
