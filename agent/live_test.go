package agent_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"wearline/acquire/acquiretest"
	"wearline/agent"
	"wearline/models"
	"wearline/sync/message"
)

// plug puts a terminal that prints a line over and over behind a name, and returns a
// function that unplugs it.
func (s *site) plug(name string, line func(i int) string) (unplug func()) {
	s.t.Helper()
	device := acquiretest.Plug(s.t, s.path(name))
	var printing sync.WaitGroup
	printing.Go(func() {
		for i, err := 0, error(nil); err == nil; i++ {
			time.Sleep(time.Millisecond)
			_, err = io.WriteString(device, line(i))
		}
	})
	unplug = func() {
		device.Unplug()
		printing.Wait()
	}
	s.t.Cleanup(unplug)
	return unplug
}

func TestALiveSensorComesGoesAndReturns(t *testing.T) {
	s := newSite(t).configure(`
sources:
  - {name: rig, type: serial-lines, port: rig, channels: [x, on], timeout: 1s}
  - {name: slow, type: serial-lines, port: slow}
assets:
  - {name: a, kind: generic, inputs: {x: rig.x, temp: slow.c}, window: {samples: 20}, when: rig.on > 0, threshold: 3x}
  - {name: b, kind: generic, inputs: {temp: slow.c}, window: {samples: 20}, threshold: 90}`)
	stop := s.start()
	s.await("the missing port to be reported", func(r agent.Report) bool { return r.Status.Sources[0].State == message.SourceDown })

	lines := func(i int) string {
		if i%13 == 0 {
			return "\x00\xfe,,garbage\n"
		}
		return "2,1\n"
	}
	s.plug("slow", func(int) string { return `{"c": 40}` + "\n" })
	unplug := s.plug("rig", lines)
	isOK := func(r agent.Report) bool {
		p := r.Assets[0].Prognosis
		return p.State == models.OK && p.Features["x.rms"] == 2 && p.Features["temp.mean"] == 40
	}
	if r := s.await("samples from both ports", isOK); r.Status.Sources[0].Rejected == 0 || r.Assets[0].Prognosis.AgeUnit != "hours" {
		t.Errorf("got %+v", r)
	}

	unplug()
	silent := s.await("the silence to be noticed", func(r agent.Report) bool { return r.Assets[0].Prognosis.State == models.Unknown })
	if p := silent.Assets[0].Prognosis; p.RUL != nil || !strings.Contains(p.Notes[0], "rig.x has given no value") {
		t.Errorf("got %+v", p)
	}
	later := s.await("the other asset to carry on", func(r agent.Report) bool { return r.Assets[1].Seq > silent.Assets[1].Seq+5 })
	stop()

	s.start()
	if p := s.latest(); p.State != models.Unknown || p.Age != later.Assets[0].Prognosis.Age || p.Age == 0 {
		t.Errorf("after a restart: %+v", p)
	}
	s.plug("rig", lines)
	if r := s.await("the sensor's return", isOK); r.Assets[0].Prognosis.Age <= later.Assets[0].Prognosis.Age {
		t.Errorf("the age went back to %g", r.Assets[0].Prognosis.Age)
	}
}

func TestCommandsReachAnAgentInADeepDirectory(t *testing.T) {
	s := newSite(t)
	s.write("wear.csv", wear(50))
	s.configure(fileSite+"data_dir: %s", "threshold: 3x", strings.Repeat("deep/", 30)).start()
	s.await("the file to be read", func(r agent.Report) bool { return r.Status.Online && r.Assets[0].Seq == 5 })
}

func TestTheStatusIsServedOnlyToLoopbackNames(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, listener.Close())
	s := newSite(t)
	s.write("wear.csv", wear(50))
	s.configure(fileSite+"http: {listen: %q}", "threshold: 3x", listener.Addr()).start()
	s.await("the file to be read", func(r agent.Report) bool { return r.Assets[0].Seq == 5 })

	for host, want := range map[string]string{"localhost:1": `200 {"status":{"gateway":"g","online":true`, "rebound.example": "403 "} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, fmt.Sprintf("http://%s/api/v1/status", listener.Addr()), nil)
		must(t, err)
		request.Host, request.Close = host, true
		response, err := http.DefaultClient.Do(request)
		must(t, err)
		body, err := io.ReadAll(response.Body)
		must(t, response.Body.Close())
		if got := fmt.Sprintf("%d %s", response.StatusCode, body); !strings.HasPrefix(got, want) || err != nil {
			t.Errorf("%s: got %.80s, %v", host, got, err)
		}
	}
}
