package main

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"wearline/acquire/acquiretest"
	"wearline/agent"
	bridge "wearline/firmware-bridge"
	"wearline/firmware-bridge/bridgetest"
	"wearline/sync/brokertest"
	"wearline/sync/message"
)

// awaitReport asks a running agent until its report meets a condition.
func awaitReport(t testing.TB, path, what string, condition func(agent.Report) bool) (report agent.Report) {
	t.Helper()
	config, err := agent.LoadConfig(path)
	must(t, err)
	brokertest.Await(t, what, func() bool {
		report, err = agent.Client{Config: config}.Report(t.Context())
		return err == nil && report.Status.Online && condition(report)
	})
	return report
}

func TestTheAgentReadsTheExampleFirmwareUnderSimavr(t *testing.T) {
	t.Parallel()
	port := filepath.Join(t.TempDir(), "uno")
	config := writeConfig(t, `store: {commit_every: 20ms}
sources: [{name: uno, type: bridge, port: %s, calibration: {a0: {scale: 10, offset: -25, unit: A}}}]
assets:
  - {name: fan, kind: motor, inputs: {current: uno.a0, supply: uno.a2}, window: {samples: 1000}}
  - {name: loose, kind: generic, inputs: {x: uno.a3}, window: {samples: 500}}`, port)
	start(t, "run", "--config", config)
	awaitReport(t, config, "the missing port to be reported", func(r agent.Report) bool { return r.Status.Sources[0].State == message.SourceDown })
	bridgetest.RunUno(t, acquiretest.Plug(t, port).File)

	report := awaitReport(t, config, "five seconds of samples", func(r agent.Report) bool { return r.Assets[0].Prognosis.Age > 5.0/3600 })
	fan, loose, source := report.Assets[0].Prognosis, report.Assets[1].Prognosis, report.Status.Sources[0]
	// The simulator outruns real time, so it may overfill the port before that is first opened.
	if source.Gaps > 1 {
		t.Errorf("got %+v", source)
	}
	if f := fan.Features; relative(f["current.rms"], 10/math.Sqrt2) > 0.005 || !(f["current.thd"] > 0 && f["current.thd"] < 0.01) || relative(f["supply.mean"], 4) > 0.005 {
		t.Errorf("got %v, %q", f, fan.Notes)
	}
	// Its input is grounded, which is the end of the converter's range.
	if loose.State != "unknown" || !strings.Contains(loose.Notes[0], "x is clipped") {
		t.Errorf("got %+v", loose)
	}
}

// A daq is a device that sends eleven channels at 10 kHz, a millisecond in each frame. Channel c
// is a 50 Hz tone whose RMS is c + 1, with a little noise.
type daq struct {
	acquiretest.Terminal
	config  string
	agent   *process
	second  [][]byte // the rows of each millisecond
	sent    uint32   // milliseconds
	payload []byte
}

const daqChannels, daqRate = 11, 10_000

// startDAQ returns once an agent is waiting for its samples.
func startDAQ(t testing.TB) *daq {
	t.Helper()
	port := filepath.Join(t.TempDir(), "daq")
	d := &daq{Terminal: acquiretest.Plug(t, port), config: writeConfig(t, `
sources: [{name: daq, type: bridge, port: %s}]
assets:
  - name: pump
    kind: motor
    inputs: {vib1: daq.c0, vib2: daq.c1, vib3: daq.c2, vib4: daq.c3, vib5: daq.c4, vib6: daq.c5, ia: daq.c6, ib: daq.c7, ic: daq.c8, va: daq.c9, vb: daq.c10}
    window: {samples: 10000}
    motor: {speed_rpm: 1480, bearing: {bpfo: 3.585, bpfi: 5.415, bsf: 2.357, ftf: 0.398}}`, port)}
	random := rand.New(rand.NewPCG(1, 1))
	d.second = make([][]byte, 1000)
	for row := range daqRate {
		for c := range daqChannels {
			v := float64(c+1)*math.Sqrt2*math.Sin(2*math.Pi*50*float64(row)/daqRate) + 0.01*random.NormFloat64()
			d.second[row/10] = binary.LittleEndian.AppendUint16(d.second[row/10], uint16(int16(math.Round(1000*v))))
		}
	}
	d.agent = start(t, "run", "--config", d.config)
	_, err := d.Read(make([]byte, 100)) // its greeting
	must(t, err)
	for c := range uint8(daqChannels) {
		channel := bridge.Channel{Index: c, Count: daqChannels, Format: bridge.Int16, Rate: daqRate, Scale: 0.001, Min: -32768, Max: 32767, Name: fmt.Sprint("c", c)}
		_, err := d.Write(bridge.Frame{Type: bridge.TypeChannel, Seq: uint16(c), Payload: channel.Append(nil)}.Append(nil))
		must(t, err)
	}
	return d
}

func (d *daq) nextFrame() []byte {
	d.payload = bridge.Samples{First: 10 * d.sent, Micros: 1000 * uint64(d.sent), Rows: d.second[d.sent%1000]}.Append(d.payload[:0])
	d.sent++
	return bridge.Frame{Type: bridge.TypeSamples, Seq: uint16(daqChannels + d.sent - 1), Payload: d.payload}.Append(nil)
}

// stop waits for the agent to account for every row, and returns the source's last status.
func (d *daq) stop(t testing.TB) message.SourceStatus {
	t.Helper()
	report := awaitReport(t, d.config, "the last row", func(r agent.Report) bool {
		return r.Status.Sources[0].Rows+r.Status.Sources[0].Lost == 10*uint64(d.sent)
	})
	must(t, d.agent.Process.Signal(syscall.SIGTERM))
	d.agent.mustSucceed(t)
	return report.Status.Sources[0]
}

func TestElevenChannelsAtTenKilohertzLoseNoSample(t *testing.T) {
	t.Parallel()
	const seconds = 20
	d := startDAQ(t)
	for range 1000 * seconds {
		_, err := d.Write(d.nextFrame())
		must(t, err)
	}
	if source := d.stop(t); source.Rows != seconds*daqRate || source.Gaps+source.Rejected != 0 {
		t.Errorf("got %+v", source)
	}
	// Each second is the same, so one sample out of place would show in the features.
	records := export(t, d.config)
	for _, record := range records {
		f := record.Prognosis.Features
		if fmt.Sprint(f) != fmt.Sprint(records[0].Prognosis.Features) || relative(f["vb.rms"], 11) > 1e-4 || relative(f["vib1.velocity_mm_s"], 31.216) > 1e-3 {
			t.Fatalf("record %d has %v", record.Seq, f)
		}
	}
	if len(records) != seconds {
		t.Errorf("there are %d records", len(records))
	}
}

// BenchmarkBridge measures the whole agent, start-up included, while the device sends in real
// time. Like a real one, the device drops a frame that the port has no room for.
func BenchmarkBridge(b *testing.B) {
	d := startDAQ(b)
	raw, err := d.SyscallConn()
	must(b, err)
	began := time.Now()
	for b.Loop() {
		for range 20_000 {
			time.Sleep(time.Until(began.Add(time.Duration(d.sent) * time.Millisecond)))
			must(b, raw.Control(func(handle uintptr) { _, _ = syscall.Write(int(handle), d.nextFrame()) }))
		}
	}
	elapsed, source := time.Since(began), d.stop(b)
	b.ReportMetric(100*(d.agent.ProcessState.UserTime()+d.agent.ProcessState.SystemTime()).Seconds()/elapsed.Seconds(), "%core")
	b.ReportMetric(float64(source.Lost), "rows-lost")
}
