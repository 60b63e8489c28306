package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"wearline/acquire/acquiretest"
	"wearline/sync/brokertest"
	"wearline/sync/message"
)

func TestTortureByKillsOfALiveGateway(t *testing.T) {
	t.Parallel()
	port := filepath.Join(t.TempDir(), "rig")
	device := acquiretest.Plug(t, port)
	go func() {
		random := rand.New(rand.NewPCG(1, 2))
		for err := error(nil); err == nil; time.Sleep(4 * time.Millisecond) {
			_, err = fmt.Fprintf(device, "x=%.4f\n", 1+0.02*random.NormFloat64())
		}
	}()
	broker := brokertest.New(t).Start()
	subscriber := broker.Subscribe(message.RecordsTopic("g"))
	config := writeConfig(t, `store: {commit_every: 15ms}
mqtt: {broker: %q}
sources: [{name: rig, type: serial-lines, port: %q}]
assets:
  - {name: each, kind: generic, inputs: {x: rig.x}, window: {samples: 8}, threshold: 3x}
  - {name: pooled, kind: generic, inputs: {x: rig.x}, window: {samples: 8}, step: 100ms, threshold: 3x}`, broker.URL(), port)

	random, kills, journaled := rand.New(rand.NewPCG(9, 10)), sized(5, 300), 0
	for kill := range kills {
		before, running := len(subscriber.Messages()), start(t, "run", "--config", config)
		// Every other kill may come during the start, and the rest come well after it.
		if kill%2 == 0 {
			brokertest.Await(t, "some commits", func() bool { return len(subscriber.Messages()) > before+4 })
		}
		time.Sleep(time.Duration(random.Float64() * float64(sized(150*time.Millisecond, time.Second))))
		must(t, running.Process.Kill())
		_ = running.Wait()
		if log := running.stderr.String(); strings.Contains(log, "ERROR") || running.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGKILL {
			t.Fatal(log)
		}
		if _, err := os.Stat(filepath.Join(filepath.Dir(config), "data", "wearline.db.journal")); err == nil {
			journaled++
		}
	}
	device.Unplug()
	start(t, "run", "--once", "--config", config).mustSucceed(t)

	stored := wearline(t, "export", "--config", config, "--json")
	sorted := slices.Sorted(slices.Values(lines(stored)))
	brokertest.Await(t, "exactly the stored records", func() bool {
		return slices.Equal(slices.Compact(slices.Sorted(slices.Values(published(t, subscriber)))), sorted)
	})
	ages := map[string]float64{}
	for i, r := range jsonLines[message.Record](t, stored) {
		if r.Seq != uint64(i+1) {
			t.Fatalf("record %d has seq %d", i+1, r.Seq)
		}
		if p := r.Prognosis; p != nil && len(p.Features) > 0 {
			step := func(hours float64) int { return int(hours*36_000 + 1e-9) }
			if last, seen := ages[p.Asset]; seen && (p.Age < last || p.Asset == "pooled" && step(p.Age) == step(last)) {
				t.Fatalf("record %d: the age of %s is %g after %g", r.Seq, p.Asset, p.Age, last)
			}
			ages[p.Asset] = p.Age
		}
	}
	if check := storeCheck(t, config); !check.Sound || len(ages) != 2 || journaled < kills/2 {
		t.Errorf("%+v, with ages %v, and a journal after %d kills", check, ages, journaled)
	}
	show(t, "%d kills, %d of which left a journal, and %d records.", kills, journaled, len(sorted))
}
