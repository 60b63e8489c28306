package uplink

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/url"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"wearline/sync/message"
)

const (
	connectTimeout = 15 * time.Second
	// ackTimeout lets a full window cross a link of 20 kbit/s.
	ackTimeout = 60 * time.Second
	// A window of small batches keeps a backlog from swamping a cellular link.
	window, batchBytes = 4, 32 << 10
	statusEvery        = time.Minute
	farewellTimeout    = time.Second
)

// A session is one connection. It is clean on the broker's side: the outbox, and
// not paho or the broker, remembers what is unacknowledged.
type session struct {
	*Uplink
	client      mqtt.Client
	name, epoch string

	flights    []flight // unacknowledged, oldest first
	sent       uint64   // the last seq on its way
	sentLatest map[string]uint64
	sentStatus []byte // without its counters
	statusTime time.Time
	wasBehind  bool // the last status showed a backlog
}

type flight struct {
	token    mqtt.Token
	deadline time.Time
	seq      uint64 // of its last record, if it has any
}

// runSession returns why the connection failed or ended.
func (u *Uplink) runSession(ctx context.Context) (connected bool, err error) {
	conn, err := u.config.dial(ctx)
	if err != nil {
		return false, err
	}
	defer func() { _ = conn.Close() }() // paho has usually closed it
	// Closing the connection frees whatever is blocked on a stalled link.
	defer context.AfterFunc(ctx, func() { time.AfterFunc(farewellTimeout+250*time.Millisecond, func() { _ = conn.Close() }) })()

	status := u.gateway.Status()
	s := &session{Uplink: u, name: status.Gateway, epoch: status.Epoch, sentLatest: map[string]uint64{}}
	will := encode(message.Status{Gateway: status.Gateway, Version: status.Version, Epoch: status.Epoch})
	lost := make(chan error, 1)
	options := mqtt.NewClientOptions().AddBroker(u.config.Broker.String()).
		SetCustomOpenConnectionFn(func(*url.URL, mqtt.ClientOptions) (net.Conn, error) { return conn, nil }).
		SetProtocolVersion(4).SetClientID(u.config.ClientID).
		SetUsername(u.config.Username).SetPassword(u.config.Password).
		SetBinaryWill(message.StatusTopic(s.name), will, 1, true).
		SetAutoReconnect(false).SetConnectTimeout(connectTimeout).SetWriteTimeout(ackTimeout).
		SetKeepAlive(time.Minute).SetPingTimeout(ackTimeout).
		SetConnectionLostHandler(func(_ mqtt.Client, err error) { lost <- err })
	options.SetMaxIncomingPacketSize(64 << 10)
	s.client = mqtt.NewClient(options)
	if token := s.client.Connect(); token.Wait() && token.Error() != nil {
		return false, token.Error()
	}
	// Paho does not notice a connection that was closed under it, and would leave its
	// goroutines behind. Closing first keeps it from cancelling the will.
	defer func() {
		_ = conn.Close()
		s.client.Disconnect(250)
	}()
	u.config.Logger.Info("connected to the broker")

	if err = s.serve(ctx, lost); ctx.Err() != nil {
		s.sayFarewell()
	}
	return true, err
}

// encode marshals a message, which holds nothing that JSON cannot.
func encode[T message.Status | message.Batch](m T) []byte {
	var buffer bytes.Buffer
	_ = json.NewEncoder(&buffer).Encode(m)
	return bytes.TrimSpace(buffer.Bytes())
}

func (s *session) serve(ctx context.Context, lost <-chan error) error {
	for fresh := true; ; {
		if fresh {
			s.sendStatus(false)
			s.sendLatest()
		}
		if err := s.sendRecords(); err != nil {
			return fmt.Errorf("reading the outbox: %w", err)
		}
		if len(s.flights) == 0 && s.wasBehind {
			s.sendStatus(true)
		}
		s.setState(State{Connected: true, Idle: len(s.flights) == 0})

		var acknowledged <-chan struct{}
		wake := time.Now().Add(statusEvery)
		if len(s.flights) > 0 {
			acknowledged, wake = s.flights[0].token.Done(), s.flights[0].deadline
		}
		fresh = false
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-lost:
			return fmt.Errorf("connection lost: %w", err)
		case <-s.changed:
			fresh = true
		case <-time.After(time.Until(wake)):
			if fresh = len(s.flights) == 0; !fresh {
				return errors.New("the broker has stopped acknowledging")
			}
		case <-acknowledged:
			if err := s.land(); err != nil {
				return err
			}
		}
	}
}

// land takes the oldest flight, which has finished, off the list.
func (s *session) land() error {
	oldest := s.flights[0]
	if err := oldest.token.Error(); err != nil {
		return fmt.Errorf("connection lost: %w", err)
	}
	if s.flights = s.flights[1:]; oldest.seq > 0 {
		s.gateway.Acknowledge(oldest.seq)
	}
	return nil
}

func (s *session) publish(topic string, retained bool, payload []byte, seq uint64) {
	s.flights = append(s.flights, flight{s.client.Publish(topic, 1, retained, payload), time.Now().Add(ackTimeout), seq})
}

// sendStatus publishes the status if more than its counters has changed, if it is
// old, or if forced.
func (s *session) sendStatus(force bool) {
	status := s.gateway.Status()
	status.Online = true
	payload, behind := encode(status), status.Backlog != nil && *status.Backlog > 0
	status.Backlog = nil
	for i := range status.Sources {
		source := &status.Sources[i]
		*source = message.SourceStatus{Name: source.Name, State: source.State}
	}
	if essence := encode(status); force || !bytes.Equal(essence, s.sentStatus) || time.Since(s.statusTime) >= statusEvery {
		s.sentStatus, s.statusTime, s.wasBehind = essence, time.Now(), behind && !force
		s.publish(message.StatusTopic(s.name), true, payload, 0)
	}
}

func (s *session) sendLatest() {
	for asset, entry := range s.gateway.Latest() {
		if seq, sent := s.sentLatest[asset]; !sent || seq != entry.Seq {
			s.sentLatest[asset] = entry.Seq
			s.publish(message.AssetTopic(s.name, asset), true, entry.JSON, 0)
		}
	}
}

func (s *session) sendRecords() error {
	for len(s.flights) < window {
		entries, err := s.gateway.Unsent(s.sent, batchBytes)
		if err != nil || len(entries) == 0 {
			return err
		}
		batch := message.Batch{Gateway: s.name, Epoch: s.epoch}
		for _, entry := range entries {
			batch.Records, s.sent = append(batch.Records, entry.JSON), entry.Seq
		}
		s.publish(message.RecordsTopic(s.name), false, encode(batch), s.sent)
	}
	return nil
}

// sayFarewell waits briefly for what is in flight, then leaves an offline status.
// If that is not acknowledged the connection is just dropped, and the will says it.
func (s *session) sayFarewell() {
	deadline := time.Now().Add(farewellTimeout)
	landAll := func() bool {
		for len(s.flights) > 0 {
			if !s.flights[0].token.WaitTimeout(time.Until(deadline)) || s.land() != nil {
				return false
			}
		}
		return true
	}
	if !landAll() {
		return
	}
	status := s.gateway.Status()
	status.Online = false
	if s.publish(message.StatusTopic(s.name), true, encode(status), 0); landAll() {
		s.client.Disconnect(250)
	}
}
