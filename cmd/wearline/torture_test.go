package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"wearline/agent"
	"wearline/sync/brokertest"
	"wearline/sync/message"
)

func sized[T any](quick, long T) T {
	if *full {
		return long
	}
	return quick
}

// writeRows writes a table, and returns its path.
func writeRows(t testing.TB, header string, rows int, row func(i int, noise func() float64) string) string {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "rows.csv"))
	must(t, err)
	out, random := bufio.NewWriter(file), rand.New(rand.NewPCG(3, 4))
	fmt.Fprintln(out, header)
	for i := range rows {
		fmt.Fprintln(out, row(i, random.NormFloat64))
	}
	must(t, out.Flush())
	must(t, file.Close())
	return file.Name()
}

// wearRows are a minute apart, and rise from 1 to 2.
func wearRows(t testing.TB, rows int) string {
	t.Helper()
	return writeRows(t, "time_min,x", rows, func(i int, noise func() float64) string {
		return fmt.Sprintf("%d,%.6f", i+1, 1+float64(i)/float64(rows)+0.02*noise())
	})
}

func lines(text string) []string { return strings.Split(strings.TrimSpace(text), "\n") }

func TestTortureByKillsWhileTheBrokerComesAndGoes(t *testing.T) {
	t.Parallel()
	assets := fmt.Sprintf(`store: {commit_every: 15ms, max_size: 16MB}
sources: [{name: log, type: file, path: %q}, {name: b, type: simulated, asset: battery}]
assets:
  - {name: each, kind: generic, inputs: {x: log.x}, threshold: 3x}
  - {name: pooled, kind: generic, inputs: {x: log.x}, window: {samples: 7}, step: 1h, threshold: 1.9x}
  - {name: cell, kind: battery, inputs: {voltage: b.voltage, current: b.current}}
`, wearRows(t, sized(12_000, 30_000)))
	undisturbed, began := writeConfig(t, "%s", assets), time.Now()
	start(t, "run", "--once", "--config", undisturbed).mustSucceed(t)
	// A life of this length takes several kills to get through.
	longest, want := time.Since(began)/3, prognosesByAsset(t, export(t, undisturbed))

	random, kills, midway, replays := rand.New(rand.NewPCG(5, 6)), 0, 0, 0
	for ; kills < sized(6, 500); replays++ {
		broker, up := brokertest.New(t).Start(), true
		subscriber := broker.Subscribe(message.RecordsTopic("g"))
		config := writeConfig(t, "%smqtt: {broker: %q}", assets, broker.URL())
		for ended := false; !ended && kills < sized(6, 500); kills++ {
			running := start(t, "run", "--config", config)
			time.Sleep(time.Duration(random.Float64() * float64(longest) / 2))
			if random.IntN(3) == 0 {
				if up = !up; up {
					broker.Start()
				} else {
					broker.Stop()
				}
			}
			time.Sleep(time.Duration(random.Float64() * float64(longest) / 2))
			must(t, running.Process.Kill())
			_ = running.Wait()
			log := running.stderr.String()
			if ended = strings.Count(log, "the source has ended") == 2; !ended {
				midway++
			}
			if strings.Contains(log, "ERROR") || running.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGKILL {
				t.Fatal(log)
			}
		}
		if !up {
			broker.Start()
		}
		start(t, "run", "--once", "--config", config).mustSucceed(t)
		stored := wearline(t, "export", "--config", config, "--json")
		if !maps.Equal(prognosesByAsset(t, jsonLines[message.Record](t, stored)), want) {
			t.Fatal("the prognoses differ from those of an undisturbed run")
		}
		sorted := slices.Sorted(slices.Values(lines(stored)))
		brokertest.Await(t, "exactly the stored records", func() bool {
			return slices.Equal(slices.Compact(slices.Sorted(slices.Values(published(t, subscriber)))), sorted)
		})
		broker.Stop()
	}
	show(t, "%d kills in %d replays, %d of them before the files had ended.", kills, replays, midway)
}

func TestTortureByDamage(t *testing.T) {
	t.Parallel()
	const settings = `store: {max_size: 1MB}
sources: [{name: log, type: file, path: %q}]
assets: [{name: a, kind: generic, inputs: {x: log.x}, threshold: 3x}, {name: b, kind: generic, inputs: {x: log.x}, window: {samples: 50}, threshold: 3x}]`
	table := wearRows(t, sized(1500, 8000))
	sound := writeConfig(t, settings, table)
	wearline(t, "run", "--once", "--config", sound)
	dataOf := func(config, name string) string { return filepath.Join(filepath.Dir(config), "data", name) }
	file, err := os.ReadFile(dataOf(sound, "wearline.db"))
	spare, spareErr := os.ReadFile(dataOf(sound, "wearline.db.states"))
	must(t, err)
	must(t, spareErr)
	original, before := lines(wearline(t, "export", "--config", sound, "--json")), storeCheck(t, sound)
	latest := func(config string) (all []string) {
		for _, r := range jsonLines[message.Record](t, wearline(t, "status", "--config", config, "--json")) {
			all = append(all, fmt.Sprintf("%g %g %.3g", r.Prognosis.Age, *r.Prognosis.Signal, r.Prognosis.RUL.Median))
		}
		return all
	}
	want, random := latest(sound), rand.New(rand.NewPCG(7, 8))
	var harmed, sameEpoch, salvaged int
	for round := range sized(12, 200) {
		data := slices.Clone(file)
		switch pages := len(data) / 4096; round % 3 {
		case 0:
			data = data[:random.IntN(len(data))*min(round, 1)]
		case 1:
			for range 1 + random.IntN(8) {
				clear(data[random.IntN(pages)*4096:][:4096])
			}
		default:
			for range 1 + random.IntN(30) {
				data[random.IntN(len(data))] ^= 1 << random.IntN(8)
			}
		}
		config := writeConfig(t, settings, table)
		must(t, os.MkdirAll(dataOf(config, ""), 0o700))
		must(t, os.WriteFile(dataOf(config, "wearline.db"), data, 0o600))
		if round%2 == 1 {
			must(t, os.WriteFile(dataOf(config, "wearline.db.states"), spare, 0o600))
		}
		damaged := !storeCheck(t, config).Sound
		start(t, "run", "--once", "--config", config).mustSucceed(t)

		after, found := storeCheck(t, config), 0
		var recovery struct{ Recovery *message.Recovery }
		must(t, json.Unmarshal([]byte(wearline(t, "status", "--config", config, "--gateway", "--json")), &recovery))
		aside, _ := os.ReadFile(dataOf(config, "wearline.db.damaged"))
		if !after.Sound || damaged != (recovery.Recovery != nil) || damaged && !slices.Equal(aside, data) || !slices.Equal(latest(config), want) {
			t.Fatalf("round %d: %+v, %+v, with %q for %q", round, after, recovery.Recovery, latest(config), want)
		}
		for _, line := range lines(wearline(t, "export", "--config", config, "--json")) {
			var r message.Record
			must(t, json.Unmarshal([]byte(line), &r))
			if r.Seq <= before.Last && line == original[r.Seq-1] {
				found++
			} else if r.Seq <= before.Last && (after.Epoch == before.Epoch || r.Time.Before(recovery.Recovery.Time)) {
				t.Fatalf("round %d: it serves %s", round, line)
			}
		}
		if damaged {
			harmed, salvaged = harmed+1, salvaged+found
			if after.Epoch == before.Epoch {
				sameEpoch++
			}
		}
	}
	show(t, "%d of the stores were harmed in a page that was in use. %d of those kept their epoch, and %.0f %% of their records were salvaged.",
		harmed, sameEpoch, math.Round(100*float64(salvaged)/float64(harmed*len(original))))
}

func storeCheck(t testing.TB, config string) (check agent.StoreCheck) {
	t.Helper()
	var stdout, stderr strings.Builder
	code := execute([]string{"store", "check", "--config", config, "--json"}, &stdout, &stderr)
	if err := json.Unmarshal([]byte(stdout.String()), &check); err != nil || (code == 0) != check.Sound {
		t.Fatalf("exit %d: %s%s", code, &stdout, &stderr)
	}
	return check
}
