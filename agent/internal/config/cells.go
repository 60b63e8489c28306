package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"wearline/models"
	"wearline/models/pack"
	"wearline/sync/message"
)

// mostCells bounds a pack's records, and the state that each commit writes.
const mostCells = 32

// Untrained returns the method that runs on the asset whether or not it has a trained model.
func (r *Resolved) Untrained() models.Model {
	if r.Spec.Cells != nil {
		return pack.Model{Cells: r.Spec.Cells, Each: r.Wiener}
	}
	return r.Wiener
}

// resolveCells adds each cell's inputs to the asset's, as <cell>.<input>.
func (c *Config) resolveCells(a *Asset) error {
	switch {
	case !a.has("cells"):
		return nil
	case len(a.Cells) < 2:
		return a.errorf("cells", "a pack has at least two, as in {c1: {voltage: %[1]s.v1}, c2: {voltage: %[1]s.v2}}", c.Sources[0].Name)
	case len(a.Cells) > mostCells:
		return a.errorf("cells", "there are %d, and an asset has at most %d: make an asset of each module", len(a.Cells), mostCells)
	}
	for _, own := range []string{"voltage", "capacity", "soc"} {
		if slices.Contains(a.Spec.Inputs, own) {
			return a.errorf("inputs", "cells share only current and temperature: give each its own %s", own)
		}
	}
	for _, cell := range a.Cells {
		if err := c.resolveCell(a, cell); err != nil {
			return errorAt(a.file, cell.line, a.title+".cells."+cell.Name, err)
		}
	}
	return nil
}

func (c *Config) resolveCell(a *Asset, cell Entry[Pairs]) error {
	if err := message.CheckName(cell.Name); err != nil {
		return err
	} else if strings.Contains(cell.Name, ".") {
		return errors.New("a cell needs a name without a dot, which parts it from its features")
	}
	known := []string{"voltage", "current", "temperature", "soc", "capacity"}
	for _, input := range cell.Value {
		wire, err := c.wire(input.Value)
		switch twin := slices.Index(a.Wires, wire); {
		case err != nil:
			return err
		case !slices.Contains(known, input.Name):
			return fmt.Errorf("unknown input %q%s", input.Name, suggest(input.Name, known))
		case twin >= 0 && input.Name != "current" && input.Name != "temperature":
			return fmt.Errorf("%s is already %s: each cell needs a channel of its own", input.Value, a.Spec.Inputs[twin])
		}
		name := cell.Name + "." + input.Name
		a.Inputs = append(a.Inputs, Entry[string]{Name: name, Value: input.Value, line: input.line})
		a.Wires, a.Spec.Inputs = append(a.Wires, wire), append(a.Spec.Inputs, name)
	}

	lead := -1
	for _, name := range []string{cell.Name + ".capacity", "current", cell.Name + ".current"} {
		if at := slices.Index(a.Spec.Inputs, name); at >= 0 {
			lead = at
		}
	}
	if lead < 0 {
		return errors.New("it needs a voltage with a current, which may be among the asset's inputs, or else a capacity")
	}
	if a.Spec.Cells == nil {
		a.Spec.Lead = lead
	}
	counted := func(input int) bool { return strings.HasSuffix(a.Spec.Inputs[input], "current") }
	switch {
	case counted(lead) != counted(a.Spec.Lead):
		return errors.New("either every cell has a current or none has")
	case a.Wires[lead].Source != a.Lead().Source:
		return fmt.Errorf("%s and %s must come from one source, whose clock tells the pack's cycles apart", a.Inputs[a.Spec.Lead].Value, a.Inputs[lead].Value)
	}
	a.Spec.Cells, a.CellLeads = append(a.Spec.Cells, cell.Name), append(a.CellLeads, a.Wires[lead])
	return nil
}
