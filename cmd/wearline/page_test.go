package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"wearline/acquire/acquiretest"
	"wearline/agent"
	"wearline/sync/brokertest"
	"wearline/sync/message"
)

// hostile is a name that would run a script, or end a label or a string, wherever it is not kept as text.
const hostile = `<img src=x onerror=alert(1)> "Pompe" l'été & \n%20`

func browse(t *testing.T, token string, args ...string) {
	t.Helper()
	chromium, err := exec.LookPath("chromium")
	if err != nil {
		t.Fatalf("%v: `make test` installs it", err)
	}
	driver := exec.Command("node", append([]string{"testdata/browser/drive.js", chromium}, args...)...)
	driver.Env = append(os.Environ(), "TOKEN="+token)
	if output, err := driver.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}

func loopbackAddress(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, listener.Close())
	return listener.Addr().String()
}

// wearingSite runs a gateway with one asset that wears by an hour in each few milliseconds, and one whose sensor is missing.
func wearingSite(t *testing.T, settings string) (y *yard, config, url string) {
	t.Helper()
	y, address := newYard(t), loopbackAddress(t)
	device := acquiretest.Plug(t, y.path("rig"))
	go func() {
		for n, err := 0, error(nil); err == nil; n++ {
			time.Sleep(25 * time.Millisecond)
			spike := float64(min(n%11, 1)^1) * float64(min(n/20, 1))
			_, err = fmt.Fprintf(device, "t=%d x=%g\n", n, 1+float64(n)/600+float64(n*n%13)/1500+spike)
		}
	}()
	y.write("token", "s3cret\r\n")
	own, _ := os.ReadFile(y.configure("g", "", `alerts: {lead_time: 2d, costs: {planned: 1, unplanned: 9}}
sources: [{name: rig, type: serial-lines, port: rig, time: t, time_unit: h}, {name: gone, type: serial-lines, port: nowhere, timeout: 300ms}]
assets:
- {name: `+strconv.Quote(hostile)+`, kind: generic, inputs: {x: rig.x}, window: {samples: 1}, threshold: 3x}
- {name: deaf, kind: generic, inputs: {x: gone.x}, threshold: 3x}`))
	config = y.write("g.yaml", strings.Replace(string(own), "listen: off", "listen: "+strconv.Quote(address)+settings, 1))
	y.online(config)
	return y, config, "http://" + address + "/"
}

func expectReplaced(t *testing.T, config string) {
	t.Helper()
	var events []message.Event
	for _, r := range export(t, config) {
		if r.Event != nil {
			events = append(events, *r.Event)
		}
	}
	if len(events) != 1 || events[0].Event != message.Replaced || events[0].Asset != hostile || events[0].Note != hostile {
		t.Errorf("the events are %+v", events)
	}
}

func TestInChromium(t *testing.T) {
	t.Parallel()
	sideBySide(t, map[string]func(*testing.T){
		"a gateway's page": func(t *testing.T) {
			_, config, url := wearingSite(t, ", token_file: token")
			browse(t, "s3cret", "gateway", hostile, url)
			expectReplaced(t, config)
		},
		"the fleet's page": func(t *testing.T) {
			y, config, _ := wearingSite(t, "")
			address := loopbackAddress(t)
			start(t, "fleet", "serve", "--broker", y.broker.URL(), "--listen", address, "--key", y.path("fleet.key"))
			brokertest.Await(t, "the server", func() bool { return strings.HasPrefix(fetch("GET", "http://"+address+"/healthz", ""), "200") })
			browse(t, "", "fleet", hostile, "http://"+address+"/")
			expectReplaced(t, config)
			y.broker.Stop()
			brokertest.Await(t, "the assets to be stale", func() bool {
				return strings.Count(fetch("GET", "http://"+address+"/api/v1/assets", ""), `"stale":"there is no link`) == 2 && strings.HasPrefix(fetch("GET", "http://"+address+"/healthz", ""), "503")
			})
		},
		"the reports": func(t *testing.T) {
			const name = hostile + "</script>"
			text := "unit,time_h,x\n"
			for u := range 6 {
				for i := range 60 + 8*u {
					text += fmt.Sprintf(`"%s%d",%d,%g`+"\n", strings.ReplaceAll(name, `"`, `""`), u, i, 1+float64(i)/float64(60+8*u)+float64(i*i%13)/300)
				}
			}
			table := writeFile(t, "lives.csv", text)
			var urls []string
			for i, command := range [][]string{
				{"predict", table, "--threshold", "2.5"},
				{"evaluate", table, "--method", "wiener", "--folds", "2"},
				{"study", "batches", table, "--batch", "unit", "--current", name + "0", "--signal", "x", "--threshold", "2x"},
			} {
				path := fmt.Sprint(table, i, ".html")
				if urls = append(urls, "file://"+path); wearline(t, append(command, "--report", path)...) != wearline(t, command...) {
					t.Errorf("a report changes what %s prints", command[0])
				}
			}
			browse(t, "", append([]string{"reports", name}, urls...)...)
		},
	})
}

// fetch returns the status and the body. The headers are names and values in turn.
func fetch(method, url, body string, headers ...string) string {
	request, _ := http.NewRequest(method, url, strings.NewReader(body))
	for i := 0; i < len(headers); i += 2 {
		if request.Header.Set(headers[i], headers[i+1]); headers[i] == "Host" {
			request.Host = headers[i+1]
		}
	}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	text, _ := io.ReadAll(response.Body)
	return fmt.Sprintf("%d %s", response.StatusCode, text)
}

func TestOnlyThePageItselfOrAHolderOfTheTokenCanUseTheAPI(t *testing.T) {
	t.Parallel()
	_, config, open := wearingSite(t, "")
	_, _, locked := wearingSite(t, ", token_file: token")
	const event, kind, asJSON = `{"asset": "deaf", "event": "serviced"}`, "Content-Type", "application/json"
	for want, got := range map[string]string{
		"403 without a token":       fetch("POST", open+"api/v1/events", event, kind, asJSON, "Host", "rebound.example", "Origin", "http://rebound.example"),
		"403 cross-origin":          fetch("POST", open+"api/v1/events", event, kind, asJSON, "Origin", "http://localhost:1"),
		"403 cross-origin request":  fetch("POST", open+"api/v1/events", event, kind, asJSON, "Sec-Fetch-Site", "same-site"),
		"415 the Content-Type":      fetch("POST", open+"api/v1/events", event, kind, "text/plain"),
		"413 a request has at most": fetch("POST", open+"api/v1/events", strings.Repeat(" ", 20_000), kind, asJSON),
		"400 the event is":          fetch("POST", open+"api/v1/events", `{"asset": "deaf", "event": "reset"}`, kind, asJSON),
		"404 there is no such":      fetch("POST", open+"api/v1/events", `{"asset": "none", "event": "failed"}`, kind, asJSON),
		`200 {"asset":"deaf"`:       fetch("POST", open+"api/v1/events", event, kind, asJSON),
		`200 {"records":[{"seq":1,`: fetch("GET", open+"api/v1/records", ""),
		"400 ":                      fetch("GET", open+"api/v1/records?after=x", ""),
		"401 the token is needed":   fetch("GET", locked+"metrics", "", "Authorization", "Bearer s3cre"),
		"200 ok":                    fetch("GET", locked+"healthz", "", "Authorization", "Bearer s3cret", "Host", "gateway.example"),
	} {
		if !strings.HasPrefix(got, want) {
			t.Errorf("got %.100s, want %s", got, want)
		}
	}
	for _, route := range []string{"", "app.js", "healthz", "api/v1/assets", "api/v1/history", "api/v1/status", "api/v1/records", "api/v1/events"} {
		if got := fetch("GET", locked+route, ""); !strings.HasPrefix(got, "401") {
			t.Errorf("%s: %.100s", route, got)
		}
	}
	if events := strings.Count(wearline(t, "export", "--config", config), ",event,"); events != 1 {
		t.Errorf("%d events were recorded", events)
	}

	// Prometheus's own parser must get the name back.
	awaitReport(t, config, "a life", func(r agent.Report) bool { return r.Assets[0].Prognosis.Age > 100 })
	parser := exec.Command("/usr/bin/python3", "-c", `
import json, sys
from prometheus_client.parser import text_string_to_metric_families as parse
print(json.dumps({s.name + " " + s.labels.get("bound", s.labels.get("alert", "")) + " " + s.labels.get("asset", ""): s.value for f in parse(sys.stdin.read()) for s in f.samples}))`)
	parser.Stdin = strings.NewReader(strings.TrimPrefix(fetch("GET", open+"metrics", ""), "200 "))
	output, err := parser.Output()
	must(t, err)
	var samples map[string]float64
	must(t, json.Unmarshal(output, &samples))
	if _, invented := samples["wearline_asset_rul median deaf"]; invented || samples["wearline_asset_rul median "+hostile] < 500 || samples["wearline_asset_alert sensor_fault deaf"] != 1 {
		t.Errorf("got %v", samples)
	}
}
