// Package uplink keeps a gateway's broker up to date: its status, the latest
// prognosis of each asset, and every record at least once and in order.
package uplink

import (
	"cmp"
	"context"
	"encoding/json"
	"log/slog"
	"math/rand/v2"
	"sync"
	"time"

	"wearline/sync/message"
)

// A Gateway is what the uplink publishes. It must offer only what it has stored
// for good, and be safe for concurrent use.
type Gateway interface {
	Status() message.Status
	// Latest returns each asset's last prognosis record. An entry without JSON
	// clears the topic of an asset that is no longer there.
	Latest() map[string]Entry
	// Unsent returns the oldest unacknowledged records after a seq: at least one if
	// there is one, and no more than fit in about maxBytes.
	Unsent(after uint64, maxBytes int) ([]Entry, error)
	// Acknowledge says that the broker has every record up to a seq.
	Acknowledge(seq uint64)
}

// An Entry is a stored record.
type Entry struct {
	Seq  uint64
	JSON json.RawMessage
}

// State is how the link stands.
type State struct {
	Connected bool
	// Idle says that the broker has acknowledged all that there was to send.
	Idle bool
	// Err is why the last connection failed or ended.
	Err error
}

// An Uplink publishes one gateway to one broker.
type Uplink struct {
	config  Config
	gateway Gateway
	changed chan struct{}

	mu    sync.Mutex
	state State
}

// New returns an uplink that does nothing until it is run.
func New(config Config, gateway Gateway) *Uplink {
	config.MaxBackoff = cmp.Or(config.MaxBackoff, 30*time.Second)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler)).With("broker", config.Broker.String())
	return &Uplink{config: config, gateway: gateway, changed: make(chan struct{}, 1)}
}

// Notify says that the gateway has something new. It does not block.
func (u *Uplink) Notify() {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.state.Idle = false
	select {
	case u.changed <- struct{}{}:
	default:
	}
}

// State returns how the link stands.
func (u *Uplink) State() State {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.state
}

func (u *Uplink) setState(s State) {
	u.mu.Lock()
	defer u.mu.Unlock()
	s.Idle = s.Idle && len(u.changed) == 0
	u.state = s
}

// Run connects, and connects again whenever that fails, until ctx ends. It then says
// that the gateway is offline, and returns within two seconds.
func (u *Uplink) Run(ctx context.Context) {
	const firstBackoff = 200 * time.Millisecond
	backoff, complaint := firstBackoff, ""
	for {
		started := time.Now()
		connected, err := u.runSession(ctx)
		u.setState(State{Err: err})
		if ctx.Err() != nil {
			return
		}
		if connected || err.Error() != complaint {
			complaint = err.Error()
			u.config.Logger.Warn("no link to the broker; records wait in the outbox", "cause", err)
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
		backoff = min(backoff*3/2, u.config.MaxBackoff)
	}
}
