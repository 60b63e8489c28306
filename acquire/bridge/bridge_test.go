package bridge

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"wearline/acquire/acquiretest"
	"wearline/acquire/serialport"
	protocol "wearline/firmware-bridge"
	"wearline/firmware-bridge/bridgetest"
)

// A device has x and y at 1 kHz, in which x counts the rows, and t at any time.
type device struct {
	seq           uint16
	layout, row   uint32
	scale         float32
	micros, apart uint64 // of the next row, and between rows
}

func newDevice() *device { return &device{layout: 1, scale: 1, micros: 3600e6, apart: 1000} }

func (d *device) frame(kind protocol.Type, payload []byte) []byte {
	d.seq++
	return protocol.Frame{Type: kind, Seq: d.seq - 1, Payload: payload}.Append(nil)
}

func (d *device) describe() (wire []byte) {
	for i, c := range []protocol.Channel{
		{Name: "y", Format: protocol.Int16, Rate: 1000, Scale: 1},
		{Name: "x", Unit: "g", Format: protocol.Int16, Rate: 1000, Scale: d.scale, Min: -2048, Max: 2047},
		{Name: "t", Stream: 1, Format: protocol.Uint16, Scale: 0.1, Offset: -40},
	} {
		c.Layout, c.Index, c.Count = d.layout, uint8(i), 3
		wire = append(wire, d.frame(protocol.TypeChannel, c.Append(nil))...)
	}
	return wire
}

func (d *device) boot() []byte { return append(d.frame(protocol.TypeBoot, nil), d.describe()...) }

func (d *device) rows(count int) []byte {
	s := protocol.Samples{Layout: d.layout, First: d.row, Micros: d.micros}
	for range count {
		s.Rows = binary.LittleEndian.AppendUint16(append(s.Rows, 0, 0), uint16(d.row))
		d.row, d.micros = d.row+1, d.micros+d.apart
	}
	return d.frame(protocol.TypeSamples, s.Append(nil))
}

// A session is a link, with what it has delivered and sent.
type session struct {
	*link
	*acquiretest.Sink
	sent bytes.Buffer
	now  time.Time
}

func newSession(config Config) *session {
	s := &session{Sink: &acquiretest.Sink{}, now: time.Now()}
	s.link = newLink(config, &s.sent, s.Sink)
	return s
}

// play gives the link each piece a second after the last, and returns the commands that it sent.
func (s *session) play(pieces ...[]byte) (commands []protocol.Frame) {
	for _, piece := range pieces {
		s.now = s.now.Add(time.Second)
		_ = s.take(piece, s.now) // it stays in the link
	}
	new(protocol.Decoder).Feed(s.sent.Next(1<<20), func(f protocol.Frame, _ error) {
		commands = append(commands, protocol.Frame{Type: f.Type, Seq: f.Seq})
	})
	return commands
}

func (s *session) expect(t *testing.T, want string, rejected ...string) {
	t.Helper()
	if got := fmt.Sprint(s.Rows().Values, s.Gaps()); got != want || !slices.EqualFunc(s.Rejected(), rejected, strings.Contains) {
		t.Errorf("got %s, %q\nwant %s, %q", got, s.Rejected(), want, rejected)
	}
}

func TestStreamsAtTwoRates(t *testing.T) {
	d, s := newDevice(), newSession(Config{Channels: []string{"t", "x"}})
	d.scale = 0.001
	s.play(d.rows(2)[5:], d.rows(2), d.describe(), d.rows(2),
		d.frame(protocol.TypeSamples, protocol.Samples{Layout: 1, Stream: 1, Micros: 7200e6, Rows: []byte{100, 0}}.Append(nil)),
		d.frame(0x7f, nil), d.frame(protocol.TypeLog, []byte("hot\n")), d.rows(1))
	s.expect(t, "[[-30] [0.004 0.005 0.006]] [{0 false 0} {2 false 0}]", `the device says "hot\n"`)
	if rows := s.Rows(); fmt.Sprintf("%.8f %.3v", rows.Times, rows.Channels[1]) != "[1.00000111 1.00000139 2.00000000 1.00000167] {g 1e+03 -2.05 2.05}" {
		t.Errorf("got %v", rows)
	}
}

func TestAfterCorruptBytesTheNextFrameIsReadAndTheLossCounted(t *testing.T) {
	for at := range len(newDevice().rows(3)) {
		d, s := newDevice(), newSession(Config{Channels: []string{"x"}})
		boot, before, hit, after := d.boot(), d.rows(2), d.rows(3), d.rows(2)
		hit[at] ^= 0x10
		s.play(slices.Concat(boot, before, hit, after))
		s.expect(t, "[[0 1 5 6]] [{0 false 0} {2 true 3}]", slices.Repeat([]string{"corrupt"}, max(len(s.Rejected()), 1))...)
		if times := s.Rows().Times; math.Abs((times[2]-times[0])*3600-0.005) > 1e-9 {
			t.Errorf("the times are %v", times)
		}
	}
}

func TestOtherGaps(t *testing.T) {
	d, s := newDevice(), newSession(Config{Channels: []string{"x"}})
	d.row, d.seq = math.MaxUint32-1, math.MaxUint16-4
	s.play(d.boot(), d.rows(2), d.rows(1)) // both counters wrap
	d.rows(4)
	s.play(d.rows(1))
	d.row += 10 // the device's own buffer overran
	s.play(d.rows(1))
	d.micros += 60e6
	s.play(d.rows(1))
	d = newDevice()
	d.boot()
	s.play(d.rows(1))
	s.expect(t, "[[-2 -1 0 5 16 17 0]] [{0 false 0} {3 true 4} {4 true 10} {5 true 0} {6 false 0}]", "1 frames were lost")
}

func TestSamplesAreNeverReadByAnOldDescription(t *testing.T) {
	d, s := newDevice(), newSession(Config{Channels: []string{"x"}})
	s.play(d.boot(), d.rows(2))
	d.layout, d.scale = 2, 10
	if commands := s.play(d.rows(2)); commands[len(commands)-1].Type != protocol.TypeDescribe {
		t.Errorf("it sent %v", commands)
	}
	s.play(d.describe(), d.rows(1))
	s.expect(t, "[[0 1 40]] [{0 false 0} {2 false 0}]", "have changed")
}

func TestTheClockIsBelievedOverTheRate(t *testing.T) {
	d, s := newDevice(), newSession(Config{Channels: []string{"x"}})
	d.apart = 1100
	s.play(d.boot())
	for range 100 {
		s.play(d.rows(50))
	}
	if rate := s.Rows().Channels[0].Rate; math.Abs(rate-909.09) > 0.01 || len(s.Rejected()) != 1 || len(s.Gaps()) != 1 {
		t.Errorf("got %g, %q, %v", rate, s.Rejected(), s.Gaps())
	}
}

func TestCommandsAreSentUntilAnsweredAndAgainAfterAReboot(t *testing.T) {
	d, s := newDevice(), newSession(Config{Channels: []string{"x"}, Settings: []protocol.Setting{{Key: 1, Value: 500}}})
	reply := func(seq, status byte) []byte { return d.frame(protocol.TypeReply, []byte{seq, 0, status}) }
	expect := func(commands []protocol.Frame, want string) {
		t.Helper()
		if got := fmt.Sprint(commands); got != want {
			t.Errorf("it sent %s, want %s", got, want)
		}
	}
	expect(s.play(nil), "[{132 1 []} {130 2 []} {129 0 []}]")
	expect(s.play(append(d.boot(), reply(2, 0)...)), "[{132 1 []}]")
	expect(s.play(slices.Concat(d.boot(), reply(1, 0)), d.boot(), d.rows(1)), "[]")
	d = newDevice()
	expect(s.play(d.boot()), "[{132 3 []} {130 4 []}]")
	if s.play(reply(3, 1)); !strings.Contains(fmt.Sprint(s.err), "refused 500 for setting 1") {
		t.Error(s.err)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	s := newSession(Config{Channels: []string{"z"}})
	if s.play(newDevice().boot()); fmt.Sprint(s.err) != `the device has no channel "z": it has ["y" "x" "t"]` {
		t.Error(s.err)
	}
	s = newSession(Config{Channels: []string{"x"}})
	s.play(slices.Repeat([][]byte{bytes.Repeat([]byte("1,2\n"), 1000)}, 6)...)
	s.expect(t, "[] []", "check the baud rate")
}

func TestTheExampleFirmwareTakesASetting(t *testing.T) {
	port := filepath.Join(t.TempDir(), "uno")
	bridgetest.RunUno(t, acquiretest.Plug(t, port).File)
	source, err := New(Config{Port: serialport.Settings{Path: port}, Channels: []string{"a0", "a1"}, Settings: []protocol.Setting{{Key: 1, Value: 400}}})
	if err != nil {
		t.Fatal(err)
	}
	sink := new(acquiretest.Sink).Run(t, source)
	for rows := 1; sink.AwaitRows(t, rows).Channels[0].Rate != 400; rows++ {
		if rows > 20000 {
			t.Fatal("the rate never changed")
		}
	}
	from := len(sink.Rows().Times)
	rows := sink.AwaitRows(t, from+400)
	// Samples of a 50 Hz sine that are 10 ms apart mirror one another.
	for i := from; i < from+396; i++ {
		if a0 := rows.Values[0]; math.Abs(a0[i]+a0[i+4]-5) > 0.03 || math.Abs(rows.Values[1][i]-1.25) > 0.01 || slices.Max(a0[i:]) > 3.51 {
			t.Fatalf("row %d: %.3f, with the gaps %v and %q", i, a0[i:i+5], sink.Gaps(), sink.Rejected())
		}
	}
}

func FuzzLink(f *testing.F) {
	f.Add(uint8(protocol.TypeSamples), protocol.Samples{Layout: 1, Rows: make([]byte, 8)}.Append(nil), []byte{1})
	f.Add(uint8(protocol.TypeChannel), protocol.Channel{Count: 1, Format: 1, Scale: 1, Name: "x"}.Append(nil), protocol.Samples{Rows: []byte{1, 2}}.Append(nil))
	// The payloads are framed here, since no mutation would pass the checksum.
	f.Fuzz(func(t *testing.T, kind uint8, first, second []byte) {
		d, sink := newDevice(), &acquiretest.Sink{}
		wire := slices.Concat(d.boot(), d.rows(2), d.frame(protocol.Type(kind), first), d.frame(protocol.TypeSamples, second), d.rows(2))
		_ = newLink(Config{Channels: []string{"x"}}, io.Discard, sink).take(wire, time.Now())
		Recognise(wire)
		rows := sink.Rows()
		if len(rows.Values[0]) != len(rows.Times) || slices.ContainsFunc(rows.Times, func(v float64) bool { return !(math.Abs(v) < 1e12) }) {
			t.Errorf("got %v", rows)
		}
	})
}
