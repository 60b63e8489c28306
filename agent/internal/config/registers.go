package config

import (
	"cmp"
	"strconv"
	"time"

	"wearline/acquire"
	"wearline/acquire/chips"
	"wearline/acquire/modbus"
	"wearline/acquire/register"
)

// Register is one entry of a source's registers. A for tag lists the types that have the key.
type Register struct {
	Place
	Name      string  `yaml:"name"`
	Address   uint16  `yaml:"address"`
	Table     string  `yaml:"table" for:"modbus"`
	Type      string  `yaml:"type"`
	WordOrder string  `yaml:"word_order" for:"modbus"`
	ByteOrder string  `yaml:"byte_order"`
	Shift     int     `yaml:"shift"`
	Bits      int     `yaml:"bits"`
	Scale     Number  `yaml:"scale"`
	Offset    Number  `yaml:"offset"`
	Invalid   *Number `yaml:"invalid"`
}

// Write is one entry of an i2c source's setup.
type Write struct {
	Place
	Address  uint16        `yaml:"address"`
	Bytes    []uint8       `yaml:"bytes"`
	Wait     time.Duration `yaml:"wait"`
	Volatile bool          `yaml:"volatile"`
}

// lowFirst reads an order. None is ever guessed, since the wrong one gives a number too.
func (r *Register) lowFirst(key, order string, needed bool) (bool, error) {
	switch order {
	case "high-first", "low-first":
	case "":
		if needed {
			return false, r.errorf(key, "the type %s needs one, here or on its source: high-first (big-endian) or low-first", r.Type)
		}
	default:
		return false, r.errorf(key, "it is high-first (big-endian) or low-first, not %q", order)
	}
	return order == "low-first", nil
}

// format applies the source's orders where the register has none.
func (r *Register) format(s *Source) (f register.Format, err error) {
	f = register.Format{Type: r.Type, Shift: r.Shift, Bits: r.Bits, Scale: float64(r.Scale), Offset: float64(r.Offset), Invalid: (*float64)(r.Invalid)}
	switch {
	case !r.has("address"):
		return f, r.errorf("address", "a register needs one")
	case r.has("scale") && r.Scale == 0:
		return f, r.errorf("scale", "it cannot be zero")
	case f.Size() == 0:
		return f, r.errorf("type", "%q is not a type%s", r.Type, suggest(r.Type, register.Types()))
	}
	onI2C := s.Type == "i2c"
	if f.LowByteFirst, err = r.lowFirst("byte_order", cmp.Or(r.ByteOrder, s.ByteOrder), onI2C && f.Size() > 1); onI2C || err != nil {
		f.LowWordFirst = f.LowByteFirst
	} else {
		f.LowWordFirst, err = r.lowFirst("word_order", cmp.Or(r.WordOrder, s.WordOrder), f.Size() > 2)
	}
	if problem := f.Check(); err == nil && problem != nil {
		err = r.errorf("", "%w", problem)
	}
	return f, cmp.Or(err, checkKeysFor[Register](&r.Place, s.Type))
}

func (r *Register) modbus(s *Source) (modbus.Register, error) {
	format, err := r.format(s)
	table, known := map[string]modbus.Table{"holding": modbus.Holding, "input": modbus.Input}[cmp.Or(r.Table, s.Table, "holding")]
	result := modbus.Register{Name: r.Name, Table: table, Address: r.Address, Format: format}
	switch {
	case err != nil:
		return result, err
	case !known:
		return result, r.errorf("table", "it is holding or input, not %q", cmp.Or(r.Table, s.Table))
	case result.Check() != nil:
		return result, r.errorf("", "%w", result.Check())
	}
	return result, nil
}

func checkModbus(_ *Config, s *Source) error {
	if s.Framing != "" && s.Framing != "tcp" && s.Framing != "rtu" {
		return s.errorf("framing", "it is tcp or rtu, not %q", s.Framing)
	}
	if !s.has("unit_id") {
		s.UnitID = 1
	}
	for _, r := range s.Registers {
		_, err := r.modbus(s)
		if err = cmp.Or(s.addChannel(&r.Place, r.Name), err); err != nil {
			return err
		}
	}
	return nil
}

func openModbus(c *Config, s *Source) (acquire.Source, error) {
	link := modbus.Link{Serial: c.serial(s), Address: s.Address, RTUFraming: s.Framing == "rtu"}
	config := modbus.Config{Device: modbus.Device{Link: link, Unit: s.UnitID, Timeout: s.ReplyTimeout}, Interval: s.Interval, MaxGap: s.MaxGap}
	for _, r := range used(s, s.Registers) {
		checked, _ := r.modbus(s)
		config.Registers = append(config.Registers, checked)
	}
	return modbus.New(config)
}

func (c *Config) chip(s *Source) (*chips.Source, error) {
	config := chips.Config{
		Chip: s.Type, Bus: c.path(s.Bus), Channels: s.Used, Interval: s.Interval,
		Rate: s.Rate, Range: s.Range, ShuntOhms: s.ShuntOhm, Map: chips.Map{AddressBytes: s.AddressBytes},
	}
	if _, err := strconv.Atoi(s.Bus); err == nil {
		config.Bus = "/dev/i2c-" + s.Bus
	}
	if s.Address != "" {
		address, err := parseWhole(s.Address, 0xff)
		if config.Address = uint16(address); err != nil || address == 0 {
			return nil, s.errorf("address", "%q is not an I2C address such as 0x48", s.Address)
		}
	}
	for _, w := range s.Setup {
		if !w.has("address") {
			return nil, w.errorf("address", "a write needs one")
		}
		config.Map.Setup = append(config.Map.Setup, chips.Write{Address: w.Address, Bytes: w.Bytes, Wait: w.Wait, Volatile: w.Volatile})
	}
	for _, r := range s.Registers {
		format, err := r.format(s)
		if err != nil {
			return nil, err
		}
		config.Map.Registers = append(config.Map.Registers, chips.Register{Name: r.Name, Address: r.Address, Format: format})
	}
	return chips.New(config)
}

func checkChip(c *Config, s *Source) error {
	for _, r := range s.Registers {
		if err := s.addChannel(&r.Place, r.Name); err != nil {
			return err
		}
	}
	chip, err := c.chip(s)
	if err != nil {
		return s.blame(err)
	}
	s.Channels, s.chip = chip.Channels(), chip.Place()
	return nil
}

func openChip(c *Config, s *Source) (acquire.Source, error) { return c.chip(s) }
