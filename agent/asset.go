package agent

import (
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"wearline/acquire"
	"wearline/agent/internal/config"
	"wearline/agent/internal/store"
	"wearline/features"
	"wearline/models"
	"wearline/sync/message"
)

// An asset is one pipeline from samples to records.
type asset struct {
	name  string
	print string // of its settings, and its sources'
	model config.Model
	log   *slog.Logger
	clock *wallClock
	queue *queue

	mu        sync.Mutex
	config    *config.Asset // replaced only by one with the same print
	onTrial   bool          // nothing of it is committed until its configuration has passed
	life      life
	trackers  trackers
	extractor *features.Extractor // nil unless the agent is running
	encoder   *recordEncoder
	current   message.Record // the latest prognosis, which may lack its features
	waiting   []pending      // for the next commit, which gives them their seqs
	lost      uint64         // records that did not fit there
	changed   bool           // since the last commit
	stored    storage

	// Only for a live source:
	vitals   vitals
	observed time.Time // when it last gave an observation
	silence  string    // which sensor is silent, if any is

	columns [][]float64 // reused for each block
}

// live reports whether the lead input comes from a live source, and not a recording.
func (a *asset) live() bool { return a.vitals != nil }

// take passes a block from a source through the pipeline.
func (a *asset) take(source int, block *acquire.Block) {
	a.mu.Lock()
	defer a.mu.Unlock()
	lead, rows := a.config.Lead(), len(block.Times)
	from := 0
	if a.live() {
		now := time.Now()
		if a.vitals.hear(source, block, now); a.silence != "" {
			a.listen(now)
		}
		// The other inputs and the condition are still taken, since they may speak seldom.
		if a.silence != "" && source == lead.Source && block.Values[lead.Column] != nil {
			return
		}
	} else {
		if from = rows - int(min(max(block.End.Rows-a.life.Position.Rows, 0), int64(rows))); from == rows {
			return
		}
		a.life.Position = block.End
	}

	column := func(wire config.Wire) []float64 {
		if wire.Source != source || block.Values[wire.Column] == nil {
			return nil
		}
		return block.Values[wire.Column][from:]
	}
	samples := features.Samples{Inputs: a.columns[:0], Lost: block.Gap && from == 0}
	for input, wire := range a.config.Wires {
		if samples.Inputs = append(samples.Inputs, column(wire)); wire.Source == source && block.Channels != nil {
			a.extractor.Describe(input, features.Channel(block.Channels[wire.Column]))
		}
	}
	if a.columns = samples.Inputs; a.config.GateWire != nil {
		samples.Gate = column(*a.config.GateWire)
	}
	if column(lead) != nil || slices.ContainsFunc(a.config.CellLeads, func(wire config.Wire) bool { return column(wire) != nil }) {
		if samples.Times = block.Times[from:]; block.Cycles != nil {
			samples.Cycles = block.Cycles[from:]
		}
		if samples.Lost && !block.Steady {
			a.extractor.Interrupt(a.observe)
		}
	}
	a.extractor.Add(samples, a.observe)
	a.life.Age, a.changed = a.extractor.Age(), true
}

// flush is called at the end of a recording.
func (a *asset) flush() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.extractor.Flush(a.observe)
	if a.life.Age = a.extractor.Age(); a.life.Observations == 0 {
		suspects := "window and when"
		if a.config.Spec.Kind == features.Battery {
			suspects = "battery.discharge (the sign of the current) and battery.rest_current_a"
		}
		a.log.Warn("the recording gave no observation: check the asset's " + suspects)
	}
}

// watch makes the asset unknown if a sensor has fallen silent.
func (a *asset) watch(now time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.listen(now)
}

// listen reports the start or the end of a silence, over which the asset does not age.
func (a *asset) listen(now time.Time) {
	silence := a.vitals.silence(now)
	if silence == a.silence {
		return
	}
	a.extractor.Interrupt(a.observe)
	a.silence = silence
	a.report(features.Observation{})
}

func (a *asset) observe(o features.Observation) {
	if o.Values == nil {
		if a.life.Age = o.Age; o.Fault != "" {
			a.log.Warn("a sensor is at fault", "cause", o.Fault)
		}
		a.report(o)
		return
	}
	if now := time.Now(); a.live() {
		if !a.observed.IsZero() {
			a.life.Duty.add(o.Age-a.life.ObservedAge, now.Sub(a.observed))
		}
		a.observed = now
	}
	a.track(o)
	a.report(o)
}

func (a *asset) track(o features.Observation) {
	a.life.Age, a.life.ObservedAge = o.Age, o.Age
	if a.life.Observations++; a.life.Observations == 1 {
		a.life.FirstAge = o.Age
	}
	a.trackers.observe(o)
}

// report records the prognosis, with the observation that led to it if one did.
func (a *asset) report(o features.Observation) {
	record := a.prognosis(o)
	a.judge(record.Prognosis, o.Values != nil)
	if p := record.Prognosis; p.State != a.current.Prognosis.State {
		a.log.Info("the state has changed", "from", a.current.Prognosis.State, "to", p.State, "age", p.Age)
	}
	var rank uint8
	if a.current = record; o.Values != nil {
		rank = store.ObservationRank(a.life.Observations)
	}
	// A battery's observation ends a discharge, which only its extractor knows.
	a.stored.replayable = a.stored.replayable && o.Values != nil && a.config.Spec.Kind != features.Battery
	encoded, err := a.encoder.encode(record, o.Values, a.queue.crowded.Load())
	a.enqueue(pending{encoded, rank, true}, err)
}

func (a *asset) prognosis(o features.Observation) message.Record {
	header := a.clock.stamp(message.PrognosisType)
	p := a.trackers.prognosis(a.config)
	p.Asset, p.Age, p.AgeUnit = a.config.Name, max(a.life.Age, p.Age), a.life.AgeUnit
	p.Features, p.Covariates = nil, a.config.Known
	p.Notes = append(p.Notes, o.Notes...)
	if a.model.Awaited {
		p.Notes = append(p.Notes, a.awaitedNote())
	}
	if a.life.Caveat != "" {
		p.Notes = append(p.Notes, a.life.Caveat)
	}
	if p.RUL != nil && p.State != models.Failed && !header.ClockUntrusted {
		p.ExpectedDate = a.life.Duty.date(header.Time, p.RUL.Median)
	}
	if a.life.Failed {
		p.MarkFailed()
		p.Notes = []string{"reported as failed"}
	}
	switch {
	case a.silence != "":
		p.MarkUnknown(a.silence)
	case a.extractor != nil && a.extractor.Fault() != "":
		p.MarkUnknown(a.extractor.Fault())
	}
	return message.Record{Header: header, Prognosis: &p}
}

func (a *asset) awaitedNote() string {
	return fmt.Sprintf("the model %s has not been pushed, so this is the untrained method", a.config.Model)
}

// record is for any but a prognosis.
func (a *asset) record(record message.Record, rank uint8) {
	encoded, err := record.MarshalJSON()
	a.enqueue(pending{encoded: append([]byte(seqRoom), encoded...), rank: rank}, err)
}

func (a *asset) enqueue(record pending, err error) {
	if err != nil {
		a.log.Error("internal error: a record cannot be written", "cause", err)
		return
	}
	a.waiting, a.changed = append(a.waiting, record), true
	a.queue.bytes.Add(int64(len(record.encoded)))
}

// apply records an event and acts on it. It needs the lock.
func (a *asset) apply(kind message.EventKind, note string) (message.Event, error) {
	event := message.Event{Asset: a.name, Event: kind, Age: a.life.Age, AgeUnit: a.life.AgeUnit, Note: note}
	if err := a.undergo(kind); err != nil {
		return event, err
	}
	rank := uint8(store.EventRank)
	if renews(&event) {
		rank = store.RenewalRank
	}
	a.record(message.Record{Header: a.clock.stamp(message.EventType), Event: &event}, rank)
	a.report(features.Observation{})
	return event, nil
}

// renews reports whether an event, which may be nil, begins a new life.
func renews(event *message.Event) bool {
	return event != nil && (event.Event == message.Replaced || event.Event == message.Reset)
}

func (a *asset) undergo(kind message.EventKind) error {
	a.stored.replayable = false
	switch kind {
	case message.Replaced, message.Reset:
		fresh, err := a.newTrackers()
		if err != nil {
			return err
		}
		a.trackers, a.observed = fresh, time.Time{}
		a.life = life{Renewed: true, AgeUnit: a.life.AgeUnit, Position: a.life.Position, Duty: a.life.Duty, Spec: a.life.Spec, LastEvent: a.life.LastEvent, Alerts: a.life.Alerts}
		a.life.Alerts.Renew("a new life has begun")
		if a.extractor != nil {
			a.extractor.Restart(0)
		}
	case message.Serviced:
		a.trackers.each(models.Tracker.Serviced)
		a.life.Failed = false
		a.life.Alerts.Renew("it has been serviced")
	case message.Failed:
		a.life.Failed = true
	default:
		return fmt.Errorf("unknown event %q", kind)
	}
	return nil
}
