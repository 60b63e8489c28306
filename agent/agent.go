// Package agent is the running gateway. It feeds samples from the sources through
// each asset's extractor and tracker, commits the results to the store, and has the
// uplink publish what has been committed.
package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"wearline/agent/internal/store"
	"wearline/models"
	"wearline/sync/message"
	"wearline/sync/uplink"
)

// Options adjust [Run].
type Options struct {
	// Once stops the agent when its recordings have ended and the outbox has drained,
	// or five seconds have passed with no broker.
	Once bool
	// Version is the release that the gateway reports.
	Version string
	// Logger may be nil, for no logs.
	Logger *slog.Logger
}

const (
	// lockWait outlasts a command that has the store open for a moment.
	lockWait = 3 * time.Second
	// With Once, the agent waits so long for a broker, and for one that is connected
	// but takes nothing.
	absentWait, stalledWait = 5 * time.Second, 90 * time.Second
	// stopWait is how long a stop waits for the last records to go out.
	stopWait = time.Second
)

// A gateway is the state behind both a running agent and a command that works on
// the store of a stopped one.
type gateway struct {
	config  *Config
	log     *slog.Logger
	version string
	store   *store.Store
	assets  []*asset
	feeds   []*feed        // none unless running
	uplink  *uplink.Uplink // nil unless running with a broker

	committing sync.Mutex // lets one commit run at a time
	committed  atomic.Pointer[committed]
}

// Run runs a gateway until ctx ends, then commits what it has and returns nil. It
// fails only at the start, if its last commit does or, with Once, if a recording does.
func Run(ctx context.Context, config *Config, options Options) (err error) {
	parts, err := config.prepare()
	if err != nil {
		return err
	}
	log := cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	g, err := openGateway(config, store.Options{Wait: lockWait}, log, func(asset int, _ string) (models.Model, error) { return parts.trained[asset], nil })
	if errors.Is(err, store.ErrLocked) {
		return fmt.Errorf("%w: another agent is running on this data_dir", err)
	}
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, g.store.Close()) }()
	g.version = options.Version
	if err := g.wire(ctx, parts); errors.Is(err, context.Canceled) {
		return nil
	} else if err != nil {
		return err
	}
	for _, warning := range parts.warnings {
		log.Warn(warning)
	}
	log.Info("started", "gateway", config.file.Gateway, "version", g.version, "assets", len(g.assets), "backlog", g.store.Ledger().Backlog())

	stopUplink := g.startUplink(parts.link, options.Once)
	stopServing := g.serve()
	err = g.work(ctx, options.Once)
	if commitErr := g.commit(); commitErr == nil && options.Once {
		g.drain(ctx)
	}
	stopServing()
	g.drainBriefly()
	stopUplink()
	if err = errors.Join(err, g.commit()); err == nil {
		ledger := g.store.Ledger()
		log.Info("stopped", "records", ledger.Last, "backlog", ledger.Backlog())
	}
	return err
}

// work runs the sources and commits at intervals, until ctx ends or, with once, the
// recordings do.
func (g *gateway) work(ctx context.Context, once bool) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	recordings, done := 0, make(chan error, len(g.feeds))
	var devices sync.WaitGroup
	for _, f := range g.feeds {
		if f.live {
			devices.Go(func() { f.supervise(ctx) })
		} else {
			recordings++
			go func() { done <- f.play(ctx) }()
		}
	}

	commits, watches := time.NewTicker(g.config.file.Store.CommitEvery), time.NewTicker(time.Second/4)
	defer commits.Stop()
	defer watches.Stop()
	var failures error
	for ctx.Err() == nil && (recordings > 0 || !once) {
		select {
		case <-ctx.Done():
		case err := <-done:
			if recordings--; once {
				failures = errors.Join(failures, err)
			}
			_ = g.commit() // it logs a failure, and the next one tries again
		case <-commits.C:
			_ = g.commit()
		case now := <-watches.C:
			for _, a := range g.assets {
				a.watch(now)
			}
			for _, f := range g.feeds {
				f.watch(now)
			}
		}
	}

	cancel()
	devices.Wait()
	// A read of standard input cannot be interrupted, so it is left behind.
	for giveUp := time.After(stopWait); recordings > 0; recordings-- {
		select {
		case err := <-done:
			if once {
				failures = errors.Join(failures, err)
			}
		case <-giveUp:
			return failures
		}
	}
	return failures
}

// startUplink returns a function that stops it.
func (g *gateway) startUplink(config *uplink.Config, once bool) (stop func()) {
	if config == nil {
		return func() {}
	}
	if config.Logger = g.log; once {
		config.MaxBackoff = absentWait / 10
	}
	g.uplink = uplink.New(*config, outbox{g})
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { g.uplink.Run(ctx) })
	return func() {
		cancel()
		running.Wait()
	}
}

const drainPoll = 10 * time.Millisecond

// drain waits until the broker has everything, or it is time to give up on it.
func (g *gateway) drain(ctx context.Context) {
	if g.uplink == nil {
		return
	}
	backlog, progressed := g.store.Ledger().Backlog(), time.Now()
	for linked := progressed; ctx.Err() == nil; time.Sleep(drainPoll) {
		state, now := g.uplink.State(), time.Now()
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

func (g *gateway) drainBriefly() {
	for deadline := time.Now().Add(stopWait); g.uplink != nil && time.Now().Before(deadline); time.Sleep(drainPoll) {
		if state := g.uplink.State(); state.Idle || !state.Connected {
			return
		}
	}
}

// notify tells the uplink that there is something new.
func (g *gateway) notify() {
	if g.uplink != nil {
		g.uplink.Notify()
	}
}

// outbox shows the uplink what has been committed.
type outbox struct{ *gateway }

func (o outbox) Status() message.Status { return o.status() }
func (o outbox) Acknowledge(seq uint64) { o.store.Acknowledge(seq) }

func (o outbox) Latest() map[string]uplink.Entry {
	latest := map[string]uplink.Entry{}
	for name, entry := range o.committed.Load().latest {
		latest[name] = uplink.Entry{Seq: entry.Seq, JSON: entry.JSON}
	}
	return latest
}

func (o outbox) Unsent(after uint64, maxBytes int) ([]uplink.Entry, error) {
	page, err := o.read(max(after, o.store.Ledger().Acknowledged), "", maxBytes)
	entries := make([]uplink.Entry, len(page))
	for i, entry := range page {
		entries[i] = uplink.Entry{Seq: entry.Seq, JSON: entry.JSON}
	}
	return entries, err
}
