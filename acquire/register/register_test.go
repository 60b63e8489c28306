package register

import (
	"encoding/hex"
	"fmt"
	"math"
	"testing"
)

func TestDecoding(t *testing.T) {
	for _, c := range []struct {
		bytes  string
		format Format
		want   string
	}{
		{"436e4000", Format{Type: "float32"}, "238.25"},
		{"4000436e", Format{Type: "float32", LowWordFirst: true}, "238.25"},
		{"6e430040", Format{Type: "float32", LowByteFirst: true}, "238.25"},
		{"00406e43", Format{Type: "float32", LowWordFirst: true, LowByteFirst: true}, "238.25"},
		{"3dcccccd", Format{Type: "float32"}, "0.1"},
		{"7f800000", Format{Type: "float32"}, "NaN"},
		{"000000000000c004", Format{Type: "float64", LowWordFirst: true}, "-2.5"},
		{"ff38", Format{Type: "int16", Scale: 0.5, Offset: 1}, "-99"},
		{"ff38", Format{Type: "uint16"}, "65336"},
		{"8000", Format{Type: "int16", Invalid: new(float64(0x8000))}, "NaN"},
		{"8000", Format{Type: "int16", Invalid: new(-32768.0)}, "NaN"},
		{"e480", Format{Type: "int16", Shift: 7, Scale: 0.5}, "-27.5"},
		{"1ff0", Format{Type: "int16", Bits: 13}, "-16"},
		{"0008", Format{Type: "uint16", Shift: 3, Bits: 1}, "1"},
		{"feffff", Format{Type: "int24", LowWordFirst: true, LowByteFirst: true}, "-2"},
		{"80", Format{Type: "int8", LowByteFirst: true}, "-128"},
		{"fffffffffffffffd", Format{Type: "int64"}, "-3"},
	} {
		data, _ := hex.DecodeString(c.bytes)
		if got := fmt.Sprint(c.format.Decode(data)); got != c.want || c.format.Check() != nil || c.format.Size() != len(data) {
			t.Errorf("%s as %+v: got %s, want %s", c.bytes, c.format, got, c.want)
		}
	}
}

func TestOnlyTheEndsOfTheRangeCountAsClipped(t *testing.T) {
	format := Format{Type: "uint16", Scale: -0.1, Offset: 3}
	c := format.Channel()
	for word, want := range map[[2]byte]bool{{0, 0}: false, {0xff, 0xfe}: false, {0xff, 0xff}: true} {
		if v := format.Decode(word[:]); (v <= c.Min || v >= c.Max) != want {
			t.Errorf("%x gives %v, in %+v", word, v, c)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add("int24", true, true, 3, 9, uint64(1))
	f.Add("float32", false, true, 0, 0, uint64(0x807f))
	f.Fuzz(func(t *testing.T, name string, words, bytes bool, shift, bits int, content uint64) {
		format := Format{Type: name, LowWordFirst: words, LowByteFirst: bytes, Shift: shift, Bits: bits}
		if format.Check() != nil {
			return
		}
		data, _ := hex.DecodeString(fmt.Sprintf("%016x", content))
		if v, c := format.Decode(data[:format.Size()]), format.Channel(); math.IsInf(v, 0) || c.Max > 0 && math.Abs(v) > 1.01*c.Max {
			t.Errorf("got %v, in %+v", v, c)
		}
	})
}
