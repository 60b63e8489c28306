package chips

import (
	"encoding/binary"
	"math"
	"time"
)

// words is a chip of 16-bit registers, high byte first, behind a pointer.
type words struct {
	pointer byte
	since   time.Time // its settings were written
	config  uint16
}

func (w *words) access(write, read []byte, configAt byte, get func(register byte) uint16) bool {
	if len(write) > 0 {
		w.pointer = write[0]
	}
	if len(write) == 3 && w.pointer == configAt {
		w.config, w.since = binary.BigEndian.Uint16(write[1:]), time.Now()
	}
	copy(read, binary.BigEndian.AppendUint16(nil, get(w.pointer)))
	return len(write) <= 1 || len(write) == 3
}

func steps(value, step, low, high float64) uint16 {
	return uint16(int32(min(max(math.Round(value/step), low), high)))
}

type simulatedINA struct {
	words
	is226        bool
	shunt, volts float64
}

func (c *simulatedINA) reset() {
	c.words = words{since: time.Now(), config: map[bool]uint16{false: 0x399f, true: 0x4127}[c.is226]}
}

func (c *simulatedINA) transact(write, read []byte) bool {
	return c.access(write, read, 0, func(register byte) uint16 {
		var micros float64
		shunt, bus := steps(c.shunt, 2.5e-6, -32768, 32767), steps(c.volts, 1.25e-3, 0, 32767)
		if c.is226 {
			times := []float64{140, 204, 332, 588, 1100, 2116, 4156, 8244}
			micros = []float64{1, 4, 16, 64, 128, 256, 512, 1024}[c.config>>9&7] * (times[c.config>>6&7] + times[c.config>>3&7])
		} else {
			for _, mode := range []uint16{c.config >> 7 & 15, c.config >> 3 & 15} {
				micros += 532 * float64(max(1, int(mode>>3)<<(mode&7)))
			}
			top := float64(int(4000) << (c.config >> 11 & 3))
			shunt, bus = steps(c.shunt, 10e-6, -top, top), steps(c.volts, 4e-3, 0, float64(int(4000)<<(c.config>>13&1)))<<3|2
		}
		if c.config&7 != 7 || time.Since(c.since).Seconds() < 1.1*micros/1e6 {
			shunt, bus = 0, 0
		}
		registers := map[byte]uint16{0: c.config, 1: shunt, 2: bus}
		if c.is226 {
			registers[0xfe], registers[0xff] = 0x5449, 0x2260
		}
		return registers[register]
	})
}

type simulatedADS struct {
	words
	pins   [4]float64
	result uint16
}

func (c *simulatedADS) reset() { c.words, c.result = words{config: 0x0583}, 0 }

func (c *simulatedADS) transact(write, read []byte) bool {
	// Its oscillator is 9 % slow.
	if seconds := 1.09 / []float64{8, 16, 32, 64, 128, 250, 475, 860}[c.config>>5&7]; c.config>>15 == 1 && time.Since(c.since).Seconds() >= seconds {
		p := c.pins
		volts := []float64{p[0] - p[1], p[0] - p[3], p[1] - p[3], p[2] - p[3], p[0], p[1], p[2], p[3]}[c.config>>12&7]
		c.result = steps(volts, []float64{6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256}[c.config>>9&7]/32768, -32768, 32767)
		c.config &^= 1 << 15
	}
	// The bit that starts a conversion reads as its opposite, and the pointer has two bits.
	return c.access(write, read, 1, func(register byte) uint16 { return []uint16{c.result, c.config ^ 1<<15, 0x8000, 0x7fff}[register&3] })
}

type simulatedTMP struct {
	words
	celsius  float64
	measured bool
}

func (c *simulatedTMP) reset() { c.words, c.measured = words{since: time.Now(), config: 0x0220}, false }

func (c *simulatedTMP) transact(write, read []byte) bool {
	c.measured = c.measured || c.config>>10&1 == 0 && time.Since(c.since) > 140*time.Millisecond
	return c.access(write, read, 1, func(register byte) uint16 {
		if !c.measured {
			return map[byte]uint16{0: 0x8000, 1: c.config, 0x0f: 0x0117}[register]
		}
		return map[byte]uint16{0: steps(c.celsius, 0.0078125, -32768, 32767), 1: c.config | 1<<13, 0x0f: 0x0117}[register]
	})
}

// simulatedSBS is a 10.8 V pack of 4.4 Ah with 3.9 Ah left to it, at −5.15 °C, giving 1.5 A.
type simulatedSBS struct {
	specification uint16
	inEnergy      bool
	started       bool
}

// A reset puts the capacities back in mAh.
func (c *simulatedSBS) reset() {
	c.inEnergy, c.started = c.inEnergy && !c.started, true
}

func (c *simulatedSBS) transact(write, read []byte) bool {
	if len(write) != 1 {
		return false
	}
	registers := map[byte]uint16{0x03: 0x6001, 0x08: 2680, 0x09: 11875, 0x0a: 0x10000 - 1500, 0x0d: 83, 0x10: 3900, 0x17: 375, 0x18: 4400, 0x19: 10800, 0x1a: c.specification}
	if c.inEnergy {
		registers[0x03], registers[0x10], registers[0x18] = 0xe001, 4212, 4752
	}
	word, known := registers[write[0]]
	reply := []byte{byte(word), byte(word >> 8), 0xff}
	if c.specification>>4&15 == 3 {
		// By long division, as the specification describes it.
		rest := (uint64(0x16)<<32 | uint64(write[0])<<24 | 0x17<<16 | uint64(reply[0])<<8 | uint64(reply[1])) << 8
		for bit := 47; bit >= 8; bit-- {
			rest ^= rest >> bit & 1 * 0x107 << (bit - 8)
		}
		reply[2] = byte(rest)
	}
	copy(read, reply)
	return known
}

// simulatedLight is a chip with no driver: two-byte addresses, little-endian, and asleep until told.
type simulatedLight struct{ control byte }

func (c *simulatedLight) reset() { c.control = 0 }

func (c *simulatedLight) transact(write, read []byte) bool {
	if len(write) < 2 {
		return true
	}
	switch address := binary.BigEndian.Uint16(write); {
	case address == 0x0100 && len(write) == 3:
		c.control = write[2]
	case address == 0x0100:
		copy(read, []byte{c.control})
	case address == 0x0200 && c.control == 0x81:
		copy(read, []byte{0xc0, 0xe0, 0xff}) // −8000
	case address == 0x30a2:
		return len(read) == 0 // a command
	}
	return true
}

// A sampler is an accelerometer's measuring part. Its x counts the samples, in steps of 1/256 g
// from −1 g to 1 g; its y is −0.5 g, and its z is past every range.
type sampler struct {
	registers [256]byte
	last      time.Time
	count     int
	fast      float64 // how much its oscillator runs ahead, as a share
}

// catchUp calls take for each sample since it was last called.
func (s *sampler) catchUp(rate float64, running bool, take func(g [3]float64)) {
	if !running {
		s.last = time.Now()
		return
	}
	for period := time.Duration(1e9 / (rate * (1 + s.fast))); time.Since(s.last) >= period; s.last = s.last.Add(period) {
		s.count++
		take([3]float64{float64(s.count%512-256) / 256, -0.5, 99})
	}
}

type simulatedADXL struct {
	sampler
	fifo [][6]byte
}

func (c *simulatedADXL) reset() { c.registers, c.fifo = [256]byte{0x00: 0xe5, 0x2c: 0x0a}, nil }

func (c *simulatedADXL) transact(write, read []byte) bool {
	r := &c.registers
	c.catchUp(3200/float64(int(1)<<(15-r[0x2c]&15)), r[0x2d]&8 != 0, func(g [3]float64) {
		var entry [6]byte
		top, step := float64(int(512)<<(r[0x31]&3)), 1.0/256
		if r[0x31]&8 == 0 {
			top, step = 512, top/512/256
		}
		for axis, v := range g {
			binary.LittleEndian.PutUint16(entry[2*axis:], steps(v, step, -top, top-1))
		}
		// The output registers hold one more than the FIFO, and the oldest goes.
		if c.fifo = append(c.fifo, entry); len(c.fifo) > 1+32*int(r[0x38]>>7) {
			c.fifo, r[0x30] = c.fifo[1:], r[0x30]|1
		}
	})
	switch r[0x39] = byte(min(len(c.fifo), 32)); {
	case len(write) == 0:
	case len(write) == 2:
		if r[write[0]] = write[1]; r[0x38] == 0 {
			c.fifo = nil
		}
	case write[0] == 0x32:
		if r[0x30] &^= 1; len(c.fifo) > 0 {
			copy(r[0x32:], c.fifo[0][:])
			c.fifo = c.fifo[1:]
		}
		fallthrough
	default:
		copy(read, r[write[0]:])
	}
	return true
}

type simulatedMPU struct {
	sampler
	fifo []byte
}

func (c *simulatedMPU) reset() { c.registers, c.fifo = [256]byte{0x6b: 0x40, 0x75: 0x68}, nil }

func (c *simulatedMPU) transact(write, read []byte) bool {
	r, clock := &c.registers, 1000.0
	if r[0x1a]&7 == 0 {
		clock = 8000
	}
	c.catchUp(clock/(1+float64(r[0x19])), r[0x6b]&0x40 == 0 && r[0x6a]&0x40 != 0 && r[0x23] == 8, func(g [3]float64) {
		for _, v := range g {
			c.fifo = binary.BigEndian.AppendUint16(c.fifo, steps(v, float64(int(1)<<(r[0x1c]>>3&3))/16384, -32768, 32767))
		}
		if len(c.fifo) > 1024 {
			c.fifo, r[0x3a] = c.fifo[len(c.fifo)-1024:], r[0x3a]|r[0x38]&0x10
		}
	})
	switch binary.BigEndian.PutUint16(r[0x72:], uint16(len(c.fifo))); {
	case len(write) == 0:
	case len(write) == 2 && write[0] == 0x6a && write[1]&4 != 0:
		// The FIFO is emptied only while it is off.
		if r[0x6a]&0x40 == 0 {
			c.fifo = nil
		}
	case len(write) == 2:
		r[write[0]] = write[1]
	case write[0] == 0x74:
		c.fifo = c.fifo[copy(read, c.fifo):]
	default:
		if copy(read, r[write[0]:]); write[0] == 0x3a {
			r[0x3a] = 0
		}
	}
	return true
}
