package sparkplug

import (
	"encoding/binary"
	"math"
	"time"
)

// The few parts of Sparkplug's protobuf that are needed are written by hand, since the library
// would add megabytes.
const (
	payloadTime, payloadMetric, payloadSeq = 1, 2, 3

	metricName, metricTime, metricType, metricNull      = 1, 3, 4, 7
	metricLong, metricDouble, metricBoolean, metricText = 11, 13, 14, 15
	typeInt64, typeDouble, typeBoolean, typeString      = 4, 10, 11, 12
	wireVarint, wireFixed64, wireDelimited, wireFixed32 = 0, 1, 2, 5

	rebirth = "Node Control/Rebirth"
)

// A proto is a message, or a part of one.
type proto []byte

func (p proto) tag(field, wire uint64) proto { return binary.AppendUvarint(p, field<<3|wire) }
func (p proto) number(field, value uint64) proto {
	return binary.AppendUvarint(p.tag(field, wireVarint), value)
}

func (p proto) bytes(field uint64, value []byte) proto {
	return append(binary.AppendUvarint(p.tag(field, wireDelimited), uint64(len(value))), value...)
}

func metric(name string, kind uint64, at time.Time) proto {
	return proto{}.bytes(metricName, []byte(name)).number(metricTime, uint64(at.UnixMilli())).number(metricType, kind)
}

func long(name string, value uint64, at time.Time) proto {
	return metric(name, typeInt64, at).number(metricLong, value)
}

func text(name, value string, at time.Time) proto {
	return metric(name, typeString, at).bytes(metricText, []byte(value))
}

// double takes nil for a value that is not known.
func double(name string, value *float64, at time.Time) proto {
	if value == nil {
		return metric(name, typeDouble, at).number(metricNull, 1)
	}
	return binary.LittleEndian.AppendUint64(metric(name, typeDouble, at).tag(metricDouble, wireFixed64), math.Float64bits(*value))
}

func payload(metrics ...proto) proto {
	p := proto{}.number(payloadTime, uint64(time.Now().UnixMilli()))
	for _, m := range metrics {
		p = p.bytes(payloadMetric, m)
	}
	return p
}

// walk visits the fields that hold a number or bytes, up to any that is malformed.
func (p proto) walk(visit func(field, number uint64, bytes proto)) {
	for len(p) > 0 {
		tag, n := binary.Uvarint(p)
		if n <= 0 {
			return
		}
		p = p[n:]
		number, n := binary.Uvarint(p)
		size := uint64(0)
		switch tag & 7 {
		case wireVarint:
		case wireDelimited:
			size = number
		case wireFixed64:
			n, number = 8, 0
		case wireFixed32:
			n, number = 4, 0
		default:
			return
		}
		if n <= 0 || n > len(p) || size > uint64(len(p)-n) {
			return
		}
		visit(tag>>3, number, p[n:n+int(size)])
		p = p[n+int(size):]
	}
}

// asksForRebirth reports whether a command does.
func (p proto) asksForRebirth() (asks bool) {
	p.walk(func(field, _ uint64, m proto) {
		var named, set bool
		m.walk(func(field, number uint64, bytes proto) {
			named, set = named || field == metricName && string(bytes) == rebirth, set || field == metricBoolean && number != 0
		})
		asks = asks || field == payloadMetric && named && set
	})
	return asks
}
