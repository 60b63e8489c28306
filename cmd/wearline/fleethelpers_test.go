package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"wearline/agent"
	"wearline/sync/brokertest"
	"wearline/sync/message"
)

// A yard is a broker, a key, and the directory of a manager and its gateways.
type yard struct {
	t      *testing.T
	broker *brokertest.Broker
	dir    string
	login  []string // the manager's flags
}

func newYard(t *testing.T) *yard {
	t.Helper()
	y := &yard{t: t, broker: brokertest.New(t).Start(), dir: t.TempDir()}
	y.login = []string{"--broker", y.broker.URL()}
	wearline(t, "fleet", "keygen", "-o", y.path("fleet"))
	return y
}

func (y *yard) path(name string) string { return filepath.Join(y.dir, name) }

func (y *yard) write(name, text string) string {
	y.t.Helper()
	must(y.t, os.WriteFile(y.path(name), []byte(text), 0o600))
	return y.path(name)
}

// try runs a fleet command, and returns all that it printed.
func (y *yard) try(args ...string) (output string, code int) {
	var all bytes.Buffer
	code = execute(slices.Concat([]string{"fleet"}, args, y.login), &all, &all)
	return all.String(), code
}

// signs runs one that signs and waits. It must end with this code, and print each of some texts.
func (y *yard) signs(code int, command string, texts ...string) {
	y.t.Helper()
	words := strings.Fields(strings.ReplaceAll(command, "@", y.dir+"/"))
	output, got := y.try(slices.Concat(words[:1], []string{"--key", y.path("fleet.key"), "--wait", "40s"}, words[1:])...)
	if got != code || slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(output, text) }) {
		y.t.Fatalf("%s: exit %d, want %d and %q:\n%s", command, got, code, texts, output)
	}
}

const simulatedCell = `
sources: [{name: sim, type: simulated, asset: battery, duration: 10m}]
assets: [{name: cell, kind: battery, inputs: {voltage: sim.voltage, current: sim.current}}]`

func cellNamed(name string) string {
	return "assets: [{name: " + name + ", kind: battery, inputs: {voltage: sim.voltage, current: sim.current}}]"
}

// configure writes the file of a gateway in the group pumps. Login may be empty.
func (y *yard) configure(name, login, rest string) string {
	y.t.Helper()
	if login == "" {
		login = "broker: " + y.broker.URL()
	}
	return y.write(name+".yaml", fmt.Sprintf(
		"gateway: %s\ngroups: [pumps]\ndata_dir: %[1]s\nhttp: {listen: off}\nstore: {commit_every: 100ms}\nmqtt: {%s, trusted_keys: [fleet.pub], trial: 2s}\n%s", name, login, rest))
}

// run starts a gateway in this process, and returns a function that stops it.
func (y *yard) run(path string) (stop func()) {
	y.t.Helper()
	config, err := agent.LoadConfig(path)
	must(y.t, err)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- agent.Run(ctx, config, agent.Options{Version: "test"}) }()
	stop = sync.OnceFunc(func() {
		cancel()
		must(y.t, <-done)
	})
	y.t.Cleanup(stop)
	return stop
}

// online starts a gateway, and waits until the broker has heard from it.
func (y *yard) online(path string) (stop func()) {
	y.t.Helper()
	stop = y.run(path)
	awaitReport(y.t, path, "the broker", func(r agent.Report) bool { return r.Link == "connected" })
	return stop
}

// expectAssets waits for a gateway to have just these.
func (y *yard) expectAssets(gateway, want string) agent.Report {
	y.t.Helper()
	return awaitReport(y.t, y.path(gateway+".yaml"), gateway+" to have "+want, func(r agent.Report) bool {
		var names []string
		for _, record := range r.Assets {
			names = append(names, record.Prognosis.Asset)
		}
		return strings.Join(names, " ") == want && !slices.ContainsFunc(r.Reported.Verdicts, func(v message.Verdict) bool { return v.Outcome == message.Trying || v.Outcome == message.Pending })
	})
}
