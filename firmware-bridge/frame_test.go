package bridge

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// randomFrame favours the sizes and contents at which COBS has its edges.
func randomFrame(random *rand.Rand) Frame {
	sizes := []int{random.IntN(20), 240 + random.IntN(20), 495 + random.IntN(20), random.IntN(MaxPayload), MaxPayload}
	f := Frame{Type: Type(1 + random.IntN(255)), Seq: uint16(random.Uint32()), Payload: make([]byte, sizes[random.IntN(len(sizes))])}
	zeros := []float64{0, 0.004, 0.5, 1}[random.IntN(4)]
	for i := range f.Payload {
		if random.Float64() >= zeros {
			f.Payload[i] = byte(1 + random.IntN(255))
		}
	}
	return f
}

// decodeAll feeds pieces of a size. It gives a frame of type 0 for each that is corrupt.
func decodeAll(wire []byte, size int) (frames []Frame) {
	var d Decoder
	for piece := range slices.Chunk(wire, size) {
		d.Feed(piece, func(f Frame, _ error) { frames = append(frames, Frame{f.Type, f.Seq, append([]byte{}, f.Payload...)}) })
	}
	return frames
}

func TestPublishedCOBSExamples(t *testing.T) {
	count := func(from, to int) (all []byte) {
		for b := from; b <= to; b++ {
			all = append(all, byte(b))
		}
		return all
	}
	for _, c := range [][2][]byte{
		{{0}, {1, 1}},
		{{0x11, 0x22, 0, 0x33}, {3, 0x11, 0x22, 2, 0x33}},
		{{0x11, 0, 0, 0}, {2, 0x11, 1, 1, 1}},
		{count(1, 254), append([]byte{0xff}, count(1, 254)...)},
		{count(1, 255), slices.Concat([]byte{0xff}, count(1, 254), []byte{2, 0xff})},
		{append(count(2, 255), 0), slices.Concat([]byte{0xff}, count(2, 255), []byte{1, 1})},
	} {
		if got := appendCOBS(nil, c[0]); !bytes.Equal(got, c[1]) || !bytes.Equal(decodeCOBS(got), c[0]) {
			t.Errorf("%x is not %x", c[0], c[1])
		}
	}
}

// The frame is the README's example, and must never change.
func TestVersion1OnTheWire(t *testing.T) {
	wire := Frame{Type: TypeSet, Seq: 2, Payload: Setting{Key: 1, Value: 500}.Append(nil)}.Append(nil)
	if got := fmt.Sprintf("% x", wire); got != "00 04 01 84 02 02 01 03 f4 01 01 05 14 6d 4e b6 00" {
		t.Error(got)
	}
}

func TestDamageCostsOnlyTheFrameThatItIsIn(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		before, hit, after := randomFrame(random), randomFrame(random), randomFrame(random)
		wire := hit.Append(nil)
		at, noise := random.IntN(len(wire)), make([]byte, random.IntN(3)*random.IntN(5000))
		for i := range noise {
			noise[i] = byte(random.IntN(256))
		}
		wire = slices.Replace(wire, at, min(at+random.IntN(9), len(wire)), noise...)
		got := decodeAll(after.Append(append(before.Append(nil), wire...)), 1+random.IntN(600))
		sound := slices.DeleteFunc(got, func(f Frame) bool { return f.Type == 0 || reflect.DeepEqual(f, hit) })
		if !reflect.DeepEqual(sound, []Frame{before, after}) {
			t.Fatalf("got %d frames", len(sound))
		}
	}
}

func FuzzFrames(f *testing.F) {
	f.Add(Frame{Type: TypeChannel, Payload: []byte{0, 1}}.Append(nil), uint8(2))
	f.Add(Channel{Count: 1, Format: Int16, Scale: 1, Name: "x"}.Append(nil), uint8(0))
	f.Fuzz(func(t *testing.T, data []byte, size uint8) {
		frame := Frame{Type: TypeLog, Payload: append([]byte{}, data[:min(len(data), MaxPayload)]...)}
		if got := decodeAll(frame.Append(slices.Clone(data)), int(size)+1); !reflect.DeepEqual(got[len(got)-1], frame) {
			t.Errorf("got %v", got)
		}
		if c, err := ParseChannel(data); err == nil && !bytes.HasPrefix(data, c.Append(nil)) {
			t.Errorf("got %+v", c)
		}
		if s, err := ParseSamples(data); err == nil && len(s.AppendColumn(nil, Float32, 0, 1, 1, 0)) != len(s.Rows)/4 {
			t.Errorf("got %+v", s)
		}
		if _, err := ParseReply(data); (err == nil) != (len(data) >= 3) {
			t.Error(err)
		}
	})
}
