package agent

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"net/http"
	"sync"
	"time"

	"wearline/agent/internal/store"
	"wearline/agent/page"
	"wearline/sync/fleet"
	"wearline/sync/message"
)

// pageSource shows a gateway to its page.
type pageSource struct {
	*gateway
	reading *sync.Mutex // lets one history be read at a time
}

func (g *gateway) pageHandler(token string) http.Handler {
	more := http.NewServeMux()
	more.Handle("GET /api/v1/status", answer(func(*http.Request) (Report, error) { return g.report() }))
	more.Handle("GET /api/v1/records", answer(g.recordsFor))
	return page.Handler(pageSource{g, &sync.Mutex{}}, page.Options{Title: g.plant.Load().config.Gateway, Token: token, Writable: true, More: more})
}

func (s pageSource) Gateways() ([]fleet.Gateway, string) {
	r, err := s.report()
	if err != nil {
		return nil, err.Error()
	}
	self := fleet.Gateway{Name: r.Status.Gateway, Status: r.Status, Reported: r.Reported, Assets: map[string]message.Record{}}
	for _, record := range r.Assets {
		self.Assets[record.Prognosis.Asset] = record
	}
	return []fleet.Gateway{self}, r.Link
}

func (s pageSource) find(gateway, name string) (*asset, error) {
	p := s.plant.Load()
	if a := p.asset(name); a != nil && (gateway == "" || gateway == p.config.Gateway) {
		return a, nil
	}
	return nil, page.ErrNoAsset
}

// History decodes no more records than it has room for. Their ranks space them evenly.
func (s pageSource) History(gateway, name string) (*page.History, error) {
	const points = 600
	a, err := s.find(gateway, name)
	if err != nil {
		return nil, err
	}
	s.reading.Lock()
	defer s.reading.Unlock()
	a.mu.Lock()
	level, latest := bits.Len64(uint64(a.life.Observations)/points), a.life.Latest
	a.mu.Unlock()
	history := page.NewHistory(2 * points)
	err = s.scan(name, 0, uint8(level), func(_ store.Entry, record message.Record) error {
		history.Add(record)
		return nil
	})
	if last := (message.Record{}); last.UnmarshalJSON(latest) == nil {
		history.Add(last)
	}
	return history, err
}

func (s pageSource) Record(_ context.Context, gateway, name string, kind message.EventKind, note string) error {
	if _, err := s.find(gateway, name); err != nil {
		return err
	}
	s.changing.Lock()
	defer s.changing.Unlock()
	_, err := s.event(eventRequest{Asset: name, Event: kind, Note: note})
	return err
}

func (s pageSource) Health() error {
	const stalled = 2 * time.Minute
	if last := s.lastBeat.Load(); last != nil && time.Since(*last) > stalled {
		return errors.New("the agent has stalled")
	}
	if err := s.committed.Load().err; err != nil {
		return fmt.Errorf("the store cannot be written: %w", err)
	}
	return nil
}
