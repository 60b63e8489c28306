package agent_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"wearline/agent"
	"wearline/models"
	"wearline/sync/brokertest"
	"wearline/sync/message"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A site is a directory with a configuration, and a client for it.
type site struct {
	agent.Client
	t   *testing.T
	dir string
}

func newSite(t *testing.T) *site {
	t.Helper()
	return &site{t: t, dir: t.TempDir()}
}

func (s *site) path(name string) string { return filepath.Join(s.dir, name) }

func (s *site) write(name, text string) {
	s.t.Helper()
	must(s.t, os.WriteFile(s.path(name), []byte(text), 0o600))
}

func (s *site) read(name string) string {
	s.t.Helper()
	data, err := os.ReadFile(s.path(name))
	must(s.t, err)
	return string(data)
}

func (s *site) configure(format string, args ...any) *site {
	s.t.Helper()
	text := "gateway: g\nstore: {commit_every: 20ms}\n" + fmt.Sprintf(format, args...)
	if !strings.Contains(text, "http:") {
		text += "\nhttp: {listen: off}"
	}
	var err error
	s.Config, err = agent.ParseConfig([]byte(text), s.path("w.yaml"))
	must(s.t, err)
	return s
}

func (s *site) runOnce() *site {
	s.t.Helper()
	must(s.t, agent.Run(s.t.Context(), s.Config, agent.Options{Once: true}))
	return s
}

// start runs the agent, and returns a function that stops it.
func (s *site) start() (stop func()) {
	s.t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	done, config := make(chan error, 1), s.Config
	go func() { done <- agent.Run(ctx, config, agent.Options{Version: "test"}) }()
	stop = sync.OnceFunc(func() {
		cancel()
		must(s.t, <-done)
	})
	s.t.Cleanup(stop)
	s.await("the agent to start", func(r agent.Report) bool { return r.Status.Online })
	return stop
}

func (s *site) await(what string, condition func(agent.Report) bool) (report agent.Report) {
	s.t.Helper()
	brokertest.Await(s.t, what, func() bool {
		var err error
		report, err = s.Report(s.t.Context())
		must(s.t, err)
		return condition(report)
	})
	return report
}

func (s *site) records() (records []message.Record) {
	s.t.Helper()
	must(s.t, s.Records(s.t.Context(), "", func(encoded json.RawMessage) error {
		records = append(records, message.Record{})
		return json.Unmarshal(encoded, &records[len(records)-1])
	}))
	return records
}

// latest returns the first asset's prognosis.
func (s *site) latest() models.Prognosis {
	s.t.Helper()
	return *s.await("a report", func(agent.Report) bool { return true }).Assets[0].Prognosis
}

func (s *site) event(kind message.EventKind) {
	s.t.Helper()
	_, err := s.Event(s.t.Context(), "a", kind, "")
	must(s.t, err)
}

// wear returns a table of a signal that rises from 1 by about 0.01 every ten rows.
func wear(rows int) string {
	random, text := rand.New(rand.NewPCG(1, 1)), []byte("time_h,y\n")
	for i := range rows {
		text = fmt.Appendf(text, "%d,%.4f\n", i, 1+0.001*float64(i)+0.02*random.NormFloat64())
	}
	return string(text)
}

// fileSite takes more settings for its one asset, a, which reads wear.csv.
const fileSite = `
sources: [{name: log, type: file, path: wear.csv}]
assets: [{name: a, kind: generic, inputs: {y: log.y}, window: {samples: 10}, %s}]
`

func prognoses(t *testing.T, records []message.Record) (all []string) {
	t.Helper()
	for i, record := range records {
		encoded, err := json.Marshal(record.Prognosis)
		if must(t, err); record.Seq != uint64(i+1) {
			t.Fatalf("record %d has seq %d", i+1, record.Seq)
		}
		all = append(all, string(encoded))
	}
	return all
}
