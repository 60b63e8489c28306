package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"wearline/models"
	"wearline/sync/brokertest"
	"wearline/sync/message"
)

func writeConfig(t testing.TB, format string, args ...any) string {
	t.Helper()
	return writeFile(t, "wearline.yaml", "gateway: g\nhttp: {listen: off}\n"+fmt.Sprintf(format, args...))
}

// published returns every record that has come, with any repeats.
func published(t *testing.T, s *brokertest.Subscriber) (records []string) {
	t.Helper()
	for _, m := range s.Messages() {
		var batch message.Batch
		if m.Topic == message.RecordsTopic("g") {
			must(t, json.Unmarshal([]byte(m.Payload), &batch))
		}
		for _, record := range batch.Records {
			records = append(records, string(record))
		}
	}
	return records
}

const nasaCell = `
sources:
  - {name: log, type: file, path: %q, time: time_s, cycle: cycle}
assets:
  - name: cell
    kind: battery
    inputs: {voltage: log.voltage_v, current: log.current_a, temperature: log.temperature_c}
    battery: {cutoff_v: 2.7}
    threshold: 1.4
`

func publishedCapacities(t *testing.T, unit string) (capacities []float64) {
	t.Helper()
	for _, r := range readCSV(t, realData(t, "nasa-battery/capacity.csv")) {
		if r["unit"] == unit {
			capacities = append(capacities, r.number(t, "capacity_ah"))
		}
	}
	return capacities
}

func TestAccuracyOfCoulombCounting(t *testing.T) {
	show(t, "\nCapacity from raw voltage and current\n\n| Cell | Cycles | Largest error | First below 1.4 Ah | Reported failed |\n|---|--:|--:|--:|--:|")
	for _, file := range []string{"B0005.csv.gz", "B0006.csv.gz", "B0007.csv.gz", "B0018.csv"} {
		config := writeConfig(t, nasaCell, realData(t, "nasa-battery/discharge_"+file))
		wearline(t, "run", "--once", "--config", config)
		records, want := export(t, config), publishedCapacities(t, file[:5])
		if len(records) != len(want) {
			t.Fatalf("%s: %d records for %d cycles", file, len(records), len(want))
		}
		var worst float64
		for i, record := range records {
			if worst = max(worst, relative(record.Prognosis.Features["capacity_ah"], want[i])); record.Prognosis.Age != float64(i+1) {
				t.Fatalf("%s: cycle %d has age %g", file, i+1, record.Prognosis.Age)
			}
		}
		crossed := 1 + slices.IndexFunc(want, func(capacity float64) bool { return capacity < 1.4 })
		failed := 1 + slices.IndexFunc(records, func(r message.Record) bool { return r.Prognosis.State == models.Failed })
		show(t, "%s", strings.ReplaceAll(fmt.Sprintf("| %s | %d | %.3f %% | %d | %d |", file[:5], len(want), 100*worst, crossed, failed), "| 0 | 0 |", "| never | never |"))
		if worst > 0.01 || failed < crossed || failed > crossed+5 {
			t.Errorf("%s: largest error %g, failed at %d after crossing at %d", file, worst, failed, crossed)
		}
	}
}

// Of every ten discharges, nine are cut off early, and there is no cycle column.
func TestAccuracyOnPartialCycles(t *testing.T) {
	want := publishedCapacities(t, "B0005")
	rows := readCSV(t, realData(t, "nasa-battery/discharge_B0005.csv.gz"))
	for _, depth := range []float64{0.5, 0.8} {
		log := []byte("time_s,voltage_v,current_a,temperature_c\n")
		for _, r := range rows {
			cycle, seconds := r.number(t, "cycle"), r.number(t, "time_s")
			if int(cycle)%10 == 1 || seconds < depth*want[int(cycle)-1]/2*3600 {
				log = fmt.Appendf(log, "%.3f,%s,%s,%s\n", 1e4*cycle+seconds, r["voltage_v"], r["current_a"], r["temperature_c"])
			}
		}
		config := writeConfig(t, strings.Replace(nasaCell, ", cycle: cycle", "", 1), writeFile(t, "log.csv", string(log)))
		wearline(t, "run", "--once", "--config", config)
		var errors []float64
		for i, record := range export(t, config) {
			if i%10 != 0 {
				errors = append(errors, relative(record.Prognosis.Features["capacity_ah"], want[i]))
			}
		}
		slices.Sort(errors)
		median, worst := errors[len(errors)/2], errors[len(errors)-1]
		show(t, "B0005 with %d discharges cut at %.0f %%: median error %.1f %%, largest %.1f %%", len(errors), 100*depth, 100*median, 100*worst)
		if len(errors) != 150 || median > 0.03 || worst > 0.12 {
			t.Errorf("cut at %g: %d cycles, median error %g, largest %g", depth, len(errors), median, worst)
		}
	}
}

func TestRecordsWaitForTheBrokerAndAreNotRepeated(t *testing.T) {
	broker := brokertest.New(t).Start()
	subscriber := broker.Subscribe("wearline/v1/#")
	broker.Stop()
	config := writeConfig(t, nasaCell+"mqtt: {broker: %q}", realData(t, "nasa-battery/discharge_B0005.csv.gz"), broker.URL())

	agent := start(t, "run", "--once", "--config", config)
	brokertest.Await(t, "the file to be read", func() bool {
		return strings.Contains(wearline(t, "status", "--config", config, "--gateway", "--json"), `"backlog":168`)
	})
	broker.Start()
	agent.mustSucceed(t)
	brokertest.Await(t, "every record", func() bool { return len(published(t, subscriber)) >= 168 })

	offline := func() bool { return strings.Contains(subscriber.Last(message.StatusTopic("g")), `"online":false`) }
	brokertest.Await(t, "the first run's farewell", offline)
	before := len(subscriber.Messages())
	start(t, "run", "--once", "--config", config).mustSucceed(t)
	brokertest.Await(t, "the second run's", func() bool {
		return strings.Contains(fmt.Sprint(subscriber.Messages()[before:]), `"online":true`) && offline()
	})
	stored := strings.Split(strings.TrimSpace(wearline(t, "export", "--config", config, "--json")), "\n")
	if got := published(t, subscriber); len(got) != 168 || !slices.Equal(got, stored) {
		t.Errorf("%d records were published, and %d stored", len(got), len(stored))
	}
	if got := subscriber.Last(message.AssetTopic("g", "cell")); got != stored[167] {
		t.Errorf("the retained prognosis is %s", got)
	}
}

const simulatedPair = `
store: {commit_every: 30ms}
sources:
  - {name: b, type: simulated, asset: battery, duration: %[1]s}
  - {name: m, type: simulated, asset: motor, duration: %[1]s}
assets:
  - {name: cell, kind: battery, inputs: {voltage: b.voltage, current: b.current}, battery: {cutoff_v: 3}}
  - {name: pump, kind: motor, inputs: {vibration: m.vibration}, window: {samples: 700}, step: 2h}
`

func prognosesByAsset(t *testing.T, records []message.Record) map[string]string {
	t.Helper()
	all, byAsset := map[string][]byte{}, map[string]string{}
	for i, record := range records {
		encoded, err := json.Marshal(record.Prognosis)
		if must(t, err); record.Seq != uint64(i+1) {
			t.Fatalf("record %d has seq %d", i+1, record.Seq)
		}
		all[record.Asset()] = append(all[record.Asset()], encoded...)
	}
	for asset, encoded := range all {
		byAsset[asset] = string(encoded)
	}
	return byAsset
}

func TestStopsAndKillsLoseAndChangeNothing(t *testing.T) {
	undisturbed := writeConfig(t, simulatedPair, "0s")
	wearline(t, "run", "--once", "--config", undisturbed)

	broker := brokertest.New(t).Start()
	subscriber := broker.Subscribe("wearline/v1/#")
	config := writeConfig(t, simulatedPair+"mqtt: {broker: %q}", 3*time.Second, broker.URL())
	status := func() string { return subscriber.Last(message.StatusTopic("g")) }
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM, syscall.SIGKILL} {
		before := len(published(t, subscriber))
		agent := start(t, "run", "--config", config)
		brokertest.Await(t, "more records", func() bool {
			return len(published(t, subscriber)) > before+40 && strings.Contains(status(), `"online":true`)
		})
		must(t, agent.Process.Signal(signal))
		if err := agent.Wait(); (err == nil) != (signal == syscall.SIGTERM) {
			t.Fatalf("after %v: %v\n%s", signal, err, &agent.stderr)
		}
		brokertest.Await(t, "the will or the farewell", func() bool { return strings.Contains(status(), `"online":false`) })
	}
	start(t, "run", "--once", "--config", config).mustSucceed(t)

	records := export(t, config)
	if !maps.Equal(prognosesByAsset(t, records), prognosesByAsset(t, export(t, undisturbed))) {
		t.Error("the prognoses differ from those of an undisturbed run")
	}
	stored := slices.Sorted(strings.SplitSeq(strings.TrimSpace(wearline(t, "export", "--config", config, "--json")), "\n"))
	brokertest.Await(t, "exactly the stored records", func() bool {
		return slices.Equal(slices.Compact(slices.Sorted(slices.Values(published(t, subscriber)))), stored)
	})
}

// numpyFeatures prints the features of each snapshot of a FEMTO file.
const numpyFeatures = `
import json, sys
import numpy as np
data = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1, usecols=(3, 4)).reshape(-1, 2560, 2)
for snapshot in data:
    row = {}
    for name, h in zip(("h_g", "v_g"), snapshot.T):
        k, std, size = len(h), h.std(ddof=1), np.abs(h)
        rms, root, peak = np.sqrt(np.mean(h**2)), np.mean(np.sqrt(size))**2, size.max()
        moment = lambda n: np.sum((h - h.mean())**n) / ((k - 1) * std**n)
        values = dict(mean=h.mean(), std=std, rms=rms, root_amplitude=root, kurtosis=moment(4), skewness=moment(3),
                      peak=peak, crest=peak/rms, margin=peak/root, shape=rms/size.mean(), impulse=peak/size.mean())
        row.update({f"{name}.{feature}": float(v) for feature, v in values.items()})
    print(json.dumps(row))
`

func TestAccuracyOfFeaturesAgainstNumpy(t *testing.T) {
	path := realData(t, "femto-bearing/raw_Bearing2_7.csv.gz")
	output, err := exec.Command("/usr/bin/python3", "-c", numpyFeatures, path).Output()
	if err != nil {
		t.Fatalf("%v: `make test` installs python3-numpy", err)
	}
	want := jsonLines[map[string]float64](t, string(output))
	config := writeConfig(t, `
sources: [{name: log, type: file, path: %q, time: time_s}]
assets: [{name: bearing, kind: motor, inputs: {h_g: log.h_g, v_g: log.v_g}, window: {samples: 2560}}]`, path)
	wearline(t, "run", "--once", "--config", config)
	records, rows := export(t, config), parseCSV(t, strings.NewReader(wearline(t, "features", path, "--window", "2560")))
	if len(want) != 230 || len(records) != 230 || len(rows) != 230 {
		t.Fatalf("%d snapshots gave %d records and %d rows", len(want), len(records), len(rows))
	}
	var worst float64
	for i, features := range want {
		for name, value := range features {
			got, ok := records[i].Prognosis.Features[name]
			if worst = max(worst, math.Abs(got-value)/max(math.Abs(value), 1)); !ok || got != rows[i].number(t, name) {
				t.Fatalf("snapshot %d: the agent has %s = %g, and the command %s", i, name, got, rows[i][name])
			}
		}
	}
	show(t, "\nFEMTO Bearing2_7, 230 snapshots of 22 features: the largest difference from numpy is %.1e", worst)
	if worst > 1e-12 || records[229].Prognosis.Age != 2290 {
		t.Errorf("largest difference %g; last age %g", worst, records[229].Prognosis.Age)
	}
}

func TestTheAgentTracksARealMOSFETAsPredictDoes(t *testing.T) {
	path := realData(t, "nasa-mosfet/delta_rds_on.csv")
	config := writeConfig(t, `
sources: [{name: log, type: file, path: %q, unit: dev12}]
assets: [{name: fet, kind: mosfet, inputs: {rds_on: log.delta_rds_ohm}, threshold: 0.05}]`, path)
	wearline(t, "run", "--once", "--config", config)
	records := export(t, config)
	var tracking float64
	for _, record := range records {
		tracking += math.Abs(*record.Prognosis.Signal-record.Prognosis.Features["rds_on_ohm"]) / float64(len(records))
	}
	failed := 1 + slices.IndexFunc(records, func(r message.Record) bool { return r.Prognosis.State == models.Failed })
	t.Logf("%d samples, mean distance from the readings %.2g ohm, failed at %d", len(records), tracking, failed)
	// It first reaches the threshold at sample 6,945.
	if len(records) != 7053 || tracking > 5e-4 || failed < 6945 || failed > 6975 {
		t.Error("it was not tracked")
	}

	units := jsonLines[models.Prognosis](t, wearline(t, "predict", path, "--signal", "delta_rds_ohm", "--threshold", "0.05", "--json"))
	at := slices.IndexFunc(units, func(p models.Prognosis) bool { return p.Unit == "dev12" })
	if last := records[len(records)-1].Prognosis; *last.Signal != *units[at].Signal || last.Skipped != units[at].Skipped {
		t.Errorf("the agent ends with %+v, and predict with %+v", last, units[at])
	}
}

func TestTheDemoFollowsThreeLivesToTheirEnds(t *testing.T) {
	type line struct {
		models.Prognosis
		TrueRUL  float64 `json:"true_rul"`
		TrueLife float64 `json:"true_life"`
	}
	lines := jsonLines[line](t, wearline(t, "demo", "--duration", "2s", "--json"))
	for _, l := range lines[len(lines)-3:] {
		if l.State != models.Failed || l.Age < l.TrueLife {
			t.Errorf("%s ends as %s at %g of %g", l.Asset, l.State, l.Age, l.TrueLife)
		}
	}
	for _, l := range lines {
		if share := l.Age / l.TrueLife; share < 0.95 && l.State == models.Failed ||
			share > 0.8 && share < 0.95 && (l.RUL == nil || math.Abs(l.RUL.Median-l.TrueRUL) > 0.15*l.TrueLife) {
			t.Errorf("%s at %g of %g: %s with %+v", l.Asset, l.Age, l.TrueLife, l.State, l.RUL)
		}
	}
}
