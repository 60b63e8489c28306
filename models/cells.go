package models

// A Pack is the cells of a battery, whose life ends with that of the first to fail.
type Pack struct {
	// Weakest names the cell with the shortest life or, while no life can be given, the one with
	// the least health. It is empty while that cannot be told.
	Weakest string `json:"weakest,omitempty"`
	Cells   []Cell `json:"cells"`
}

// A Cell is the gist of one cell's own prognosis. Its fields are those of [Prognosis].
type Cell struct {
	Name      string   `json:"name"`
	State     State    `json:"state"`
	Signal    *float64 `json:"signal"`
	Threshold *float64 `json:"threshold,omitempty"`
	Health    *float64 `json:"health"`
	RUL       *RUL     `json:"rul"`
}

// withdraw takes back the comparison of the cells, which needs them all, and their forecasts, since
// the sensor at fault may be one that they share. The pack may be nil.
func (p *Pack) withdraw() {
	if p == nil {
		return
	}
	p.Weakest = ""
	for i := range p.Cells {
		c := &p.Cells[i]
		c.State, c.Health, c.RUL = Unknown, nil, nil
	}
}
