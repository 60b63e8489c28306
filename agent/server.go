package agent

import (
	"context"
	"encoding/json"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"wearline/agent/internal/config"
	"wearline/sync/message"
)

type eventRequest struct {
	Asset string            `json:"asset"`
	Event message.EventKind `json:"event"`
	Note  string            `json:"note"`
	id    uint64            // of one that was pushed
}

// A recordPage is a run of stored records, and the seq of the last.
type recordPage struct {
	Records []json.RawMessage `json:"records"`
	Last    uint64            `json:"last"`
}

func (g *gateway) page(after uint64, asset string) (page recordPage, err error) {
	entries, err := g.store.Read(after, asset, pageBytes)
	for _, entry := range entries {
		page.Records, page.Last = append(page.Records, entry.JSON), entry.Seq
	}
	return page, err
}

// serve starts the socket and the local server, and returns the latter's address and a function that stops
// them. The agent can do without either, so a failure is only logged.
func (g *gateway) serve() (page string, stop func()) {
	status := answer(func(*http.Request) (Report, error) { return g.report() })

	private := http.NewServeMux()
	private.Handle("GET /status", status)
	private.Handle("GET /records", answer(func(r *http.Request) (recordPage, error) {
		after, err := strconv.ParseUint(r.FormValue("after"), 10, 64)
		if err != nil {
			return recordPage{}, err
		}
		return g.page(after, r.FormValue("asset"))
	}))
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
		if err := g.store.Backup(w); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	})
	dataDir := g.plant.Load().config.DataDir
	_, stopPrivate := g.listen(private, "commands", func() (net.Listener, error) { return listenOnSocket(dataDir) })

	stopPublic := func() {}
	if address := g.plant.Load().config.HTTP.Listen; address != "" {
		public := http.NewServeMux()
		public.Handle("GET /api/v1/status", status)
		page, stopPublic = g.listen(loopbackOnly(public), "http", func() (net.Listener, error) { return net.Listen("tcp", address) })
	}
	return page, func() {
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
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		_ = json.NewEncoder(w).Encode(result) // it fails only if the client has gone
	})
}

// loopbackOnly refuses a request for any other host name, which is how a page that
// has rebound its own name to this machine would arrive.
func loopbackOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !config.IsLoopback((&url.URL{Host: r.Host}).Hostname()) {
			http.Error(w, "this server answers only to localhost and loopback addresses", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}
