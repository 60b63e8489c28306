package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/url"
	"sync"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

const (
	connectTimeout = 15 * time.Second
	// patience lets a window of messages cross a link of 20 kbit/s.
	patience = 60 * time.Second
	// Farewell is how long a connection stays open after its context has ended.
	Farewell = time.Second
)

// Options adjust one connection.
type Options struct {
	// WillTopic, if set, gets Will at QoS 1 when the connection breaks.
	WillTopic  string
	Will       []byte
	RetainWill bool
	// Receive takes each message, and must not block for long. It may be nil.
	Receive func(mqtt.Message)
	// Largest is the most of a payload that is kept. A longer one arrives cut to one byte more.
	Largest int
	// Durable has the broker keep messages while the client is away, until each is acknowledged by hand.
	Durable bool
}

// A Conn is one connection. It does not reconnect.
type Conn struct {
	mqtt.Client
	// Lost gives the reason that it has ended.
	Lost <-chan error

	wire    *trimmer
	gone    chan struct{} // closed once nothing more can be sent
	release func() bool
}

// Connect returns once the broker has accepted. The connection must be dropped.
func Connect(ctx context.Context, config Config, options Options) (*Conn, error) {
	raw, err := config.dial(ctx)
	if err != nil {
		return nil, err
	}
	lost, gone := make(chan error, 1), make(chan struct{})
	// Hanging up frees whatever is blocked on a stalled link.
	hangUp := sync.OnceFunc(func() { _ = raw.Close(); close(gone) })
	c := &Conn{Lost: lost, gone: gone, wire: newTrimmer(raw, options.Largest)}
	c.release = context.AfterFunc(ctx, func() { time.AfterFunc(Farewell+250*time.Millisecond, hangUp) })

	// A ping's answer can be stuck for minutes behind a model, so Await judges the link instead.
	settings := mqtt.NewClientOptions().SetLogger(slog.New(slog.DiscardHandler)).AddBroker(config.Broker.String()).
		SetCustomOpenConnectionFn(func(*url.URL, mqtt.ClientOptions) (net.Conn, error) { return c.wire, nil }).
		SetProtocolVersion(4).SetClientID(config.ClientID).SetUsername(config.Username).SetPassword(config.Password).
		SetCleanSession(!options.Durable).SetAutoAckDisabled(options.Durable).
		SetAutoReconnect(false).SetConnectTimeout(connectTimeout).SetWriteTimeout(patience).
		SetKeepAlive(time.Minute).SetPingTimeout(15 * time.Minute).
		SetConnectionLostHandler(func(_ mqtt.Client, err error) {
			lost <- fmt.Errorf("connection lost: %w", err)
			hangUp()
		}).
		SetDefaultPublishHandler(func(_ mqtt.Client, m mqtt.Message) {
			if options.Receive != nil {
				options.Receive(m)
			}
		})
	if options.WillTopic != "" {
		settings.SetBinaryWill(options.WillTopic, options.Will, 1, options.RetainWill)
	}
	c.Client = mqtt.NewClient(settings)
	if token := c.Connect(); token.Wait() && token.Error() != nil {
		c.release()
		hangUp()
		return nil, token.Error()
	}
	return c, nil
}

// Publish is paho's, which by itself blocks for its whole time-out if the connection is lost at that moment.
func (c *Conn) Publish(topic string, quality byte, retained bool, payload any) mqtt.Token {
	queued := make(chan mqtt.Token, 1)
	go func() { queued <- c.Client.Publish(topic, quality, retained, payload) }()
	select {
	case token := <-queued:
		return token
	case <-c.gone:
		return unsent(c.gone)
	}
}

// An unsent is the token of a message that had no connection. Its channel is closed.
type unsent chan struct{}

func (unsent) Wait() bool                     { return true }
func (unsent) WaitTimeout(time.Duration) bool { return true }
func (u unsent) Done() <-chan struct{}        { return u }
func (unsent) Error() error                   { return mqtt.ErrNotConnected }

// Drop ends the connection, so that the broker publishes the will, unless it was disconnected first.
func (c *Conn) Drop() {
	c.release()
	_ = c.wire.Close()
	// Paho does not notice a connection that was closed under it, and would leave its goroutines behind.
	c.Disconnect(250)
}

// Close ends the connection politely.
func (c *Conn) Close() {
	c.Disconnect(250)
	c.Drop()
}

// ErrStalled is that of a broker that has gone quiet.
var ErrStalled = errors.New("the broker has stopped acknowledging")

// Heard returns when part of a long message last came, or a given time if that is later.
func (c *Conn) Heard(since time.Time) time.Time {
	if busy := c.wire.lastBusy(); busy.After(since) {
		return busy
	}
	return since
}

// Deadline returns when to give up on what was sent at a time. It moves on while a long message is coming.
func (c *Conn) Deadline(sent time.Time) time.Time { return c.Heard(sent).Add(patience) }

// Await waits for a publication or a subscription to be acknowledged.
func (c *Conn) Await(ctx context.Context, token mqtt.Token) error {
	for sent := time.Now(); time.Now().Before(c.Deadline(sent)); {
		select {
		case <-token.Done():
			return token.Error()
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Second):
		}
		if !c.IsConnectionOpen() {
			return errors.New("connection lost")
		}
	}
	return ErrStalled
}

// ErrRefused is in the error of a subscription that the broker has refused.
var ErrRefused = errors.New("the broker refused the subscription")

// Listen subscribes, and checks the answer, since paho takes a refusal for a success.
func (c *Conn) Listen(ctx context.Context, quality byte, filters ...string) error {
	qualities := map[string]byte{}
	for _, filter := range filters {
		qualities[filter] = quality
	}
	token := c.SubscribeMultiple(qualities, nil)
	if err := c.Await(ctx, token); err != nil {
		return err
	}
	for _, filter := range filters {
		if token.(*mqtt.SubscribeToken).Result()[filter] > 2 {
			return fmt.Errorf("%w to %s", ErrRefused, filter)
		}
	}
	return nil
}

// Keep runs one session after another until ctx ends. It tells of each failure that is news.
func Keep(ctx context.Context, config Config, complain func(error), session func() (connected bool, err error)) {
	const firstBackoff = 200 * time.Millisecond
	backoff, complaint := firstBackoff, ""
	for {
		started := time.Now()
		connected, err := session()
		if ctx.Err() != nil {
			return
		}
		if connected || err.Error() != complaint {
			complaint = err.Error()
			complain(err)
		}
		// A link that drops at once, as when two gateways share a name, is not a success.
		if connected && time.Since(started) > 10*time.Second {
			backoff = firstBackoff
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(backoff/2 + rand.N(backoff/2)): // so that a fleet does not return as one
		}
		backoff = min(backoff*3/2, cmp.Or(config.MaxBackoff, 30*time.Second))
	}
}
