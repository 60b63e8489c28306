package agent

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"wearline/agent/internal/config"
	"wearline/agent/internal/store"
	"wearline/sync/message"
)

// answerWait outlasts the longest trial, for which an event waits.
const answerWait = longestTrial + time.Minute

// errNoStore means that no agent has yet run with a configuration's data directory.
var errNoStore = errors.New("there is no store: the agent has not run with this data_dir")

// A Client works on a gateway whether or not its agent is running: it asks the agent
// if there is one, and otherwise opens the store for as long as a call takes.
type Client struct {
	Config *Config
	// Logger hears of damage in the store. It may be nil.
	Logger *slog.Logger
}

// Report returns how the gateway stands.
func (c Client) Report(ctx context.Context) (Report, error) {
	report, err := call(ctx, c, "/status", nil, (*gateway).report)
	if errors.Is(err, errNoStore) {
		report, err = Report{Status: message.Status{Gateway: c.Config.file.Gateway, Backlog: new(uint64), Dropped: new(uint64)}, Link: "not connected"}, nil
		for _, a := range c.Config.effective().Assets {
			report.Assets = append(report.Assets, unobserved(a.Name))
		}
	}
	return report, err
}

// Records visits the stored records of one asset, or all records if asset is empty,
// in order. Each is the JSON of a [message.Record], exactly as it is published.
func (c Client) Records(ctx context.Context, asset string, visit func(json.RawMessage) error) error {
	for after := uint64(0); ; {
		route := fmt.Sprintf("/records?after=%d&asset=%s", after, url.QueryEscape(asset))
		page, err := call(ctx, c, route, nil, func(g *gateway) (recordPage, error) { return g.page(after, asset) })
		if err == nil && after == 0 && len(page.Records) == 0 && asset != "" {
			_, err = findAsset(c.Config.effective(), asset) // one that was removed still has its records
		}
		if err != nil || len(page.Records) == 0 {
			return err
		}
		for _, record := range page.Records {
			if err := visit(record); err != nil {
				return err
			}
		}
		after = page.Last
	}
}

// Event records that an asset was replaced, was serviced or has failed. It returns
// once that has been committed.
func (c Client) Event(ctx context.Context, asset string, kind message.EventKind, note string) (message.Event, error) {
	if _, err := findAsset(c.Config.effective(), asset); err != nil {
		return message.Event{}, err
	}
	request := eventRequest{Asset: asset, Event: kind, Note: note}
	if err := request.check(); err != nil {
		return message.Event{}, err
	}
	return call(ctx, c, "/events", &request, func(g *gateway) (message.Event, error) { return g.event(request) })
}

// call asks the agent, or does the same work on the store. An agent that is starting
// or stopping has the lock and no socket, so it tries both for a while.
func call[T any](ctx context.Context, c Client, route string, event *eventRequest, direct func(*gateway) (T, error)) (result T, err error) {
	socket := filepath.Join(c.Config.file.DataDir, socketName)
	for deadline := time.Now().Add(2 * lockWait); ; {
		conn, dialErr := viaShortPath(socket, func(short string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", short)
		})
		if dialErr == nil {
			return ask[T](ctx, conn, route, event)
		}
		options := store.Options{ReadOnly: event == nil, Wait: 100 * time.Millisecond}
		g, err := openGateway(c.Config.file, options, cmp.Or(c.Logger, slog.New(slog.DiscardHandler)))
		switch {
		case err == nil:
			// Reading needs no model, so it works even if one is broken.
			if err = g.standStill(c.Config.effective(), !options.ReadOnly); err == nil {
				result, err = direct(g)
			}
			return result, errors.Join(err, g.store.Close())
		case errors.Is(err, os.ErrNotExist) && options.ReadOnly:
			return result, fmt.Errorf("%s: %w", c.Config.file.DataDir, errNoStore)
		case !errors.Is(err, store.ErrLocked):
			return result, err
		case time.Now().After(deadline) || ctx.Err() != nil:
			return result, fmt.Errorf("%w, and no agent answers: %w", err, dialErr)
		}
	}
}

// standStill restores the assets of a gateway whose agent is not running.
func (g *gateway) standStill(c *config.Config, withModels bool) error {
	var find modelFinder
	if withModels {
		find = c.NewShelf().Model
	}
	p := &plant{config: c, assets: make([]*asset, len(c.Assets))}
	if err := g.restore(c, p.assets, find); err != nil {
		return err
	}
	g.plant.Store(p)
	g.relist()
	return nil
}

// ask makes one request over a connection, and closes it.
func ask[T any](ctx context.Context, conn net.Conn, route string, event *eventRequest) (result T, err error) {
	defer func() { _ = conn.Close() }() // the answer is in, or will not come
	method, body := http.MethodGet, []byte(nil)
	if event != nil {
		method = http.MethodPost
		if body, err = json.Marshal(event); err != nil {
			return result, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, "http://agent"+route, bytes.NewReader(body))
	if err != nil {
		return result, err
	}
	client := http.Client{Timeout: answerWait, Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext:       func(context.Context, string, string) (net.Conn, error) { return conn, nil },
	}}
	response, err := client.Do(request)
	if err != nil {
		return result, fmt.Errorf("asking the agent: %w", err)
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		cause, _ := io.ReadAll(io.LimitReader(response.Body, 4096))
		return result, fmt.Errorf("the agent says: %s", strings.TrimSpace(string(cause)))
	}
	err = json.NewDecoder(response.Body).Decode(&result)
	return result, err
}
