// Package inbox keeps what has been pushed to a gateway: it lets in only what is genuine and
// new, and remembers what is in force and how each message has fared. It lives in files of its
// own, so that the configuration outlasts a damaged store.
package inbox

import (
	"cmp"
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"wearline/sync/message"
	"wearline/sync/signed"
)

// An Identity is who a gateway is, and whom it trusts, by its own file.
type Identity struct {
	Gateway string
	Groups  []string
	Keys    []ed25519.PublicKey
}

// Targets returns those that the gateway is part of, the weakest first.
func (id Identity) Targets() (targets []signed.Target) {
	for _, group := range slices.Backward(id.Groups) {
		targets = append(targets, signed.Target{Group: true, Name: group})
	}
	return append(targets, signed.Target{Name: id.Gateway})
}

// An Inbox is not safe for concurrent use.
type Inbox struct {
	Identity
	dir   string
	state state
}

type state struct {
	Format int              `json:"format"`
	Slots  map[string]*slot `json:"slots"` // by topic
	// Successors holds, by the ID of a key in the local file, the key that has replaced it.
	Successors map[string]ed25519.PublicKey `json:"successors"`
	LastEvent  uint64                       `json:"last_event"`
	Refusal    *message.Refusal             `json:"refusal"`
}

// A slot is the past of one topic.
type slot struct {
	// Floor is the version that the next message must be above.
	Floor uint64 `json:"floor"`
	// Latest is the last genuine message, and Wire the digest of its bytes.
	Latest  version         `json:"latest"`
	Wire    string          `json:"wire"`
	Outcome message.Outcome `json:"outcome"`
	Reason  string          `json:"reason"`
	InForce version         `json:"in_force"`
}

type version struct {
	Number uint64 `json:"number"`
	Digest string `json:"digest"` // of the payload, which is the name of its file
}

// Trusted returns the keys whose messages are taken.
func (in *Inbox) Trusted() (keys []ed25519.PublicKey) {
	for _, key := range in.Keys {
		if successor := in.state.Successors[signed.ID(key)]; successor != nil {
			key = successor
		}
		keys = append(keys, key)
	}
	return keys
}

// Refuse makes something the last refusal.
func (in *Inbox) Refuse(topic string, version uint64, cause error) {
	const longest = 1000
	in.state.Refusal = &message.Refusal{Time: time.Now().UTC().Truncate(time.Second), Topic: topic, Version: version, Reason: fmt.Sprintf("%.*s", longest, cause)}
}

// Receive takes a message from the broker. A configuration or a model becomes pending, and keys take
// effect at once. Events that are new go to apply, whose error refuses one. An error is the refusal.
func (in *Inbox) Receive(topic string, wire []byte, retained bool, apply func(message.PushedEvent) error) error {
	m, err := signed.Parse(wire)
	if err == nil {
		err = in.admit(topic, m, digest(wire), retained, apply)
	}
	if err != nil {
		in.Refuse(fmt.Sprintf("%.300s", topic), min(m.Version, signed.MaxVersion), err)
	}
	return err
}

// address returns where a message belongs, if that is where it has come.
func (in *Inbox) address(topic string, m signed.Message) (signed.Address, error) {
	address, err := signed.ParseTopic(m.Topic)
	switch expected := cmp.Or(canaryTopic(m), m.Topic); {
	case topic != expected:
		return address, fmt.Errorf("it was redirected: it is for %.200q", expected)
	case err != nil:
		return address, err
	case !slices.Contains(in.Targets(), address.Target) || m.Canary != "" && m.Canary != in.Gateway:
		return address, fmt.Errorf("it is for %s, which this gateway is not part of", address.Target)
	}
	return address, nil
}

func canaryTopic(m signed.Message) string {
	if m.Canary == "" {
		return ""
	}
	return message.CanaryTopic(m.Canary)
}

func (in *Inbox) admit(topic string, m signed.Message, wire string, retained bool, apply func(message.PushedEvent) error) error {
	address, err := in.address(topic, m)
	if err != nil {
		return err
	}
	was := *cmp.Or(in.state.Slots[m.Topic], &slot{})
	if was.Wire == wire && retained {
		return nil // as at every connection
	}
	trusted, successors := in.Trusted(), in.state.Successors
	if address.Kind == signed.Keys {
		trusted, successors = in.rotated(address.Target, m.Payload)
	}
	err = m.Verify(trusted)
	offered := version{m.Version, digest(m.Payload)}
	switch {
	case err != nil:
		return err
	// It comes again with a further signature, or for the whole group after this gateway has had it first.
	case offered == was.Latest && was.Wire != wire, m.Version <= was.Floor && retained && offered.Digest == was.InForce.Digest:
		return nil
	case m.Version <= was.Floor:
		return fmt.Errorf("it is a replay: its version is %d, and %d has been seen", m.Version, was.Floor)
	}

	s := &slot{Floor: m.Version, Latest: offered, Wire: wire, Outcome: message.Applied, InForce: offered}
	var refusal error
	switch address.Kind {
	case signed.Events:
		if refusal = in.applyEvents(m.Payload, apply); refusal != nil {
			s.Outcome, s.Reason = message.Refused, refusal.Error()
		}
	case signed.Config, signed.Model:
		s.Outcome, s.InForce = message.Pending, was.InForce
		err = in.keep(m.Payload)
	case signed.Keys:
	}
	return cmp.Or(err, in.change(func(st *state) {
		if st.Slots[m.Topic], st.Successors = s, successors; address.Kind == signed.Keys {
			st.lowerFloors(m.Version)
		}
	}), refusal)
}

// lowerFloors undoes the work of a stolen key that has used up the versions. They are made from
// the time, so none that is honest is far above that of the rotation.
func (st *state) lowerFloors(rotation uint64) {
	const day = 86400
	for topic, s := range st.Slots {
		if s.Floor > rotation+day {
			lowered := *s
			lowered.Floor, st.Slots[topic] = rotation, &lowered
		}
	}
	if st.LastEvent > rotation+day {
		st.LastEvent = rotation
	}
}

// rotated returns the trusted keys, and the successors, as a rotation would leave them.
func (in *Inbox) rotated(target signed.Target, payload []byte) (trusted []ed25519.PublicKey, successors map[string]ed25519.PublicKey) {
	var rotation signed.Rotation
	_ = json.Unmarshal(payload, &rotation) // one that cannot be read hands nothing over
	successors = map[string]ed25519.PublicKey{}
	for i, key := range in.Trusted() {
		trusted = append(trusted, rotation.Follow(target, key))
		successors[signed.ID(in.Keys[i])] = trusted[i]
	}
	return trusted, successors
}

func (in *Inbox) applyEvents(payload []byte, apply func(message.PushedEvent) error) (refusals error) {
	var events message.Events
	if json.Unmarshal(payload, &events) != nil {
		return errors.New("it does not hold events")
	}
	for _, event := range events.Events {
		if event.ID > in.state.LastEvent {
			refusals, in.state.LastEvent = errors.Join(refusals, apply(event)), event.ID
		}
	}
	return refusals
}

// topics returns, in order, those of the gateway's targets whose latest message has one of some outcomes.
func (in *Inbox) topics(outcomes ...message.Outcome) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(in.state.Slots)), func(topic string) bool {
		address, _ := signed.ParseTopic(topic)
		return !slices.Contains(in.Targets(), address.Target) || outcomes != nil && !slices.Contains(outcomes, in.state.Slots[topic].Outcome)
	})
}

// Candidates returns the topics whose configuration or model is new, and those whose one was
// refused, since what it lacked may have come.
func (in *Inbox) Candidates() (pending, refused []string) {
	return in.topics(message.Pending), slices.DeleteFunc(in.topics(message.Refused), func(topic string) bool {
		address, _ := signed.ParseTopic(topic)
		return address.Kind == signed.Events
	})
}

// Decide records how the latest messages on some topics have fared. If it fails, nothing has changed.
func (in *Inbox) Decide(topics []string, outcome message.Outcome, cause error) error {
	return in.change(func(st *state) {
		for _, topic := range topics {
			s := *st.Slots[topic]
			if s.Outcome, s.Reason, st.Slots[topic] = outcome, "", &s; outcome == message.Applied {
				s.InForce = s.Latest
			}
			if cause != nil {
				in.Refuse(topic, s.Latest.Number, cause)
				s.Reason = in.state.Refusal.Reason
			}
		}
	})
}

// Report fills in what the inbox knows.
func (in *Inbox) Report() message.Reported {
	r := message.Reported{
		Gateway: in.Gateway, Config: []message.ConfigInForce{}, Models: []message.ModelInForce{}, Keys: []string{}, Verdicts: []message.Verdict{},
		LastEvent: in.state.LastEvent, Refusal: in.state.Refusal,
	}
	for _, key := range in.Trusted() {
		r.Keys = append(r.Keys, signed.ID(key))
	}
	for _, topic := range in.topics() {
		s := in.state.Slots[topic]
		r.Verdicts = append(r.Verdicts, message.Verdict{Topic: topic, Version: s.Latest.Number, Outcome: s.Outcome, Reason: s.Reason, InForce: s.InForce.Number})
	}
	return r
}

// An Item is a configuration or a model.
type Item struct {
	signed.Address
	Version uint64
	Payload []byte
}

// Items returns those that are in force, the weakest first, as they would be with the latest messages
// on some topics applied. One that withdraws the last is left out.
func (in *Inbox) Items(with ...string) (items []Item, err error) {
	for _, target := range in.Targets() {
		for _, topic := range in.topics() {
			address, _ := signed.ParseTopic(topic)
			v := in.state.Slots[topic].InForce
			if slices.Contains(with, topic) {
				v = in.state.Slots[topic].Latest
			}
			if address.Target != target || address.Kind != signed.Config && address.Kind != signed.Model || v.Number == 0 || v.Digest == digest(nil) {
				continue
			}
			payload, err := in.fetch(v.Digest)
			if err != nil {
				return nil, fmt.Errorf("version %d of %s: %w", v.Number, topic, err)
			}
			items = append(items, Item{address, v.Number, payload})
		}
	}
	return items, nil
}

// Abandon takes everything out of force, and makes it pending, so that each is looked into afresh.
func (in *Inbox) Abandon(cause error) {
	in.Refuse("", 0, cause)
	for _, topic := range in.topics() {
		if address, _ := signed.ParseTopic(topic); address.Kind == signed.Config || address.Kind == signed.Model {
			s := in.state.Slots[topic]
			if s.InForce.Number != 0 {
				s.Latest, s.Outcome = s.InForce, message.Pending
			}
			// The broker's copy is taken in again if ours is damaged.
			if _, err := in.fetch(s.Latest.Digest); err != nil {
				delete(in.state.Slots, topic)
			}
			s.InForce = version{}
		}
	}
}
