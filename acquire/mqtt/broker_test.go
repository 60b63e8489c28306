package mqtt_test

import (
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"wearline/acquire/mqtt"
)

func TestWhatCameBeforeTheConnectionWasLostIsTaken(t *testing.T) {
	const accepted, message, count = "\x20\x02\x00\x00", "\x30\x04\x00\x01a1", 50
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	go func() {
		if conn, err := listener.Accept(); err == nil {
			_, _ = io.WriteString(conn, accepted+strings.Repeat(message, count))
			_ = conn.(*net.TCPConn).CloseWrite()
			_, _ = io.Copy(io.Discard, conn)
			_ = conn.Close()
		}
	}()
	taken := 0
	err = mqtt.Broker{Address: listener.Addr().String()}.Listen(t.Context(), []string{"a"}, func(mqtt.Message) {
		taken++
		time.Sleep(time.Millisecond)
	})
	if err == nil || taken != count {
		t.Errorf("%d were taken, and then: %v", taken, err)
	}
}
