// Package acquiretest holds a sink for testing a source.
package acquiretest

import (
	"slices"
	"sync"

	"wearline/acquire"
)

// A Sink keeps all that it is given. It is safe for concurrent use.
type Sink struct {
	mu       sync.Mutex
	rows     acquire.Block
	rejected []string
}

// Deliver implements [acquire.Sink].
func (s *Sink) Deliver(block *acquire.Block) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.rows.Values == nil {
		s.rows.Values = make([][]float64, len(block.Values))
	}
	s.rows.Times, s.rows.Cycles = append(s.rows.Times, block.Times...), append(s.rows.Cycles, block.Cycles...)
	for i, column := range block.Values {
		s.rows.Values[i] = append(s.rows.Values[i], column...)
	}
	s.rows.Gap, s.rows.End = s.rows.Gap || block.Gap, block.End
}

// Reject implements [acquire.Sink].
func (s *Sink) Reject(cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.rejected = append(s.rejected, cause.Error())
}

// Rows returns all rows so far as one block, which has a gap if any block had.
func (s *Sink) Rows() acquire.Block {
	s.mu.Lock()
	defer s.mu.Unlock()
	rows := s.rows
	rows.Values = slices.Clone(rows.Values)
	return rows
}

// Rejected returns the message of each rejection so far.
func (s *Sink) Rejected() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clip(s.rejected)
}
