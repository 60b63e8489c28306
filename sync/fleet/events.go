package fleet

import (
	"context"
	"crypto/ed25519"
	"encoding/json"
	"fmt"
	"slices"

	"wearline/sync/message"
	"wearline/sync/signed"
)

// SendEvent records an event of an asset on the push's one gateway, after any that it has yet to get.
func (p *Push) SendEvent(ctx context.Context, asset string, kind message.EventKind, note string) error {
	g := p.Gateways()[0]
	if g.Status.Epoch == "" {
		return fmt.Errorf("this broker has never heard of a gateway %q", g.Name)
	}
	var events message.Events
	if before := p.Retained(); before.Verify([]ed25519.PublicKey{signed.Public(p.key)}) == nil {
		_ = json.Unmarshal(before.Payload, &events) // we wrote it
	}
	m := p.next(nil)
	events.Events = append(slices.DeleteFunc(events.Events, func(e message.PushedEvent) bool {
		return e.Epoch != g.Status.Epoch || g.Reported != nil && e.ID <= g.Reported.LastEvent
	}), message.PushedEvent{ID: m.Version, Epoch: g.Status.Epoch, Asset: asset, Event: kind, Note: note})
	var err error
	if m.Payload, err = json.Marshal(events); err != nil {
		return err
	}
	return p.retain(ctx, m)
}
