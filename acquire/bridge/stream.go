package bridge

import (
	"errors"
	"fmt"
	"math"

	"wearline/acquire"
	protocol "wearline/firmware-bridge"
)

// A stream turns the frames of some channels that are sampled together into blocks.
type stream struct {
	format   protocol.Format
	width    int     // channels in a row
	declared float64 // rows a second, or zero
	columns  []column
	block    acquire.Block

	started bool
	// last is the frame before, which had so many rows, and run the first since a gap.
	last, run protocol.Samples
	rows      int
	counted   float64 // rows since run
	// Rows are timed by counting them, since a clock that is read in software jitters.
	rate, seconds float64
}

// A column is one of a stream's channels that is wanted.
type column struct {
	place, channel int // in a row, and in a block
	scale, offset  float64
}

func (s *stream) deliver(samples protocol.Samples, sink acquire.Sink) error {
	rows := len(samples.Rows) / (s.width * s.format.Size())
	if s.declared == 0 && rows > 1 {
		return errors.New("a stream with no rate must send one row in a frame")
	}
	err := s.place(samples)
	b := &s.block
	b.Times = b.Times[:0]
	for row := range rows {
		b.Times = append(b.Times, (s.seconds+s.duration(row))/3600)
	}
	for _, c := range s.columns {
		b.Values[c.channel] = samples.AppendColumn(b.Values[c.channel][:0], s.format, c.place, s.width, c.scale, c.offset)
		b.Channels[c.channel].Rate = s.rate
	}
	s.last, s.rows, s.started = samples, rows, true
	sink.Deliver(b)
	return err
}

// duration returns the seconds that some rows take.
func (s *stream) duration(rows int) float64 {
	if s.rate == 0 {
		return 0
	}
	return float64(rows) / s.rate
}

// place finds how a frame follows on from the last: it sets the time of its first row, and
// marks any gap. It returns a complaint about the device's rate.
func (s *stream) place(samples protocol.Samples) error {
	b := &s.block
	lost := int32(samples.First - s.last.First - uint32(s.rows))
	elapsed := float64(int64(samples.Micros-s.last.Micros)) / 1e6
	b.Gap, b.Steady, b.Lost = true, true, int64(lost)
	// A firmware may pause without saying so.
	paused := samples.Resumed || s.rate > 0 && elapsed > 1.5*s.duration(s.rows)+0.1
	switch {
	case !s.started || lost < 0 || elapsed < 0:
		b.Steady, b.Lost = false, 0
		s.rate, s.seconds = s.declared, float64(samples.Micros)/1e6
	case lost > 0 || paused:
		s.seconds += max(elapsed, s.duration(s.rows))
	case s.rate == 0:
		b.Gap, s.seconds = false, s.seconds+elapsed
	default:
		b.Gap, s.seconds, s.counted = false, s.seconds+s.duration(s.rows), s.counted+float64(s.rows)
		return s.checkRate(samples)
	}
	s.run, s.counted = samples, 0
	return nil
}

// checkRate believes the clock over the description, since a wrong rate would put every
// frequency in the wrong place.
func (s *stream) checkRate(samples protocol.Samples) error {
	const enough, tolerance = 2.0, 0.01 // seconds, and a share
	elapsed := float64(samples.Micros-s.run.Micros) / 1e6
	if elapsed < enough || s.counted < 100 {
		return nil
	}
	measured, was := s.counted/elapsed, s.rate
	if s.rate = s.declared; math.Abs(measured/s.declared-1) > tolerance {
		s.rate = measured
	}
	if was == s.declared && s.rate != was {
		return fmt.Errorf("stream %d says that it has %g rows a second, but by its clock it has %.4g, which is used", samples.Stream, was, measured)
	}
	return nil
}
