package link

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

func trim(stream []byte, largest int) *trimmer {
	return &trimmer{in: bufio.NewReader(iotest.HalfReader(bytes.NewReader(stream))), largest: largest}
}

func TestOnlyALongPayloadIsCut(t *testing.T) {
	sizes := []int{0, 200, 201, 202, 1 << 20, 5}
	var stream bytes.Buffer
	for i, size := range sizes {
		p := packets.NewControlPacket(packets.Publish).(*packets.PublishPacket)
		p.TopicName, p.Qos, p.MessageID, p.Payload = "a/b", byte(i%2), 7, []byte(strings.Repeat("x", size))
		if p.Write(&stream) != nil || packets.NewControlPacket(packets.Pingresp).Write(&stream) != nil {
			t.Fatal("the packets were not written")
		}
	}
	trimmed := trim(stream.Bytes(), 200)
	for _, size := range sizes {
		p, err := packets.ReadPacket(trimmed)
		if _, pingErr := packets.ReadPacket(trimmed); err != nil || pingErr != nil {
			t.Fatal(err, pingErr)
		}
		if got := p.(*packets.PublishPacket); got.TopicName != "a/b" || string(got.Payload) != strings.Repeat("x", min(size, 201)) {
			t.Errorf("%d bytes became %d", size, len(got.Payload))
		}
	}
}

func TestAMessageThatKeepsComingIsNoSilence(t *testing.T) {
	const silence, parts = 500 * time.Millisecond, 15
	ours, theirs := net.Pipe()
	defer func() { _ = ours.Close() }()
	go func() {
		_, _ = theirs.Write([]byte{0x30, 3 + parts, 0, 1, 'a'})
		for range parts {
			time.Sleep(silence / 10)
			_, _ = theirs.Write([]byte("x"))
		}
	}()
	if _, err := (&Conn{wire: newTrimmer(ours, parts)}).read(silence); err != nil {
		t.Error(err)
	}
}

func FuzzTrimmer(f *testing.F) {
	f.Add([]byte("\x32\x0a\x00\x01a\x00\x07hello\xd0\x00"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		if got, _ := io.ReadAll(trim(stream, 2)); len(got) > len(stream) {
			t.Errorf("%x grew to %x", stream, got)
		}
	})
}
