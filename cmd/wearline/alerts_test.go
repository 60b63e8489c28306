package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"wearline/acquire/sim"
	"wearline/agent"
	"wearline/models"
	"wearline/sync/brokertest"
	"wearline/sync/message"
)

// The agent sees only raw waveforms here, and has no training. The lead time is a tenth of the usual life.
func TestAccuracyOfAlertsFromRawSamples(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		kind, inputs string
		lead         float64
	}{
		{"motor", "{vibration: s.vibration}", 50},
		{"battery", "{voltage: s.voltage, current: s.current}, battery: {cutoff_v: 3.0, full_v: 4.2}", 30},
		{"mosfet", "{vds: s.vds, current: s.current, temperature: s.temperature}", 70},
	} {
		var warned, early float64
		var ahead []float64
		lives := sized(2, 200)
		for seed := 1000; seed < 1000+lives; seed++ {
			config := writeConfig(t, "alerts: {lead_time: %g}\nsources: [{name: s, type: simulated, asset: %s, seed: %d}]\nassets: [{name: a, kind: %[2]s, inputs: %[4]s}]", c.lead, c.kind, seed, c.inputs)
			wearline(t, "run", "--once", "--config", config)
			source, err := sim.New(sim.Config{Asset: c.kind, Seed: uint64(seed)})
			must(t, err)
			first, stood := source.Life(), source.Life()
			for _, r := range export(t, config) {
				if a := r.Alert; a != nil && a.Active {
					if first = min(first, a.Age); a.Kind == models.LeadTimeAlert {
						stood = a.Age
					}
				}
			}
			if ahead = append(ahead, source.Life()-stood); source.Life()-stood >= c.lead {
				warned += 100 / float64(lives)
			}
			if first < source.Life()/2 {
				early += 100 / float64(lives)
			}
		}
		slices.Sort(ahead)
		if show(t, "| %s | %g | %.1f %% | %.1f %% | %.0f |", c.kind, c.lead, warned, early, ahead[lives/2]); warned < 95 || early >= 2 {
			t.Errorf("%s misses a target", c.kind)
		}
	}
}

func TestAnAlertIsPushedGoesOutOnceAndOutlastsARestart(t *testing.T) {
	t.Parallel()
	y := newYard(t)
	whole, _ := os.ReadFile(wearRows(t, 1000))
	grow := func(rows int) { y.write("wear.csv", strings.Join(lines(string(whole))[:rows+1], "\n")+"\n") }
	grow(100)
	path := y.configure("g", "", "sources: [{name: log, type: file, path: wear.csv}]\nassets: [{name: a, kind: generic, inputs: {x: log.x}, threshold: 2.05}]")
	subscriber, stop := y.broker.Subscribe(message.RecordsTopic("g")), y.online(path)
	y.write("alerts.yaml", "alerts: {lead_time: soon}")
	y.signs(1, "push-config @alerts.yaml --gateway g", `line 1: alerts.lead_time: "soon" is neither`)
	y.write("alerts.yaml", "alerts: {lead_time: 3h, costs: {planned: 1, unplanned: 5}}")
	y.signs(0, "push-config @alerts.yaml --gateway g")
	for _, rows := range []int{900, 950} {
		stop()
		grow(rows)
		stop = y.online(path)
		p := awaitReport(t, path, "the rows", func(r agent.Report) bool { return r.Assets[0].Prognosis.Age == float64(rows) }).Assets[0].Prognosis
		if len(p.Alerts) != 1 || p.Alerts[0].Since > 1050-180 || p.Alerts[0].Since < 1050/2 || !strings.HasSuffix(p.Alerts[0].Message, "the lead time is 180") || p.Advice.ReplaceIn > p.RUL.Low {
			t.Fatalf("got %+v and %+v", p.Alerts, p.Advice)
		}
	}
	y.signs(0, "event a replaced --gateway g")
	brokertest.Await(t, "it to be raised once, and cleared", func() bool {
		var told []string
		for _, r := range jsonLines[message.Record](t, strings.Join(published(t, subscriber), "\n")) {
			if r.Alert != nil {
				told = append(told, fmt.Sprint(r.Alert.Kind, " ", r.Alert.Active))
			}
		}
		return fmt.Sprint(told) == "[lead_time true lead_time false]"
	})
}
