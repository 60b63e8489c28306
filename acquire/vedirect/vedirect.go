// Package vedirect reads Victron's battery monitors, solar chargers and inverters, by the
// text protocol of their VE.Direct port.
package vedirect

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"wearline/acquire"
	"wearline/acquire/internal/live"
	"wearline/acquire/serialport"
)

// Baud is the speed of every VE.Direct port.
const Baud = 19200

// Config names a port, and the channels to deliver.
type Config struct {
	Port string
	// Channels are some of [Channels].
	Channels []string
}

// Channels returns the name of every channel. A device sends only some.
func Channels() (names []string) {
	for _, f := range fields {
		names = append(names, f.channel)
	}
	return names
}

// Recognise returns the channels in the valid blocks among some bytes from a port.
func Recognise(data []byte) (channels []string) {
	new(parser).feed(data, func(b *block) {
		for i := 0; b != nil && i < len(b); i++ {
			if name := fields[i].channel; !math.IsNaN(b[i]) && !slices.Contains(channels, name) {
				channels = append(channels, name)
			}
		}
	})
	return channels
}

// Source delivers a row for each valid block. It implements [acquire.Source].
type Source struct {
	port   string
	wanted []int // positions among the fields
	rows   *live.Rows
}

// New checks the configuration. The port need not exist yet.
func New(config Config) (*Source, error) {
	s := &Source{port: config.Port}
	var channels []acquire.Channel
	for _, name := range config.Channels {
		at := slices.Index(Channels(), name)
		if at < 0 {
			return nil, fmt.Errorf("there is no channel %q: the channels are %s", name, strings.Join(Channels(), ", "))
		}
		s.wanted, channels = append(s.wanted, at), append(channels, acquire.Channel{Unit: fields[at].unit})
	}
	s.rows = live.NewRows(len(channels), channels)
	return s, nil
}

// Clock implements [acquire.Source].
func (s *Source) Clock() acquire.Clock { return live.Clock() }

// Run implements [acquire.Source].
func (s *Source) Run(ctx context.Context, sink acquire.Sink) error {
	port, err := serialport.Open(serialport.Settings{Path: s.port, Baud: Baud})
	if err != nil {
		return err
	}
	defer port.Close()
	return s.read(ctx, port, sink)
}

func (s *Source) read(ctx context.Context, port io.Reader, sink acquire.Sink) error {
	var p parser
	buffer, values := make([]byte, 4096), make([]float64, len(s.wanted))
	for s.rows.Lose(0); ctx.Err() == nil; {
		n, err := port.Read(buffer)
		if err != nil {
			return err
		}
		p.feed(buffer[:n], func(b *block) {
			if b == nil {
				sink.Reject(errDamaged)
				s.rows.Lose(1)
				return
			}
			for i, at := range s.wanted {
				values[i] = b[at]
			}
			s.rows.Add(s.rows.Now(), values)
			s.rows.Deliver(sink)
		})
	}
	return ctx.Err()
}
