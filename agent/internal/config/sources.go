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
	"wearline/acquire/chips"
	"wearline/sync/message"
)

// Source is one entry of sources. A for tag lists the types that have the key, or [groups] of them.
type Source struct {
	Place
	Name string `yaml:"name"`
	Type string `yaml:"type"`

	Timeout     time.Duration      `yaml:"timeout" for:"live"`
	Calibration Named[Calibration] `yaml:"calibration" for:"live"`
	Interval    time.Duration      `yaml:"interval" for:"modbus ina219 ina226 ads1115 tmp117 sbs i2c"`
	Rate        float64            `yaml:"rate" for:"file ads1115 adxl345 mpu6050"`
	Address     string             `yaml:"address" for:"modbus-tcp chips"`

	Time     string `yaml:"time" for:"file serial-lines"`
	TimeUnit string `yaml:"time_unit" for:"file serial-lines"`
	Cycle    string `yaml:"cycle" for:"file serial-lines"`

	Path       string `yaml:"path" for:"file"`
	Unit       string `yaml:"unit" for:"file"`
	UnitColumn string `yaml:"unit_column" for:"file"`
	Wide       bool   `yaml:"wide" for:"file"`
	Sheet      string `yaml:"sheet" for:"file"`
	Header     string `yaml:"header" for:"file"`
	Decimal    string `yaml:"decimal" for:"file"`
	Dates      string `yaml:"dates" for:"file"`
	Encoding   string `yaml:"encoding" for:"file"`
	Sort       bool   `yaml:"sort" for:"file"`

	Port     string `yaml:"port" for:"serial-lines modbus-rtu bridge vedirect"`
	Baud     int    `yaml:"baud" for:"serial-lines modbus-rtu bridge"`
	Parity   string `yaml:"parity" for:"serial-lines modbus-rtu bridge"`
	StopBits int    `yaml:"stop_bits" for:"serial-lines modbus-rtu bridge"`
	RS485    bool   `yaml:"rs485" for:"modbus-rtu"`
	// Channels, once checked, lists those of any source that knows them beforehand.
	Channels []string `yaml:"channels" for:"serial-lines"`
	Settings Pairs    `yaml:"settings" for:"bridge"`

	UnitID       uint8         `yaml:"unit_id" for:"modbus"`
	Framing      string        `yaml:"framing" for:"modbus-tcp"`
	ReplyTimeout time.Duration `yaml:"reply_timeout" for:"modbus"`
	MaxGap       int           `yaml:"max_gap" for:"modbus"`
	Table        string        `yaml:"table" for:"modbus"`
	WordOrder    string        `yaml:"word_order" for:"modbus"`
	ByteOrder    string        `yaml:"byte_order" for:"modbus i2c"`
	Registers    []Register    `yaml:"registers" for:"modbus i2c"`

	Bus          string  `yaml:"bus" for:"chips"`
	Range        float64 `yaml:"range" for:"ads1115 adxl345 mpu6050"`
	ShuntOhm     float64 `yaml:"shunt_ohm" for:"ina219 ina226"`
	AddressBytes int     `yaml:"address_bytes" for:"i2c"`
	Setup        []Write `yaml:"setup" for:"i2c"`

	Topics       []Topic `yaml:"topics" for:"mqtt"`
	Broker       string  `yaml:"broker" for:"mqtt"`
	Username     string  `yaml:"username" for:"mqtt"`
	PasswordFile string  `yaml:"password_file" for:"mqtt"`
	PasswordEnv  string  `yaml:"password_env" for:"mqtt"`
	CAFile       string  `yaml:"ca_file" for:"mqtt"`
	CertFile     string  `yaml:"cert_file" for:"mqtt"`
	KeyFile      string  `yaml:"key_file" for:"mqtt"`

	Asset    string        `yaml:"asset" for:"simulated"`
	Seed     int           `yaml:"seed" for:"simulated"`
	Duration time.Duration `yaml:"duration" for:"simulated"`

	// Used lists the channels to deliver, in the order of a block's columns, and Read those of
	// them that assets read. A source that has none of the latter is not opened.
	Used, Read []string
	always     int    // how many of Used are delivered even if no asset reads them
	chip       string // where it is, if it is one
}

// groups are words that a for tag may use for several types of source.
var groups = map[string][]string{
	"modbus": {"modbus-rtu", "modbus-tcp"},
	"chips":  chips.Names(),
}

// The drivers' checks read groups, so it cannot be initialised from them.
func init() {
	for _, name := range slices.Sorted(maps.Keys(drivers)) {
		if drivers[name].live {
			groups["live"] = append(groups["live"], name)
		}
	}
}

func (s *Source) live() bool { return drivers[s.Type].live }

func (c *Config) checkSources(running *Config) error {
	if len(c.Sources) == 0 && !c.Managed() {
		return c.errorf("sources", "at least one source is needed")
	}
	var errs []error
	for i := range c.Sources {
		errs = append(errs, c.checkSource(i))
		c.presetChannels(&c.Sources[i], running)
	}
	return errors.Join(errs...)
}

func (c *Config) checkSource(index int) error {
	s := &c.Sources[index]
	s.Timeout = cmp.Or(s.Timeout, max(time.Minute, 3*s.Interval))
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
	case s.Interval >= s.Timeout:
		return s.errorf("timeout", "it must be longer than the interval")
	case s.has("interval") && s.Interval < time.Millisecond:
		return s.errorf("interval", "it must be at least 1ms")
	}
	empty := map[string]bool{"port": s.Port == "", "registers": len(s.Registers) == 0, "topics": len(s.Topics) == 0}
	for _, key := range driver.required {
		if !s.has(key) || empty[key] {
			return s.errorf(key, "it is needed for a source of type %s", s.Type)
		}
	}
	if err := checkKeysFor[Source](&s.Place, s.Type); err != nil {
		return err
	}
	if driver.check != nil {
		if err := driver.check(c, s); err != nil {
			return err
		}
	}
	for i := range c.Sources[:index] {
		if err := c.checkClash(s, &c.Sources[i]); err != nil {
			return err
		}
	}
	return s.checkCalibration()
}

// presetChannels keeps a source's columns in their places whatever assets come and go, so that it
// need not be opened again. It has all its channels if they cost nothing more.
func (c *Config) presetChannels(s *Source, running *Config) {
	if slices.Contains([]string{"modbus-rtu", "modbus-tcp", "vedirect", "mqtt", "ina219", "ina226", "tmp117", "adxl345", "mpu6050", "i2c"}, s.Type) {
		s.Used = slices.Clone(s.Channels)
	}
	for _, entry := range s.Calibration {
		if !slices.Contains(s.Used, entry.Name) {
			s.Used = append(s.Used, entry.Name)
		}
	}
	if s.always = len(s.Used); running == nil || !s.live() {
		return
	}
	for i := range running.Sources {
		if was := &running.Sources[i]; was.Read != nil && running.sourcePrint(was) == c.sourcePrint(s) {
			s.Used = slices.Clone(was.Used)
		}
	}
}

// checkClash refuses two sources that cannot both be there.
func (c *Config) checkClash(s, other *Source) error {
	line := func(s *Source) string {
		return fmt.Sprintln(cmp.Or(s.Baud, 9600), cmp.Or(s.Parity, "none"), cmp.Or(s.StopBits, 1), s.RS485, cmp.Or(s.Framing, "tcp"))
	}
	samePort := s.Port != "" && c.path(other.Port) == c.path(s.Port)
	sameBus := s.Type == other.Type && (samePort && s.Type == "modbus-rtu" || s.Type == "modbus-tcp" && s.Address == other.Address)
	switch {
	case other.Name == s.Name:
		return s.errorf("name", "the source on line %d has this name too", other.line)
	case sameBus && line(s) != line(other):
		return s.errorf("", "it shares a bus with source %s, so it needs the same baud, parity, stop_bits, rs485 and framing", other.Name)
	case sameBus && s.UnitID == other.UnitID && (samePort || s.Framing == "rtu"):
		return s.errorf("unit_id", "source %s reads this unit already: list all its registers there", other.Name)
	case samePort && !sameBus:
		return s.errorf("port", "source %s reads this port already; one source can feed any number of assets", other.Name)
	case s.chip != "" && s.chip == other.chip:
		return s.errorf("address", "source %s is at %s already", other.Name, s.chip)
	}
	return nil
}

// addChannel adds one that an entry of a list defines.
func (s *Source) addChannel(entry *Place, name string) error {
	if name == "" || slices.Contains(s.Channels, name) {
		return entry.errorf("name", "each entry needs a name of its own")
	}
	s.Channels = append(s.Channels, name)
	return nil
}

// used picks, from the entries that define a source's channels, those that assets read.
func used[T any](s *Source, entries []T) (picked []T) {
	for _, name := range s.Used {
		picked = append(picked, entries[slices.Index(s.Channels, name)])
	}
	return picked
}

// OpenSource makes one of the sources. A file's header is read; a device is not touched.
func (c *Config) OpenSource(index int) (acquire.Source, error) {
	s := &c.Sources[index]
	source, err := drivers[s.Type].open(c, s)
	if err != nil {
		return nil, s.blame(err)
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
	if !slices.Contains(s.Read, channel) {
		s.Read = append(s.Read, channel)
	}
	if !slices.Contains(s.Used, channel) {
		s.Used = append(s.Used, channel)
	}
	return Wire{index, slices.Index(s.Used, channel)}, nil
}
