package agent_test

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"wearline/acquire/modbus/modbustest"
	"wearline/agent"
	"wearline/models"
	"wearline/sync/message"
)

func (s *site) awaitState(asset int, state models.State, note string) {
	s.t.Helper()
	s.await(fmt.Sprintf("asset %d to be %s with %q", asset, state, note), func(r agent.Report) bool {
		p := r.Assets[asset].Prognosis
		return p.State == state && strings.Contains(strings.Join(p.Notes, "; "), note)
	})
}

func TestAFaultySensorIsUnknownAndNeverFailed(t *testing.T) {
	s := newSite(t).configure(`
sources: [{name: rig, type: serial-lines, port: rig}]
assets: [{name: a, kind: generic, inputs: {x: rig.x}, window: {samples: 10}, threshold: above 3, limits: {x: {max: 100}}}]`)
	var offset, noise atomic.Int64
	noise.Store(1)
	s.plug("rig", func(i int) string {
		return fmt.Sprintf("x=%g\n", float64(1+offset.Load())+float64(noise.Load()*int64(i*i%17))/100)
	})
	stop := s.start()
	s.awaitState(0, models.OK, "")
	noise.Store(0)
	offset.Store(8)
	s.awaitState(0, models.Unknown, "x is stuck at 9")
	stop()

	s.start()
	s.awaitState(0, models.Unknown, "x is stuck at 9")
	offset.Store(0)
	noise.Store(1)
	s.awaitState(0, models.OK, "")
	offset.Store(6552)
	s.awaitState(0, models.Unknown, "which is above 100")
	if slices.ContainsFunc(s.records(), func(r message.Record) bool {
		return r.Prognosis.State == models.Failed || r.Prognosis.State == models.Act
	}) {
		t.Error("a fault passed for wear")
	}
}

func TestASilentConditionOrVoltageIsUnknownToo(t *testing.T) {
	s := newSite(t).configure(`
sources:
  - {name: rig, type: serial-lines, port: rig}
  - {name: plc, type: serial-lines, port: plc, timeout: 1s}
assets:
  - {name: a, kind: generic, inputs: {x: rig.x}, window: {samples: 10}, threshold: 3x, when: plc.on > 0, may_be_constant: [x]}
  - {name: b, kind: battery, inputs: {current: rig.x, voltage: plc.v}}`)
	var mute atomic.Bool
	s.plug("rig", func(int) string { return "x=2\n" })
	s.plug("plc", func(int) string { return map[bool]string{false: "on=1 v=12\n"}[mute.Load()] })
	s.start()
	s.awaitState(0, models.OK, "")
	mute.Store(true)
	s.awaitState(0, models.Unknown, "plc.on has given no value")
	s.awaitState(1, models.Unknown, "plc.v has given no value")
	s.await("the source to be silent", func(r agent.Report) bool { return r.Status.Sources[1].State == message.SourceSilent })
	mute.Store(false)
	s.awaitState(0, models.OK, "")
	s.awaitState(1, models.Learning, "")
}

func TestUnitsOnOneBusThroughItsUnplugging(t *testing.T) {
	bus := modbustest.Start(t, "rtu")
	s := newSite(t).configure(`
sources:
  - &one
    {name: one, type: modbus-rtu, port: %s, baud: 19200, interval: 10ms, timeout: 2s, word_order: low-first,
     registers: [{name: volts, address: 100, type: float32}, {name: t, table: input, address: 0x05, type: int16, scale: -0.1, offset: 0.5}]}
  - {<<: *one, name: two, unit_id: 2}
  - {<<: *one, name: absent, unit_id: 3, reply_timeout: 50ms}
  - {name: rig, type: serial-lines, port: rig}
assets:
  - {name: a, kind: generic, inputs: {volts: one.volts, t1: one.t, t2: two.t}, threshold: 2x}
  - {name: b, kind: generic, inputs: {t: absent.t}, threshold: 2x}
  - {name: c, kind: generic, inputs: {x: rig.x}, window: {samples: 20}, threshold: 2x, may_be_constant: [x]}`, bus.Link.Serial.Path)
	s.plug("rig", func(int) string { return "x=2\n" })
	s.start()
	reading := func(r agent.Report) bool {
		p := r.Assets[0].Prognosis
		return p.State == models.OK && fmt.Sprint(p.Features) == "map[t1:-100 t2:-200 volts:238.25]"
	}
	s.await("both units' values", reading)
	s.await("the absent unit to be reported", func(r agent.Report) bool { return strings.Contains(r.Status.Sources[2].Error, "unit 3 on ") })

	bus.Stop()
	s.awaitState(0, models.Unknown, "one.volts has given no value")
	before := s.await("the port to be missed", func(r agent.Report) bool { return strings.Contains(r.Status.Sources[0].Error, "not plugged in") })
	s.await("the other asset to carry on", func(r agent.Report) bool { return r.Assets[2].Seq > before.Assets[2].Seq+5 })
	bus.Restart(t)
	if r := s.await("the units' return", reading); r.Status.Sources[0].Gaps == 0 || r.Assets[1].Prognosis.State != models.Unknown {
		t.Errorf("got %+v", r)
	}
}
