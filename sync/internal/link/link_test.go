package link

import (
	"errors"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"wearline/sync/brokertest"
)

func connect(t *testing.T, address string, options Options) (*Conn, error) {
	t.Helper()
	broker, _ := ParseBroker(address)
	c, err := Connect(t.Context(), Config{Broker: broker, ClientID: t.Name()}, options)
	if err == nil {
		t.Cleanup(c.Drop)
	}
	return c, err
}

func TestAWillIsPublishedOnlyIfTheConnectionIsDropped(t *testing.T) {
	broker := brokertest.New(t).Start()
	wills := broker.Subscribe("will")
	for name, end := range map[string]func(*Conn){"closed": (*Conn).Close, "dropped": (*Conn).Drop} {
		t.Run(name, func(t *testing.T) {
			c, err := connect(t, broker.URL(), Options{WillTopic: "will", Will: []byte(name)})
			if err != nil {
				t.Fatal(err)
			}
			end(c)
			<-c.Lost
			if err := c.Await(t.Context(), c.Publish("a", 1, false, nil)); err == nil {
				t.Error("a message after the end counts as sent")
			}
		})
	}
	brokertest.Await(t, "the will", func() bool { return wills.Last("will") == "dropped" })
	if got := wills.Messages(); len(got) != 1 {
		t.Errorf("got %v", got)
	}
}

func TestIDsGoRoundAndPassOverOneThatIsInUse(t *testing.T) {
	c, err := connect(t, brokertest.New(t).Start().URL(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	stuck := &Token{done: make(chan struct{})}
	c.mu.Lock()
	c.lastID, c.awaited[1] = 65533, stuck
	c.mu.Unlock()
	for range 5 {
		if err := c.Await(t.Context(), c.Publish("a", 1, false, []byte("b"))); err != nil {
			t.Fatal(err)
		}
	}
	if c.lastID != 4 || stuck.Wait(0) {
		t.Errorf("the last ID is %d", c.lastID)
	}
}

// answering returns the address of a server that answers a login so, and hangs up after the next packet.
func answering(t *testing.T, answer string) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		if conn, err := listener.Accept(); err == nil {
			_, _ = packets.ReadPacket(conn)
			_, _ = conn.Write([]byte(answer))
			_, _ = packets.ReadPacket(conn)
			_ = conn.Close()
		}
	}()
	return "tcp://" + listener.Addr().String()
}

func TestALoginThatFailsSaysWhy(t *testing.T) {
	for answer, want := range map[string]string{"\x20\x02\x00\x05": "not Authorized", "\x20\x02\x00\x63": "refused", "\xd0\x00": "not MQTT"} {
		if _, err := connect(t, answering(t, answer), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", answer, err, want)
		}
	}
}

func TestWhatIsInFlightFailsWithTheConnection(t *testing.T) {
	c, err := connect(t, answering(t, "\x20\x02\x00\x00"), Options{})
	if err != nil {
		t.Fatal(err)
	}
	token := c.Publish("a", 1, false, []byte("b"))
	if err := c.Await(t.Context(), token); err == nil || errors.Is(err, ErrStalled) || token.Wait(time.Hour) {
		t.Errorf("got %v", err)
	}
}
