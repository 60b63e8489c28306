package micrograph

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"hash/crc32"
	"image/color"
	"image/png"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func chunk(kind string, data []byte) []byte {
	body := append([]byte(kind), data...)
	return binary.BigEndian.AppendUint32(append(binary.BigEndian.AppendUint32(nil, uint32(len(data))), body...), crc32.ChecksumIEEE(body))
}

func header(width, height int, depth, kind, interlace byte) []byte {
	return append(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(width)), uint32(height)), depth, kind, 0, 0, interlace)
}

func file(header, palette, rows []byte) []byte {
	var packed bytes.Buffer
	w, _ := zlib.NewWriterLevel(&packed, zlib.HuffmanOnly)
	_, _ = w.Write(rows)
	_ = w.Close()
	all := append([]byte("\x89PNG\r\n\x1a\n"), chunk("IHDR", header)...)
	if len(palette) > 0 {
		all = append(all, chunk("PLTE", palette)...)
	}
	return slices.Concat(all, chunk("IDAT", packed.Next(3)), chunk("IDAT", packed.Bytes()), chunk("IEND", nil))
}

func TestEveryFormatDecodesAsInTheStandardLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	noise := func(to []byte, count int) []byte {
		for range count {
			to = append(to, byte(random.Uint32()))
		}
		return to
	}
	for _, f := range []struct{ kind, channels, depth int }{
		{0, 1, 1}, {0, 1, 2}, {0, 1, 4}, {0, 1, 8}, {0, 1, 16}, {2, 3, 8}, {2, 3, 16}, {3, 1, 1}, {3, 1, 4}, {3, 1, 8}, {4, 2, 8}, {4, 2, 16}, {6, 4, 8}, {6, 4, 16},
	} {
		for trial := range 8 {
			width, height := 1+random.IntN(20), 1+random.IntN(20)
			var palette, rows []byte
			if f.kind == 3 {
				palette = noise(nil, 3<<f.depth)
			}
			for _, s := range [][]pass{{{0, 0, 1, 1}}, adam7}[trial%2] {
				for y := s.y; y < height && s.x < width; y += s.down {
					rows = noise(append(rows, byte(random.IntN(5))), (((width-s.x-1)/s.across+1)*f.channels*f.depth+7)/8)
				}
			}
			data := file(header(width, height, byte(f.depth), byte(f.kind), byte(trial%2)), palette, rows)
			want, err := png.Decode(bytes.NewReader(data))
			got, _, ours := decode(bytes.NewReader(data))
			if err != nil || ours != nil || len(got) != width*height {
				t.Fatalf("%+v: %v, %v", f, err, ours)
			}
			for i, grey := range got {
				c := want.At(i%width, i/width)
				switch seen := c.(type) {
				case color.NRGBA:
					c = color.NRGBA{seen.R, seen.G, seen.B, 255}
				case color.NRGBA64:
					c = color.NRGBA64{seen.R, seen.G, seen.B, 65535}
				}
				if apart := int(grey) - int(color.GrayModel.Convert(c).(color.Gray).Y); apart*apart > 1 {
					t.Fatalf("%+v: pixel %d is off by %d", f, i, apart)
				}
			}
		}
	}
}

func TestPhasesAreSplitAtTheGapInShades(t *testing.T) {
	data := file(header(6, 1, 8, 0, 0), nil, []byte{0, 150, 210, 160, 220, 205, 215})
	for light, want := range map[bool]uint64{false: 0b000101, true: 0b111010} {
		if p, err := Read(bytes.NewReader(data), light); err != nil || p.rows[0][0] != want {
			t.Errorf("light %v: %v, %v", light, p, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	plain := file(header(2, 1, 8, 0, 0), nil, []byte{0, 7, 7})
	flipped := slices.Clone(plain)
	flipped[20]++
	for _, c := range []struct {
		want string
		data []byte
	}{
		{"not a PNG", []byte("GIF89a")},
		{"one shade", plain},
		{"damaged", plain[:len(plain)-1]},
		{"damaged", flipped},
		{"damaged", file(header(2, 2, 8, 0, 0), nil, []byte{0, 7, 7})},
		{"damaged", file(header(2, 1, 8, 3, 0), []byte{1, 2, 3}, []byte{0, 0, 1})},
		{"crop it", file(header(65536, 65536, 8, 0, 0), nil, nil)},
	} {
		if _, err := Read(bytes.NewReader(c.data), false); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("want %q, got %v", c.want, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(header(2, 2, 8, 0, 0), []byte{}, []byte{0, 1, 2, 4, 3, 4})
	f.Add(header(3, 1, 2, 3, 1), []byte{1, 2, 3}, make([]byte, 12))
	f.Fuzz(func(t *testing.T, header, palette, rows []byte) {
		whole := file(header, palette, rows)
		for _, data := range [][]byte{whole, append(whole[:8:8], rows...)} {
			if greys, width, err := decode(bytes.NewReader(data)); err == nil && (len(greys) == 0 || len(greys) > mostPixels || len(greys)%width != 0) {
				t.Errorf("%d pixels in rows of %d", len(greys), width)
			}
		}
	})
}
