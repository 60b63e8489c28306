package mqtt

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// A Broker is where the sensors publish.
type Broker struct {
	// Address is a host and a port.
	Address string
	// TLS is nil for a plain connection.
	TLS                *tls.Config
	Username, Password string
}

// A Message is one that was received.
type Message struct {
	Topic   string
	Payload []byte
	// Retained says that the broker had kept it, so it may be of any age.
	Retained bool
	// Dropped counts the messages before it that came faster than they could be taken.
	Dropped int64
}

const (
	patience       = 15 * time.Second
	keepAlive      = 30 * time.Second
	largestMessage = 1 << 20
	queueLength    = 256
)

func (b Broker) dial(ctx context.Context) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: patience}
	if b.TLS != nil {
		return (&tls.Dialer{NetDialer: dialer, Config: b.TLS}).DialContext(ctx, "tcp", b.Address)
	}
	return dialer.DialContext(ctx, "tcp", b.Address)
}

// Listen subscribes to some topic filters, and calls take for each message until ctx or the
// connection ends. It publishes nothing.
func (b Broker) Listen(ctx context.Context, filters []string, take func(Message)) error {
	conn, err := b.dial(ctx)
	if err != nil {
		return err
	}
	hangUp := func() { _ = conn.Close() } // it ends the reading
	defer context.AfterFunc(ctx, hangUp)()
	defer hangUp()
	send := func(packet packets.ControlPacket) error {
		return errors.Join(conn.SetWriteDeadline(time.Now().Add(patience)), packet.Write(conn))
	}

	// The reading goes on by itself, since the broker drops a client that is slow.
	s := &subscriber{conn: conn, filters: filters, accepted: make(chan struct{}, 1), queue: make(chan Message, queueLength)}
	lost := make(chan error, 1)
	go func() { lost <- s.read() }()
	err = send(&packets.ConnectPacket{
		FixedHeader: packets.FixedHeader{MessageType: packets.Connect}, ProtocolName: "MQTT", ProtocolVersion: 4,
		ClientIdentifier: "wearline-" + rand.Text()[:12], CleanSession: true, Keepalive: uint16(keepAlive / time.Second),
		UsernameFlag: b.Username != "", Username: b.Username, PasswordFlag: b.Username != "" && b.Password != "", Password: []byte(b.Password),
	})
	for pings := time.Tick(keepAlive); err == nil && ctx.Err() == nil; {
		select {
		case <-s.accepted:
			err = send(&packets.SubscribePacket{FixedHeader: packets.FixedHeader{MessageType: packets.Subscribe, Qos: 1}, MessageID: 1, Topics: filters, Qoss: make([]byte, len(filters))})
		case message := <-s.queue:
			take(message)
		case <-pings:
			err = send(packets.NewControlPacket(packets.Pingreq))
		case err = <-lost:
			for range len(s.queue) {
				take(<-s.queue)
			}
		}
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("%s: %w", b.Address, err)
}

// A subscriber is the reading side of a connection of MQTT 3.1.1.
type subscriber struct {
	conn     net.Conn
	filters  []string
	accepted chan struct{}
	queue    chan Message
}

// read returns why no more can be.
func (s *subscriber) read() error {
	in, silence, failure := bufio.NewReader(s.conn), patience, "the broker did not answer"
	for dropped := int64(0); ; {
		_ = s.conn.SetReadDeadline(time.Now().Add(silence)) // if it is closed, the reading says so
		packet, err := packets.ReadPacketWithLimit(in, largestMessage)
		if err != nil {
			return fmt.Errorf("%s: %w", failure, err)
		}
		switch p := packet.(type) {
		case *packets.ConnackPacket:
			if p.ReturnCode != packets.Accepted || len(s.accepted) > 0 {
				return cmp.Or(packets.ConnErrors[p.ReturnCode], errors.New("the broker refused the login"))
			}
			s.accepted <- struct{}{}
		case *packets.SubackPacket:
			for i, filter := range s.filters {
				if i >= len(p.ReturnCodes) || p.ReturnCodes[i] > 2 {
					return fmt.Errorf("the broker refused the subscription to %s", filter)
				}
			}
			silence, failure = keepAlive+patience, "the connection was lost"
		case *packets.PublishPacket:
			select {
			case s.queue <- Message{p.TopicName, bytes.TrimPrefix(p.Payload, []byte("\ufeff")), p.Retain, dropped}:
				dropped = 0
			default:
				dropped++
			}
		}
	}
}
