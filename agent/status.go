package agent

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"wearline/models"
	"wearline/sync/message"
)

// A Report is how a gateway stands.
type Report struct {
	// Status has Online set if the agent is running, whether or not it has a broker.
	Status message.Status `json:"status"`
	// Link describes the connection to the broker, in words.
	Link string `json:"link"`
	// Assets holds the latest committed prognosis of each asset. One that has none
	// yet has a prognosis that says so, with seq zero.
	Assets []message.Record `json:"assets"`
}

func (g *gateway) status() message.Status {
	ledger := g.store.Ledger()
	status := message.Status{
		Gateway: g.config.file.Gateway, Version: g.version, Epoch: ledger.Epoch, Groups: g.config.file.Groups,
		Online: g.feeds != nil, Backlog: new(ledger.Backlog()), Dropped: &ledger.Dropped,
	}
	for _, f := range g.feeds {
		status.Sources = append(status.Sources, f.snapshot())
	}
	for _, a := range g.assets {
		a.mu.Lock()
		*status.Dropped += a.lost
		a.mu.Unlock()
	}
	if err := g.committed.Load().err; err != nil {
		status.StoreError = err.Error()
	}
	return status
}

func (g *gateway) report() (Report, error) {
	r := Report{Status: g.status(), Link: g.link()}
	latest := g.committed.Load().latest
	for _, a := range g.assets {
		record := unobserved(a.config.Name)
		if entry := latest[a.config.Name]; entry.JSON != nil {
			if err := json.Unmarshal(entry.JSON, &record); err != nil {
				return r, err
			}
		}
		r.Assets = append(r.Assets, record)
	}
	return r, nil
}

// unobserved stands in for the latest prognosis of an asset that has none.
func unobserved(asset string) message.Record {
	return message.Record{Header: stamp(message.PrognosisType), Prognosis: &models.Prognosis{
		Asset: asset, State: models.Learning,
		Features: map[string]float64{}, Notes: []string{"no observation has been stored yet"},
	}}
}

func (g *gateway) link() string {
	switch {
	case g.config.file.MQTT == nil:
		return "no broker is configured"
	case g.uplink == nil:
		return "not connected"
	}
	switch state := g.uplink.State(); {
	case state.Connected:
		return "connected"
	case state.Err != nil:
		return "not connected: " + state.Err.Error()
	}
	return "connecting"
}

// checkAsset returns the position of a configured asset.
func (c *Config) checkAsset(name string) (int, error) {
	var names []string
	for _, a := range c.file.Assets {
		names = append(names, a.Name)
	}
	index := slices.Index(names, name)
	if index < 0 {
		return 0, fmt.Errorf("there is no asset %q: the assets are %s", name, strings.Join(names, ", "))
	}
	return index, nil
}

// event applies an event and commits it.
func (g *gateway) event(request eventRequest) (message.Event, error) {
	index, err := g.config.checkAsset(request.Asset)
	if err != nil {
		return message.Event{}, err
	}
	event, err := g.assets[index].apply(request.Event, request.Note)
	if err != nil {
		return event, err
	}
	g.log.Info("event", "asset", event.Asset, "event", event.Event, "age", event.Age)
	return event, g.commit()
}
