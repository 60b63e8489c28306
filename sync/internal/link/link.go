package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

const (
	connectTimeout = 15 * time.Second
	// patience lets a window of messages cross a link of 20 kbit/s.
	patience = 60 * time.Second
	// A ping's answer can be stuck for minutes behind a model, so Await judges the link long before silence does.
	keepAlive, longestSilence = time.Minute, 15 * time.Minute
	// Farewell is how long a connection stays open after its context has ended.
	Farewell = time.Second
	parting  = 250 * time.Millisecond
)

// Options adjust one connection.
type Options struct {
	// WillTopic, if set, gets Will at QoS 1 when the connection breaks.
	WillTopic  string
	Will       []byte
	RetainWill bool
	// Receive takes each message, and must not block for long. It may be nil.
	Receive func(Message)
	// Largest is the most of a payload that is kept. A longer one arrives cut to one byte more.
	Largest int
	// Durable has the broker keep messages while the client is away, until each is acknowledged by hand.
	Durable bool
}

// A Message is one that has come.
type Message struct {
	Topic    string
	Payload  []byte
	Retained bool
	// Ack acknowledges it, which on a connection that is not durable is done already.
	Ack func()
}

// A Conn is one connection of MQTT 3.1.1, on paho's packets. It does not reconnect, and keeps nothing
// to send again. That is most of what paho's client does, for 260 kB of the binary.
type Conn struct {
	// Lost gives the reason that it has ended.
	Lost <-chan error

	wire    *trimmer
	hangUp  func(cause error) // it frees whatever is blocked on a stalled link
	gone    <-chan struct{}
	release func() bool

	writing     sync.Mutex
	sent, heard atomic.Pointer[time.Time] // the last packet

	mu      sync.Mutex
	lastID  uint16
	awaited map[uint16]*Token // nil once it has ended
}

// Connect returns once the broker has accepted. The connection must be dropped.
func Connect(ctx context.Context, config Config, options Options) (*Conn, error) {
	raw, err := config.dial(ctx)
	if err != nil {
		return nil, err
	}
	lost := make(chan error, 1)
	open, end := context.WithCancelCause(context.Background())
	c := &Conn{Lost: lost, gone: open.Done(), wire: newTrimmer(raw, options.Largest), awaited: map[uint16]*Token{}}
	c.hangUp = func(cause error) { end(cause); _ = raw.Close() }
	c.release = context.AfterFunc(ctx, func() { time.AfterFunc(Farewell+parting, func() { c.hangUp(ctx.Err()) }) })
	if err := c.logIn(config, options); err != nil {
		c.Drop()
		return nil, err
	}
	go c.ping()
	go func() {
		c.hangUp(c.listen(options))
		c.abandon(context.Cause(open))
		lost <- fmt.Errorf("connection lost: %w", context.Cause(open))
	}()
	return c, nil
}

func (c *Conn) logIn(config Config, options Options) error {
	hello := &packets.ConnectPacket{
		FixedHeader: packets.FixedHeader{MessageType: packets.Connect}, ProtocolName: "MQTT", ProtocolVersion: 4,
		ClientIdentifier: config.ClientID, CleanSession: !options.Durable, Keepalive: uint16(keepAlive / time.Second),
		UsernameFlag: config.Username != "", Username: config.Username, PasswordFlag: config.Username != "" && config.Password != "", Password: []byte(config.Password),
	}
	if options.WillTopic != "" {
		hello.WillFlag, hello.WillTopic, hello.WillMessage, hello.WillQos, hello.WillRetain = true, options.WillTopic, options.Will, 1, options.RetainWill
	}
	if err := c.write(hello); err != nil {
		return err
	}
	answer, err := c.read(connectTimeout)
	verdict, isVerdict := answer.(*packets.ConnackPacket)
	switch {
	case err != nil:
		return fmt.Errorf("the broker did not answer the login: %w", err)
	case !isVerdict:
		return errNotMQTT
	case verdict.ReturnCode != packets.Accepted:
		return cmp.Or(packets.ConnErrors[verdict.ReturnCode], errors.New("the broker refused the login"))
	}
	return nil
}

func (c *Conn) read(within time.Duration) (packets.ControlPacket, error) {
	c.wire.silence = within
	_ = c.wire.SetReadDeadline(time.Now().Add(within)) // if it is closed, the reading says so
	packet, err := packets.ReadPacket(c.wire)
	c.heard.Store(new(time.Now()))
	return packet, err
}

// write ends the connection if it fails, since part of the packet may have gone.
func (c *Conn) write(packet packets.ControlPacket) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	_ = c.wire.SetWriteDeadline(time.Now().Add(patience)) // if it is closed, the writing says so
	err := packet.Write(c.wire)
	if c.sent.Store(new(time.Now())); err != nil {
		c.hangUp(err)
	}
	return err
}

// listen returns why no more can be read.
func (c *Conn) listen(options Options) error {
	for {
		packet, err := c.read(longestSilence)
		if err != nil {
			return err
		}
		switch p := packet.(type) {
		case *packets.PingrespPacket:
		case *packets.PubackPacket:
			c.settle(p.MessageID, nil)
		case *packets.SubackPacket:
			c.settle(p.MessageID, p.ReturnCodes)
		case *packets.PublishPacket:
			c.deliver(p, options)
		default:
			return errNotMQTT
		}
	}
}

func (c *Conn) deliver(p *packets.PublishPacket, options Options) {
	m := Message{p.TopicName, p.Payload, p.Retain, sync.OnceFunc(func() {
		if p.Qos > 0 {
			_ = c.write(&packets.PubackPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Puback}, MessageID: p.MessageID}) // Lost tells of a failure
		}
	})}
	if options.Receive != nil {
		options.Receive(m)
	}
	if !options.Durable {
		m.Ack()
	}
}

// ping keeps the connection alive while nothing goes one way or the other.
func (c *Conn) ping() {
	var pinged time.Time
	for checks := time.Tick(keepAlive / 12); ; {
		select {
		case <-c.gone:
			return
		case now := <-checks:
			if now.Sub(*c.sent.Load()) >= keepAlive || min(now.Sub(*c.heard.Load()), now.Sub(pinged)) >= keepAlive {
				pinged, _ = now, c.write(packets.NewControlPacket(packets.Pingreq)) // Lost tells of a failure
			}
		}
	}
}

var errClosed = errors.New("it has been closed")

// Drop ends the connection, so that the broker publishes the will, unless it was closed first.
func (c *Conn) Drop() {
	c.release()
	c.hangUp(errClosed)
}

// Close ends the connection politely.
func (c *Conn) Close() {
	defer time.AfterFunc(parting, c.Drop).Stop()
	_ = c.write(packets.NewControlPacket(packets.Disconnect)) // if it fails, the connection is gone
	<-c.gone                                                  // as it is once the broker has read that
	c.Drop()
}
