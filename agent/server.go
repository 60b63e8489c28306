package agent

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"wearline/sync/message"
)

type eventRequest struct {
	Asset string            `json:"asset"`
	Event message.EventKind `json:"event"`
	Note  string            `json:"note"`
	id    uint64            // of one that was pushed
}

// A recordRun is a run of stored records, and the seq of the last.
type recordRun struct {
	Records []json.RawMessage `json:"records"`
	Last    uint64            `json:"last"`
}

func (g *gateway) records(after uint64, asset string) (run recordRun, err error) {
	entries, err := g.store.Read(after, asset, pageBytes)
	run = recordRun{[]json.RawMessage{}, after}
	for _, entry := range entries {
		run.Records, run.Last = append(run.Records, entry.JSON), entry.Seq
	}
	return run, err
}

func (g *gateway) recordsFor(r *http.Request) (recordRun, error) {
	after, err := strconv.ParseUint(cmp.Or(r.URL.Query().Get("after"), "0"), 10, 64)
	if err != nil {
		return recordRun{}, err
	}
	return g.records(after, r.URL.Query().Get("asset"))
}

// serve starts the socket and the local server, and returns the latter's address and a function that stops
// them. The agent can do without either, so a failure is only logged.
func (g *gateway) serve(token string) (address string, stop func()) {
	private := http.NewServeMux()
	private.Handle("GET /status", answer(func(*http.Request) (Report, error) { return g.report() }))
	private.Handle("GET /records", answer(g.recordsFor))
	private.Handle("POST /events", answer(func(r *http.Request) (message.Event, error) {
		var event eventRequest
		if err := json.NewDecoder(http.MaxBytesReader(nil, r.Body, 16*maxNote)).Decode(&event); err != nil {
			return message.Event{}, err
		}
		g.changing.Lock() // a trial must end first, or its rollback would take the event with it
		defer g.changing.Unlock()
		return g.event(event)
	}))
	private.Handle("GET /check", answer(func(*http.Request) (StoreCheck, error) { return g.checkStore() }))
	private.HandleFunc("GET /backup", func(w http.ResponseWriter, _ *http.Request) {
		// If some of it has gone out already, the client finds that its copy does not verify.
		_ = g.commit(checkpoint) // if it fails, the backup has the journal's records all the same
		if err := g.store.Backup(w); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	})
	dataDir := g.plant.Load().config.DataDir
	_, stopPrivate := g.listen(private, "commands", func() (net.Listener, error) { return listenOnSocket(dataDir) })

	stopPublic := func() {}
	if listen := g.plant.Load().config.HTTP.Listen; listen != "" {
		address, stopPublic = g.listen(g.pageHandler(token), "http", func() (net.Listener, error) { return net.Listen("tcp", listen) })
	}
	return address, func() {
		stopPublic()
		stopPrivate()
		_ = os.Remove(filepath.Join(dataDir, socketName)) // a stale one does no harm
	}
}

func (g *gateway) listen(handler http.Handler, purpose string, open func() (net.Listener, error)) (address string, stop func()) {
	listener, err := open()
	if err != nil {
		g.log.Warn("cannot listen, and going on without", "for", purpose, "cause", err)
		return "", func() {}
	}
	if listener.Addr().Network() == "tcp" {
		g.log.Info("listening", "for", purpose, "address", listener.Addr().String())
	}
	server := &http.Server{Handler: handler, ReadTimeout: 10 * time.Second, WriteTimeout: answerWait, MaxHeaderBytes: 64 << 10}
	go func() { _ = server.Serve(listener) }() // it ends only when stopped
	return "http://" + listener.Addr().String() + "/", func() {
		ctx, cancel := context.WithTimeout(context.Background(), stopWait)
		defer cancel()
		if server.Shutdown(ctx) != nil {
			_ = server.Close() // the listener is closed already
		}
	}
}

func answer[T any](handle func(*http.Request) (T, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		result, err := handle(r)
		if _, malformed := errors.AsType[*strconv.NumError](err); malformed {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		} else if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(result) // it fails only if the client has gone
	})
}
