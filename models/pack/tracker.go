package pack

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"math"
	"slices"

	"wearline/features"
	"wearline/models"
	"wearline/models/wiener"
)

// A Model follows each cell of a pack with the untrained method, in bounded memory, and gives the life
// of the first to fail.
type Model struct {
	// Cells names them. A cell's signal is the feature <cell>.<signal>.
	Cells []string
	Each  wiener.Model
}

// A cell that is missing from so many observations in a row, which others are in, is silent.
const silent = 3

type tracker struct {
	model   Model
	signals []int
	cells   []models.Tracker
	state
}

type state struct {
	Age  float64
	Seen int // observations
	// For each cell: the observations in a row that it has missed, those before its first, and its last reading.
	Missed, Late []int
	Last         []float64
	Steps        steps
}

// Track implements [models.Model].
func (m Model) Track(names []string) (models.Tracker, error) {
	n := len(m.Cells)
	if n < 2 {
		return nil, errors.New("a pack needs at least two cells")
	}
	t := &tracker{model: m, state: state{Missed: make([]int, n), Late: make([]int, n), Last: slices.Repeat([]float64{math.NaN()}, n)}}
	for _, name := range m.Cells {
		own := m.Each
		own.Signal = name + "." + own.Signal
		cell, err := own.Track(names)
		if err != nil {
			return nil, err
		}
		t.cells, t.signals = append(t.cells, cell), append(t.signals, slices.Index(names, own.Signal))
	}
	return t, nil
}

// Observe implements [models.Tracker].
func (t *tracker) Observe(o features.Observation) {
	for _, cell := range t.cells {
		cell.Observe(o)
	}
	if !features.Usable(o.Age) || t.Seen > 0 && o.Age <= t.Age {
		return
	}
	some := slices.ContainsFunc(t.signals, func(at int) bool { return features.Usable(o.Values[at]) })
	var changes []float64
	for i, at := range t.signals {
		switch value := o.Values[at]; {
		case features.Usable(value):
			if t.Missed[i] == 0 && features.Usable(t.Last[i]) {
				changes = append(changes, value-t.Last[i])
			}
			t.Missed[i], t.Last[i] = 0, value
		case some:
			t.Missed[i]++
		}
		if !features.Usable(t.Last[i]) {
			t.Late[i]++
		}
	}
	if t.Age, t.Seen = o.Age, t.Seen+1; len(changes) == len(t.cells) {
		t.Steps.add(changes)
	}
}

// Serviced implements [models.Tracker].
func (t *tracker) Serviced() {
	for _, cell := range t.cells {
		cell.Serviced()
	}
	t.Steps = steps{}
}

// Prognosis implements [models.Tracker]. It is that of the weakest cell, but for the health and the state,
// which are the worst of any, and the life and the risk, which allow for each.
func (t *tracker) Prognosis() models.Prognosis {
	all, pack := make([]models.Prognosis, len(t.cells)), &models.Pack{}
	for i, cell := range t.cells {
		p := cell.Prognosis()
		if t.Missed[i] >= silent {
			p.MarkUnknown(fmt.Sprintf("%s is missing from the last %d observations that other cells are in", p.Feature, t.Missed[i]))
		}
		all[i] = p
		pack.Cells = append(pack.Cells, models.Cell{Name: t.model.Cells[i], State: p.State, Signal: p.Signal, Threshold: p.Threshold, Health: p.Health, RUL: p.RUL})
	}
	// Any of these states of one cell is the pack's, and leaves it no life to forecast.
	for _, state := range []models.State{models.Failed, models.Unknown, models.Learning} {
		at := slices.IndexFunc(all, func(p models.Prognosis) bool { return p.State == state })
		if at < 0 {
			continue
		}
		p := all[at]
		if p.Pack = pack; state == models.Failed {
			pack.Weakest = t.model.Cells[at]
		} else if state == models.Learning {
			p.Health = all[frailest(all)].Health
		}
		t.warn(&p, all)
		return p
	}
	p := t.forecast(all, pack)
	t.warn(&p, all)
	return p
}

// frailest returns the position of the cell with the least health.
func frailest(all []models.Prognosis) (at int) {
	for i, p := range all {
		if p.Health != nil && (all[at].Health == nil || *p.Health < *all[at].Health) {
			at = i
		}
	}
	return at
}

// forecast describes a pack whose cells all work.
func (t *tracker) forecast(all []models.Prognosis, pack *models.Pack) models.Prognosis {
	frail := frailest(all)
	race, weakest := newRace(pack.Cells, t.Steps.correlation(len(all))), frail
	if race != nil {
		chances := race.firstToFail()
		weakest = slices.Index(chances, slices.Max(chances))
		for i := range chances {
			pack.Cells[i].FailsFirst = &chances[i]
		}
	}
	p := all[weakest]
	if p.Pack, p.Health = pack, all[frail].Health; p.Health != nil {
		pack.Weakest = t.model.Cells[weakest]
	}
	for _, own := range all {
		if own.State == models.Act || own.State == models.Watch && p.State == models.OK {
			p.State = own.State
		}
	}
	if race == nil {
		return p
	}
	p.RUL = race.life()
	if p.Risk != nil {
		p.Risk = &models.Risk{Horizon: p.Risk.Horizon, Probability: race.risk(all)}
	}
	if all[frail].RUL == nil {
		p.Notes = append(p.Notes, fmt.Sprintf("cell %s is nearest its threshold but has no life of its own to count, so the pack's may be shorter", t.model.Cells[frail]))
	}
	return p
}

// warn says what else a reader must know of single cells.
func (t *tracker) warn(p *models.Prognosis, all []models.Prognosis) {
	const tooLate = 10 // observations
	for i, name := range t.model.Cells {
		if t.Late[i] > tooLate && t.Late[i] < t.Seen && t.model.Each.Threshold != nil && t.model.Each.Threshold.Relative {
			p.Notes = append(p.Notes, fmt.Sprintf("cell %s is missing from the first %d observations, so its baseline may not be the healthy one", name, t.Late[i]))
		}
		if all[i].Outlier && all[i].Feature != p.Feature {
			p.Notes = append(p.Notes, fmt.Sprintf("the last observation of cell %s is far from its trend and was set aside", name))
		}
	}
}

// stateVersion differs from that of a single cell's state, which may be stored in the same place.
const stateVersion = 0x81

type saved struct {
	State state
	Cells [][]byte
}

// MarshalBinary implements [models.Tracker].
func (t *tracker) MarshalBinary() ([]byte, error) {
	s := saved{State: t.state}
	for _, cell := range t.cells {
		data, err := cell.MarshalBinary()
		if err != nil {
			return nil, err
		}
		s.Cells = append(s.Cells, data)
	}
	buffer := bytes.NewBuffer([]byte{stateVersion})
	err := gob.NewEncoder(buffer).Encode(s)
	return buffer.Bytes(), err
}

// UnmarshalBinary implements [models.Tracker]. The state must be of the same cells, in the same order.
func (t *tracker) UnmarshalBinary(data []byte) error {
	if len(data) == 0 || data[0] != stateVersion {
		return errors.New("pack state: it is not that of a pack")
	}
	var s saved
	if err := gob.NewDecoder(bytes.NewReader(data[1:])).Decode(&s); err != nil {
		return fmt.Errorf("pack state: %w", err)
	}
	if n := len(t.cells); len(s.Cells) != n || len(s.State.Missed) != n || len(s.State.Late) != n || len(s.State.Last) != n {
		return fmt.Errorf("pack state: it is not that of %d cells", n)
	}
	for i, cell := range t.cells {
		if err := cell.UnmarshalBinary(s.Cells[i]); err != nil {
			return err
		}
	}
	t.state = s.State
	return nil
}
