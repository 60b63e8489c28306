package mqtt

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"sync/atomic"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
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
	hangUp := func() { _ = conn.Close() } // it frees whatever paho is blocked on
	defer context.AfterFunc(ctx, hangUp)()
	defer hangUp()

	// A handler that waited would hold up paho's pings.
	queue, lost := make(chan Message, queueLength), make(chan error, 1)
	var dropped atomic.Int64
	options := paho.NewClientOptions().AddBroker("tcp://" + b.Address).
		SetCustomOpenConnectionFn(func(*url.URL, paho.ClientOptions) (net.Conn, error) { return conn, nil }).
		SetProtocolVersion(4).SetClientID("wearline-" + rand.Text()[:12]).SetUsername(b.Username).SetPassword(b.Password).
		SetAutoReconnect(false).SetConnectTimeout(patience).SetWriteTimeout(patience).
		SetConnectionLostHandler(func(_ paho.Client, err error) { lost <- err }).
		SetDefaultPublishHandler(func(_ paho.Client, m paho.Message) {
			message := Message{Topic: m.Topic(), Payload: bytes.TrimPrefix(m.Payload(), []byte("\ufeff")), Retained: m.Retained(), Dropped: dropped.Swap(0)}
			select {
			case queue <- message:
			default:
				dropped.Add(message.Dropped + 1)
			}
		})
	options.SetMaxIncomingPacketSize(largestMessage)
	client := paho.NewClient(options)
	if token := client.Connect(); token.Wait() && token.Error() != nil {
		return fmt.Errorf("%s: %w", b.Address, token.Error())
	}
	defer client.Disconnect(250)
	if err := subscribe(ctx, client, filters); err != nil {
		return fmt.Errorf("%s: %w", b.Address, err)
	}
	for {
		select {
		case message := <-queue:
			take(message)
		case err := <-lost:
			return fmt.Errorf("%s: the connection was lost: %w", b.Address, err)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func subscribe(ctx context.Context, client paho.Client, filters []string) error {
	qualities := map[string]byte{}
	for _, filter := range filters {
		qualities[filter] = 0
	}
	token := client.SubscribeMultiple(qualities, nil)
	select {
	case <-token.Done():
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(patience):
		return errors.New("the broker did not answer the subscription")
	}
	// Paho takes a refusal for a success.
	const refused = 0x80
	for filter, code := range token.(*paho.SubscribeToken).Result() {
		if code == refused {
			return fmt.Errorf("the broker refused the subscription to %s", filter)
		}
	}
	return token.Error()
}
