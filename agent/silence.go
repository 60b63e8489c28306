package agent

import (
	"fmt"
	"slices"
	"time"

	"wearline/acquire"
	"wearline/agent/internal/config"
	"wearline/features"
)

// A vital is a live channel without which an asset's state is not known.
type vital struct {
	config.Wire
	reference string // as in rig.x
	timeout   time.Duration
	heard     time.Time // when it last had a value
	proven    bool      // it has had one
}

// vitals are an asset's. One that reads a recording has none.
type vitals []vital

// newVitals lists the channels that the tracked signal rests on, and that of the condition.
func newVitals(c *config.Config, asset *config.Asset, inputs []int) (v vitals) {
	add := func(wire config.Wire, reference string) {
		v = append(v, vital{wire, reference, c.Sources[wire.Source].Timeout, time.Now(), false})
	}
	for _, input := range inputs {
		add(asset.Wires[input], asset.Inputs[input].Value)
	}
	if asset.GateWire != nil {
		add(*asset.GateWire, asset.Spec.When.Channel)
	}
	return v
}

// hear notes which of them have a value in a source's block.
func (v vitals) hear(source int, block *acquire.Block, now time.Time) {
	for i := range v {
		if v[i].Source == source && slices.ContainsFunc(block.Values[v[i].Column], features.Usable) {
			v[i].heard, v[i].proven = now, true
		}
	}
}

// inherit takes over what was heard of the same channels, from sources that have run on.
func (v vitals) inherit(before vitals) {
	for i := range v {
		for _, was := range before {
			if was.reference == v[i].reference {
				v[i].heard, v[i].proven = was.heard, was.proven
			}
		}
	}
}

// forget has each count as silent until it is next heard.
func (v vitals) forget() {
	for i := range v {
		v[i].heard = time.Time{}
	}
}

// silence says which has been silent for too long, or is empty.
func (v vitals) silence(now time.Time) string {
	for _, c := range v {
		if now.Sub(c.heard) > c.timeout {
			return fmt.Sprintf("%s has given no value for %s; if that is normal, raise its source's timeout", c.reference, c.timeout)
		}
	}
	return ""
}
