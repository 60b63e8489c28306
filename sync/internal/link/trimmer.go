package link

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync/atomic"
	"time"
)

var errNotMQTT = errors.New("what the broker sends is not MQTT")

// A trimmer cuts the payload of an incoming message that is too long, without holding it. If the
// connection were dropped instead, a retained message would keep a gateway off its broker for good.
type trimmer struct {
	net.Conn
	in      *bufio.Reader
	largest int
	// silence, if not zero, is how long the rest of a packet is waited for after each part.
	silence time.Duration

	header     []byte // of the present packet, as it is to be read
	pass, skip int    // bytes of its body to hand on, and then to drop
	busy       atomic.Pointer[time.Time]
}

func newTrimmer(conn net.Conn, largest int) *trimmer {
	return &trimmer{Conn: conn, in: bufio.NewReaderSize(conn, 1024), largest: largest}
}

// lastBusy returns when part of a long packet last came.
func (t *trimmer) lastBusy() time.Time {
	if at := t.busy.Load(); at != nil {
		return *at
	}
	return time.Time{}
}

// hearPart moves the deadline on, so that a long message may take as long as a slow link needs.
func (t *trimmer) hearPart() {
	now := time.Now()
	if t.busy.Store(&now); t.silence > 0 {
		_ = t.SetReadDeadline(now.Add(t.silence)) // if it is closed, the reading says so
	}
}

func (t *trimmer) Read(buffer []byte) (int, error) {
	if len(t.header)+t.pass == 0 {
		if err := t.next(); err != nil {
			return 0, err
		}
	}
	if len(t.header) > 0 {
		n := copy(buffer, t.header)
		t.header = t.header[n:]
		return n, nil
	}
	n, err := t.in.Read(buffer[:min(len(buffer), t.pass)])
	if t.pass -= n; t.pass > 0 {
		t.hearPart()
	}
	return n, err
}

// next drops the rest of the last packet, and reads the start of another.
func (t *trimmer) next() error {
	for t.skip > 0 {
		n, err := t.in.Discard(min(t.skip, 4096))
		if t.skip -= n; err != nil {
			return err
		}
		t.hearPart()
	}
	first, err := t.in.ReadByte()
	if err != nil {
		return err
	}
	const publish, longestPacket, longestOther = 3, 1<<28 - 1, 64 << 10
	length, err := binary.ReadUvarint(t.in)
	if err != nil || length > longestPacket || first>>4 != publish && length > longestOther {
		return errors.Join(err, errNotMQTT)
	}
	if t.pass = int(length); first>>4 == publish && t.pass > 2 {
		topic, err := t.in.Peek(2)
		if err != nil {
			return errors.Join(err, io.ErrUnexpectedEOF)
		}
		before := 2 + int(binary.BigEndian.Uint16(topic))
		if first&6 != 0 {
			before += 2 // its ID
		}
		t.pass = min(t.pass, before+t.largest+1)
	}
	t.skip, t.header = int(length)-t.pass, binary.AppendUvarint([]byte{first}, uint64(t.pass))
	return nil
}
