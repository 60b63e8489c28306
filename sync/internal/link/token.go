package link

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// A Token stands for what has been sent, until the broker acknowledges it or the connection ends.
type Token struct {
	done   chan struct{}
	err    error
	grants []byte // of a subscription, for each filter
}

// Done is closed once there is an outcome.
func (t *Token) Done() <-chan struct{} { return t.done }

// Err is the outcome. It may be called only once there is one.
func (t *Token) Err() error { return t.err }

// Wait reports whether it was acknowledged within some time.
func (t *Token) Wait(within time.Duration) bool {
	select {
	case <-t.done:
		return t.err == nil
	case <-time.After(within):
		return false
	}
}

func finished(err error) *Token {
	t := &Token{done: make(chan struct{}), err: err}
	close(t.done)
	return t
}

// request gives a packet an ID that is free, and sends it.
func (c *Conn) request(packet packets.ControlPacket, id *uint16) *Token {
	c.mu.Lock()
	if c.awaited == nil || len(c.awaited) == math.MaxUint16 {
		defer c.mu.Unlock()
		return finished(errors.New("the broker takes no more on this connection"))
	}
	for c.lastID++; c.lastID == 0 || c.awaited[c.lastID] != nil; {
		c.lastID++
	}
	t := &Token{done: make(chan struct{})}
	*id, c.awaited[c.lastID] = c.lastID, t
	c.mu.Unlock()
	_ = c.write(packet) // a failure ends the connection, and with it the token
	return t
}

func (c *Conn) settle(id uint16, grants []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if t := c.awaited[id]; t != nil {
		t.grants = grants
		close(t.done)
		delete(c.awaited, id)
	}
}

func (c *Conn) abandon(cause error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, t := range c.awaited {
		t.err = cause
		close(t.done)
	}
	c.awaited = nil
}

// Publish sends a message at QoS 0 or 1. It blocks while the link takes no more.
func (c *Conn) Publish(topic string, quality byte, retained bool, payload []byte) *Token {
	p := &packets.PublishPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Publish, Qos: quality, Retain: retained}, TopicName: topic, Payload: payload}
	if quality == 0 {
		return finished(c.write(p))
	}
	return c.request(p, &p.MessageID)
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
func (c *Conn) Await(ctx context.Context, token *Token) error {
	for sent := time.Now(); time.Now().Before(c.Deadline(sent)); {
		select {
		case <-token.Done():
			if token.err != nil {
				return fmt.Errorf("connection lost: %w", token.err)
			}
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Until(c.Deadline(sent))):
		}
	}
	return ErrStalled
}

// ErrRefused is in the error of a subscription that the broker has refused.
var ErrRefused = errors.New("the broker refused the subscription")

// Listen subscribes, and checks the answer.
func (c *Conn) Listen(ctx context.Context, quality byte, filters ...string) error {
	p := &packets.SubscribePacket{FixedHeader: packets.FixedHeader{MessageType: packets.Subscribe, Qos: 1}, Topics: filters, Qoss: slices.Repeat([]byte{quality}, len(filters))}
	token := c.request(p, &p.MessageID)
	if err := c.Await(ctx, token); err != nil {
		return err
	}
	for i, filter := range filters {
		if i >= len(token.grants) || token.grants[i] > 2 {
			return fmt.Errorf("%w to %s", ErrRefused, filter)
		}
	}
	return nil
}
