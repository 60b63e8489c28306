package agent

import (
	"encoding/json"
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"wearline/agent/internal/config"
	"wearline/agent/internal/store"
	"wearline/models"
	"wearline/sync/message"
)

// maxNote is the longest note on an event, in bytes.
const maxNote = 1000

func (r eventRequest) check() error {
	if !slices.Contains([]message.EventKind{message.Replaced, message.Serviced, message.Failed}, r.Event) {
		return fmt.Errorf("unknown event %.40q", r.Event)
	}
	if len(r.Note) > maxNote {
		return fmt.Errorf("a note has at most %d bytes", maxNote)
	}
	return nil
}

// findAsset returns the position of a configured asset.
func findAsset(c *config.Config, name string) (int, error) {
	var names []string
	for _, a := range c.Assets {
		names = append(names, a.Name)
	}
	index := slices.Index(names, name)
	if index < 0 {
		return 0, fmt.Errorf("there is no asset %q: the assets are %s", name, strings.Join(names, ", "))
	}
	return index, nil
}

// event applies an event, and commits it with the record of any life that it ends.
func (g *gateway) event(request eventRequest) (message.Event, error) {
	p := g.plant.Load()
	index, err := findAsset(p.config, request.Asset)
	if err == nil {
		err = request.check()
	}
	if err != nil {
		return message.Event{}, err
	}
	// With no commit in between, the store and the waiting records are the whole life.
	g.committing.Lock()
	defer g.committing.Unlock()
	a, course := p.assets[index], newCourse(p.config.Assets[index].Features)
	if request.Event != message.Serviced {
		if err := g.trace(a, course); err != nil {
			return message.Event{}, err
		}
	}
	event, err := a.befall(request, course)
	if err != nil {
		return event, err
	}
	g.log.Info("event", "asset", event.Asset, "event", event.Event, "age", event.Age)
	if err = g.commitAssets(p.assets, checkpoint); err != nil && g.manager != nil {
		err = fmt.Errorf("it has taken effect, but waits in memory until the store can be written: %w", err)
	}
	return event, err
}

// trace gives a course the asset's stored records, decoding no more of them than it has use for.
func (g *gateway) trace(a *asset, c *course) error {
	a.mu.Lock()
	level, latest := bits.Len64(uint64(a.life.Observations)/uint64(4*c.mostRows)), a.life.Latest
	a.mu.Unlock()
	err := g.scan(a.name, 0, uint8(level), func(_ store.Entry, record message.Record) error {
		c.take(record)
		return nil
	})
	var last message.Record
	if err == nil && json.Unmarshal(latest, &last) == nil {
		c.take(last)
	}
	return err
}

// befall applies an event, unless it is a pushed one that has been applied before.
func (a *asset) befall(request eventRequest, c *course) (message.Event, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if request.id != 0 && request.id == a.life.LastEvent {
		return message.Event{Asset: a.name, Event: request.Event}, nil
	}
	if request.id != 0 {
		a.life.LastEvent = request.id
	}
	if request.Event != message.Serviced && !a.life.Closed {
		for _, record := range a.waiting {
			c.take(record.decode())
		}
		if life := c.end(a, request.Event); life != nil {
			a.record(message.Record{Header: a.clock.stamp(message.LifeType), Life: life}, store.KeyRank)
		}
		a.life.Closed = true
	}
	return a.apply(request.Event, request.Note)
}

// A course gathers an asset's present life, in as few rows as keep its record to about 100 kB.
type course struct {
	names    []string
	mostRows int
	rows     [][]message.Value
	last     []message.Value
	seen     int
	halved   uint
}

func newCourse(names []string) *course {
	const mostValues, fewestRows, mostRows = 10_000, 64, 1000
	return &course{names: names, mostRows: min(max(mostValues/(len(names)+1), fewestRows), mostRows) &^ 1}
}

func (c *course) take(record message.Record) {
	p := record.Prognosis
	if renews(record.Event) {
		*c = *newCourse(c.names)
	}
	if p == nil || len(p.Features) == 0 || c.last != nil && p.Age <= float64(c.last[0]) {
		return
	}
	c.last = []message.Value{message.Value(p.Age)}
	for _, value := range p.Observation(c.names, nil).Values {
		// Seven digits are more than any sensor has, and half the bytes.
		value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', 7, 64), 64)
		c.last = append(c.last, message.Value(value))
	}
	if c.seen++; (c.seen-1)%(1<<c.halved) != 0 {
		return
	}
	if len(c.rows) == c.mostRows {
		for i := range c.mostRows / 2 {
			c.rows[i] = c.rows[2*i]
		}
		c.rows, c.halved = c.rows[:c.mostRows/2], c.halved+1
	}
	c.rows = append(c.rows, c.last)
}

// end returns the record of the life, or nil if nothing was seen of it. One that is replaced has
// failed only if it was past its threshold.
func (c *course) end(a *asset, event message.EventKind) *message.Life {
	if c.last == nil {
		return nil
	}
	if c.rows[len(c.rows)-1][0] != c.last[0] {
		c.rows = append(c.rows, c.last)
	}
	life := &message.Life{
		Asset: a.name, Kind: a.config.Kind, Age: max(a.life.Age, float64(c.last[0])), AgeUnit: a.life.AgeUnit,
		Failed: event == message.Failed || a.current.Prognosis.State == models.Failed,
		Signal: a.config.Wiener.Signal, Covariates: a.config.Known, Observations: a.life.Observations, Names: c.names, Rows: c.rows,
	}
	// A twentieth of the life is within what a baseline is taken over.
	first := float64(c.rows[0][0])
	life.Partial = first-a.life.FirstAge > (life.Age-a.life.FirstAge)/20
	if threshold := a.config.Wiener.Threshold; threshold != nil {
		life.Threshold = threshold.String()
	}
	return life
}
