// Package seriallines reads samples that a device prints to a serial port, one row
// a line, as CSV, as key=value pairs or as JSON objects.
package seriallines

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"wearline/acquire"
	"wearline/acquire/internal/batch"
	"wearline/acquire/internal/live"
	"wearline/acquire/serialport"
	"wearline/acquire/table"
)

// Config describes a port and the lines on it.
type Config struct {
	Port string
	// Baud is the speed. Default 115200.
	Baud int
	// Parity and StopBits are as in [serialport.Settings].
	Parity   string
	StopBits int
	// Fields names the values of a CSV line, in order. Without it such lines need a
	// header line; key=value and JSON lines name their own.
	Fields []string
	// Channels names the fields to deliver.
	Channels []string
	// Time names a field that holds the device's own clock. Without it a line is
	// timed when it arrives.
	Time string
	// TimeUnit is the unit of that field. Default seconds.
	TimeUnit string
	// Cycle names a field that numbers the cycles.
	Cycle string
}

func (c Config) port() serialport.Settings {
	return serialport.Settings{Path: c.Port, Baud: c.Baud, Parity: c.Parity, StopBits: c.StopBits}
}

const maxLine = 16 << 10

// Source reads a port. It implements [acquire.Source].
type Source struct {
	config     Config
	wanted     []string // the channels, then the time and the cycle if there are any
	deviceTick time.Duration
	started    time.Time
	clock      deviceClock
	wider      atomic.Pointer[[]string]
}

// New checks the configuration. The port need not exist yet.
func New(config Config) (*Source, error) {
	config.Baud = cmp.Or(config.Baud, 115200)
	s := &Source{config: config, started: time.Now()}
	s.want(config.Channels)
	if _, s.deviceTick, _ = table.ParseUnit(cmp.Or(config.TimeUnit, "s")); s.deviceTick == 0 {
		return nil, fmt.Errorf("%q is not a unit of time: write us, ms, s, min or h", config.TimeUnit)
	}
	for _, name := range s.wanted {
		if config.Fields != nil && !slices.Contains(config.Fields, name) {
			return nil, fmt.Errorf("%q is not one of the channels %v", name, config.Fields)
		}
	}
	return s, config.port().Check()
}

func (s *Source) want(channels []string) {
	s.config.Channels, s.wanted = channels, slices.Clone(channels)
	for _, field := range []string{s.config.Time, s.config.Cycle} {
		if field != "" {
			s.wanted = append(s.wanted, field)
		}
	}
}

// Widen implements [acquire.Widener].
func (s *Source) Widen(channels []string) { s.wider.Store(&channels) }

// Clock implements [acquire.Source].
func (s *Source) Clock() acquire.Clock {
	clock := live.Clock()
	clock.Cycles = s.config.Cycle != ""
	return clock
}

// Run implements [acquire.Source].
func (s *Source) Run(ctx context.Context, sink acquire.Sink) error {
	port, err := serialport.Open(s.config.port())
	if err != nil {
		return err
	}
	defer port.Close()
	return s.read(ctx, port, sink)
}

// read splits what comes from a port into lines. A read that times out gives no
// bytes and no error.
func (s *Source) read(ctx context.Context, port io.Reader, sink acquire.Sink) error {
	rows := batch.New(sink, len(s.config.Channels), s.config.Cycle != "")
	defer rows.Close()
	rows.Gap()
	if s.clock = (deviceClock{}); s.config.Time != "" {
		rows.MarkSkips()
	}
	parser := newParser(s.wanted, s.config.Fields)

	buffer, kept := make([]byte, maxLine), 0
	midLine := true // the start of the present line may have been missed
	for before := time.Since(s.started); ctx.Err() == nil; {
		n, err := port.Read(buffer[kept:])
		if err != nil {
			return err
		}
		if channels := s.wider.Swap(nil); channels != nil {
			s.want(*channels)
			parser = newParser(s.wanted, parser.fields)
			rows.Widen(len(*channels))
		}
		now := time.Since(s.started)
		// A port that is silent after it opens is not in the middle of a line.
		midLine = midLine && (n > 0 || kept > 0)

		// Lines that arrive together were sent over the time since the last read.
		data := buffer[:kept+n]
		for {
			end := bytes.IndexAny(data, "\r\n")
			if end < 0 {
				break
			}
			line := bytes.TrimSpace(data[:end])
			data = data[end+1:]
			arrived := now - (now-before)*time.Duration(len(data))/time.Duration(n)
			if len(line) > 0 && (!midLine || parser.provesWhole(line)) {
				s.take(line, arrived, parser, rows, sink)
			}
			midLine = false
		}
		if kept = copy(buffer, data); kept == len(buffer) {
			sink.Reject(fmt.Errorf("skipped %d bytes with no line ending: check the baud rate", kept))
			kept, midLine = 0, true
		}
		rows.Deliver()
		before = now
	}
	return ctx.Err()
}

// take parses a line and adds its row.
func (s *Source) take(line []byte, arrived time.Duration, parser *parser, rows *batch.Batch, sink acquire.Sink) {
	values, err := parser.parse(line)
	count := len(s.config.Channels)
	if values != nil && slices.ContainsFunc(values[count:], math.IsNaN) {
		err = errors.New("it lacks its time or cycle")
	}
	if err != nil {
		sink.Reject(fmt.Errorf("skipped the line %q: %w", line[:min(len(line), 60)], err))
	}
	if err != nil || values == nil {
		return
	}

	hours, cycle := arrived.Hours(), 0.0
	if s.config.Time != "" {
		var sound bool
		if hours, sound = s.clock.steady(values[count]*s.deviceTick.Hours(), hours); !sound {
			sink.Reject(fmt.Errorf("skipped a line: %w", batch.ErrStrayTime))
			return
		}
	}
	if s.config.Cycle != "" {
		cycle = values[len(values)-1]
	}
	if len(values) == count {
		rows.Add(hours, cycle, values)
	} else if rows.AddChecked(hours, cycle, values[:count]) == batch.Stray {
		sink.Reject(fmt.Errorf("skipped a line: %w", batch.ErrStrayTime))
	}
}
