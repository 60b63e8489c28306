package agent

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"wearline/agent/internal/config"
	"wearline/agent/internal/store"
	"wearline/sync/homeassistant"
	"wearline/sync/message"
	"wearline/sync/sparkplug"
	"wearline/sync/uplink"
)

// A gateLink is a gateway's connections to its broker.
type gateLink struct {
	uplink *uplink.Uplink
	node   *sparkplug.Node // nil without Sparkplug
	// login is the print of the way into the broker, and print that of all its settings.
	login, print string
	stop         func()
}

func linkPrint(c *config.Config) string {
	if c.MQTT == nil {
		return ""
	}
	return fmt.Sprintf("%s %q %q", c.LoginPrint(), c.Groups, c.MQTT.SparkplugGroup)
}

// relink connects to the broker of some parts, unless that is done already.
func (g *gateway) relink(p parts) {
	if old := g.link.Load(); old != nil && old.print == linkPrint(p.config) {
		return
	}
	if g.stopLink(); p.link == nil {
		return
	}
	settings := *p.link
	if settings.Logger = g.log; g.options.Once {
		settings.MaxBackoff = absentWait / 10
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	l := &gateLink{uplink: uplink.New(settings, outbox{g}), login: p.config.LoginPrint(), print: linkPrint(p.config), stop: func() {
		cancel()
		running.Wait()
	}}
	if group := p.config.MQTT.SparkplugGroup; group != "" {
		l.node = sparkplug.New(settings, group, p.config.Gateway, outbox{g}.Latest)
		running.Go(func() { l.node.Run(ctx) })
	}
	g.link.Store(l)
	running.Go(func() { l.uplink.Run(ctx) })
}

const drainPoll = 10 * time.Millisecond

// stopLink first gives what is new a moment to go out.
func (g *gateway) stopLink() {
	l := g.link.Load()
	if l == nil {
		return
	}
	for deadline := time.Now().Add(stopWait); time.Now().Before(deadline); time.Sleep(drainPoll) {
		if state := l.uplink.State(); state.Idle || !state.Connected {
			break
		}
	}
	l.stop()
	g.link.Store(nil)
}

// drain waits until the broker has everything, or it is time to give up on it.
func (g *gateway) drain(ctx context.Context) {
	l := g.link.Load()
	if l == nil {
		return
	}
	backlog, progressed := g.store.Ledger().Backlog(), time.Now()
	for linked := progressed; ctx.Err() == nil; time.Sleep(drainPoll) {
		state, now := l.uplink.State(), time.Now()
		if state.Idle {
			return
		}
		if state.Connected {
			linked = now
		}
		if left := g.store.Ledger().Backlog(); left != backlog {
			backlog, progressed = left, now
		}
		if now.Sub(linked) > absentWait || now.Sub(progressed) > stalledWait {
			g.log.Warn("gave up on the broker; the records stay in the outbox for the next run", "backlog", backlog, "cause", state.Err)
			return
		}
	}
}

// notify tells the link that there is something new.
func (g *gateway) notify() {
	if l := g.link.Load(); l != nil {
		if l.uplink.Notify(); l.node != nil {
			l.node.Notify()
		}
	}
}

func (g *gateway) describeLink() string {
	l := g.link.Load()
	switch {
	case g.plant.Load().config.MQTT == nil:
		return "no broker is configured"
	case l == nil:
		return "not connected"
	}
	switch state := l.uplink.State(); {
	case state.Connected && state.Err != nil:
		return "connected, but " + state.Err.Error()
	case state.Connected:
		return "connected"
	case state.Err != nil:
		return "not connected: " + state.Err.Error()
	}
	return "connecting"
}

// outbox shows the uplink what has been committed.
type outbox struct{ *gateway }

func (o outbox) Status() message.Status      { return o.status() }
func (o outbox) Acknowledge(seq uint64)      { o.store.Acknowledge(seq) }
func (o outbox) Receive(m uplink.Received)   { o.manager.enqueue(m) }
func (o outbox) Retained() map[string][]byte { return *o.manager.retained.Load() }

func (o outbox) Latest() map[string]uplink.Entry {
	latest := map[string]uplink.Entry{}
	for name, entry := range o.committed.Load().shown() {
		latest[name] = uplink.Entry{Seq: entry.Seq, JSON: entry.JSON}
	}
	return latest
}

func (o outbox) Unsent(after uint64, maxBytes int) ([]uplink.Entry, error) {
	return o.Stored(max(after, o.store.Ledger().Acknowledged), maxBytes)
}

func (o outbox) Stored(after uint64, maxBytes int) ([]uplink.Entry, error) {
	page, err := o.store.Read(after, "", maxBytes)
	entries := make([]uplink.Entry, len(page))
	for i, entry := range page {
		entries[i] = uplink.Entry{Seq: entry.Seq, JSON: entry.JSON}
	}
	return entries, err
}

// discovery describes the gateway to Home Assistant.
func (g *gateway) discovery(p *plant, latest map[string]store.Entry) []byte {
	var assets []homeassistant.Asset
	for _, name := range slices.Sorted(maps.Keys(latest)) {
		described := homeassistant.Asset{Name: name, Removed: true}
		if a := p.asset(name); a != nil {
			a.mu.Lock()
			described.AgeUnit, described.Removed = a.life.AgeUnit, false
			a.mu.Unlock()
		}
		assets = append(assets, described)
	}
	return homeassistant.Describe(p.config.Gateway, g.options.Version, assets)
}
