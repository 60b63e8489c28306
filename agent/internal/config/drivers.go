package config

import (
	"cmp"
	"strconv"

	"wearline/acquire"
	"wearline/acquire/bridge"
	"wearline/acquire/chips"
	"wearline/acquire/file"
	"wearline/acquire/mqtt"
	"wearline/acquire/seriallines"
	"wearline/acquire/serialport"
	"wearline/acquire/sim"
	"wearline/acquire/table"
	"wearline/acquire/vedirect"
	protocol "wearline/firmware-bridge"
)

// A driver is a type of source.
type driver struct {
	required []string // the keys without which it cannot work
	live     bool
	// check may be nil. It also lists the source's channels, if they are known beforehand.
	check func(*Config, *Source) error
	open  func(*Config, *Source) (acquire.Source, error)
}

var drivers = func() map[string]driver {
	all := map[string]driver{
		"file":         {[]string{"path"}, false, nil, openFile},
		"simulated":    {[]string{"asset"}, false, nil, openSimulated},
		"serial-lines": {[]string{"port"}, true, nil, openLines},
		"vedirect":     {[]string{"port"}, true, checkVEDirect, openVEDirect},
		"bridge":       {[]string{"port"}, true, nil, openBridge},
		"modbus-rtu":   {[]string{"port", "registers"}, true, checkModbus, openModbus},
		"modbus-tcp":   {[]string{"address", "registers"}, true, checkModbus, openModbus},
		"mqtt":         {[]string{"topics"}, true, checkTopics, openTopics},
	}
	for _, chip := range chips.Names() {
		all[chip] = driver{nil, true, checkChip, openChip}
	}
	all["i2c"] = driver{[]string{"address", "registers"}, true, checkChip, openChip}
	return all
}()

func openFile(c *Config, s *Source) (acquire.Source, error) {
	return file.New(file.Config{
		Path: c.path(s.Path), Channels: s.Used, Rate: s.Rate, Cycle: s.Cycle, Unit: s.Unit, UnitColumn: s.UnitColumn,
		Table: table.Options{
			Time: s.Time, TimeUnit: s.TimeUnit, Wide: s.Wide, Sheet: s.Sheet, Header: s.Header,
			Decimal: s.Decimal, Dates: s.Dates, Encoding: s.Encoding, Sort: s.Sort,
		},
	})
}

func openSimulated(_ *Config, s *Source) (acquire.Source, error) {
	return sim.New(sim.Config{Asset: s.Asset, Channels: s.Used, Seed: uint64(s.Seed), Duration: s.Duration})
}

func (c *Config) serial(s *Source) serialport.Settings {
	return serialport.Settings{Path: c.path(s.Port), Baud: s.Baud, Parity: s.Parity, StopBits: s.StopBits, RS485: s.RS485}
}

func openLines(c *Config, s *Source) (acquire.Source, error) {
	return seriallines.New(seriallines.Config{
		Port: c.path(s.Port), Baud: s.Baud, Parity: s.Parity, StopBits: s.StopBits,
		Fields: s.Channels, Channels: s.Used, Time: s.Time, TimeUnit: s.TimeUnit, Cycle: s.Cycle,
	})
}

func checkVEDirect(_ *Config, s *Source) error {
	s.Channels = vedirect.Channels()
	return nil
}

func openVEDirect(c *Config, s *Source) (acquire.Source, error) {
	return vedirect.New(vedirect.Config{Port: c.path(s.Port), Channels: s.Used})
}

func openBridge(c *Config, s *Source) (acquire.Source, error) {
	config := bridge.Config{Port: c.serial(s), Channels: s.Used}
	for _, setting := range s.Settings {
		key, keyErr := strconv.ParseUint(setting.Name, 10, 16)
		value, valueErr := strconv.ParseInt(setting.Value, 10, 32)
		if cmp.Or(keyErr, valueErr) != nil {
			return nil, s.errorf("settings", "each is the firmware's number for it and a whole value, as in {1: 500}")
		}
		config.Settings = append(config.Settings, protocol.Setting{Key: uint16(key), Value: int32(value)})
	}
	return bridge.New(config)
}

// Topic is one entry of an mqtt source's topics.
type Topic struct {
	Place
	Name     string  `yaml:"name"`
	Topic    string  `yaml:"topic"`
	Field    string  `yaml:"field"`
	Rate     float64 `yaml:"rate"`
	Retained bool    `yaml:"retained"`
}

func (t Topic) channel() mqtt.Channel {
	return mqtt.Channel{Name: t.Name, Topic: t.Topic, Field: t.Field, Rate: t.Rate, Retained: t.Retained}
}

// broker returns an mqtt source's own settings or, if it has none, the gateway's.
func (c *Config) broker(s *Source) *MQTT {
	own := MQTT{
		Place: s.Place, Broker: s.Broker, Username: s.Username, PasswordFile: s.PasswordFile, PasswordEnv: s.PasswordEnv,
		CAFile: s.CAFile, CertFile: s.CertFile, KeyFile: s.KeyFile,
	}
	if c.MQTT != nil && cmp.Or(s.Broker, s.Username, s.PasswordFile, s.PasswordEnv, s.CAFile, s.CertFile, s.KeyFile) == "" {
		return c.MQTT
	}
	return &own
}

func checkTopics(c *Config, s *Source) error {
	for _, t := range s.Topics {
		if err := s.addChannel(&t.Place, t.Name); err != nil {
			return err
		}
		if err := t.channel().Check(); err != nil {
			return t.errorf("topic", "%w", err)
		}
	}
	if broker := c.broker(s); broker != c.MQTT {
		return c.checkBroker(broker)
	}
	return nil
}

func openTopics(c *Config, s *Source) (acquire.Source, error) {
	link, err := c.link(c.broker(s))
	if err != nil {
		return nil, err
	}
	config := mqtt.Config{Broker: mqtt.Broker{Address: link.Broker.Address, Username: link.Username, Password: link.Password}}
	if link.Broker.Secure {
		config.Broker.TLS = link.TLS
	}
	for _, t := range used(s, s.Topics) {
		config.Channels = append(config.Channels, t.channel())
	}
	return mqtt.New(config)
}
