package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"wearline/acquire"
	"wearline/acquire/file"
	"wearline/acquire/seriallines"
	"wearline/acquire/sim"
	"wearline/sync/message"
)

// A driver is a type of source.
type driver struct {
	required string // the key without which it cannot work
	live     bool
	open     func(*Config, *Source) (acquire.Source, error)
}

var drivers = map[string]driver{
	"file": {"path", false, func(c *Config, s *Source) (acquire.Source, error) {
		return file.New(file.Config{
			Path: c.path(s.Path), Channels: s.Used, Time: s.Time, TimeUnit: s.TimeUnit,
			Rate: s.Rate, Cycle: s.Cycle, Unit: s.Unit, UnitColumn: s.UnitColumn,
		})
	}},
	"serial-lines": {"port", true, func(c *Config, s *Source) (acquire.Source, error) {
		return seriallines.New(seriallines.Config{
			Port: c.path(s.Port), Baud: s.Baud, Fields: s.Channels, Channels: s.Used,
			Time: s.Time, TimeUnit: s.TimeUnit, Cycle: s.Cycle,
		})
	}},
	"simulated": {"asset", false, func(_ *Config, s *Source) (acquire.Source, error) {
		return sim.New(sim.Config{Asset: s.Asset, Channels: s.Used, Seed: uint64(s.Seed), Duration: s.Duration})
	}},
}

func (s *Source) live() bool { return drivers[s.Type].live }

func (c *Config) checkSources() error {
	if len(c.Sources) == 0 {
		return c.errorf("sources", "at least one source is needed")
	}
	var errs []error
	for i := range c.Sources {
		errs = append(errs, c.checkSource(i))
	}
	return errors.Join(errs...)
}

func (c *Config) checkSource(index int) error {
	s := &c.Sources[index]
	s.Timeout = cmp.Or(s.Timeout, time.Minute)
	if err := message.CheckName(s.Name); err != nil {
		return s.errorf("name", "%w", err)
	}
	driver, known := drivers[s.Type]
	types := slices.Sorted(maps.Keys(drivers))
	switch {
	case strings.Contains(s.Name, "."):
		return s.errorf("name", "a source's name cannot hold a dot, which parts it from its channels")
	case s.Type == "":
		return s.errorf("type", "one is needed: %s", strings.Join(types, ", "))
	case !known:
		return s.errorf("type", "unknown type %q%s", s.Type, suggest(s.Type, types))
	case !s.has(driver.required):
		return s.errorf(driver.required, "a source of type %s needs one", s.Type)
	}
	for _, other := range c.Sources[:index] {
		if other.Name == s.Name {
			return s.errorf("name", "the source on line %d has this name too", other.line)
		}
		if s.Port != "" && other.Port == s.Port {
			return s.errorf("port", "source %s reads this port already; one source can feed any number of assets", other.Name)
		}
	}
	return checkKeysFor[Source](&s.Place, s.Type)
}

// OpenSource makes one of the sources. A file's header is read; a device is not touched.
func (c *Config) OpenSource(index int) (acquire.Source, error) {
	s := &c.Sources[index]
	source, err := drivers[s.Type].open(c, s)
	if err != nil {
		return nil, s.errorf("", "%w", err)
	}
	return source, nil
}

// A Wire says where a channel comes from: a source, and a column of its blocks.
type Wire struct{ Source, Column int }

// wire resolves a reference such as rig.x, and marks the channel as used.
func (c *Config) wire(reference string) (Wire, error) {
	var names []string
	for _, s := range c.Sources {
		names = append(names, s.Name)
	}
	name, channel, _ := strings.Cut(reference, ".")
	index := slices.Index(names, name)
	switch {
	case channel == "":
		return Wire{}, fmt.Errorf("%q is not a channel: write source.channel, as in %s.x", reference, names[0])
	case index < 0:
		return Wire{}, fmt.Errorf("unknown source %q%s", name, suggest(name, names))
	}
	s := &c.Sources[index]
	if s.Channels != nil && !slices.Contains(s.Channels, channel) {
		return Wire{}, fmt.Errorf("source %s has no channel %q%s", name, channel, suggest(channel, s.Channels))
	}
	if !slices.Contains(s.Used, channel) {
		s.Used = append(s.Used, channel)
	}
	return Wire{index, slices.Index(s.Used, channel)}, nil
}
