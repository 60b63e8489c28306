package signed

import (
	"crypto/ed25519"
	"os"
	"reflect"
	"slices"
	"testing"
)

func key(seed byte) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(slices.Repeat([]byte{seed}, 32))
}

var (
	sample  = Message{Topic: Address{Target{true, "pumps"}, Model, "pump"}.Topic(), Version: 1700000000, Canary: "g1", Payload: []byte("payload")}
	trusted = []ed25519.PublicKey{Public(key(9)), Public(key(1))}
)

// genuine reports whether some bytes pass. If they do, they must say what the sample does.
func genuine(t *testing.T, wire []byte) bool {
	t.Helper()
	m, err := Parse(wire)
	if err != nil || m.Verify(trusted) != nil {
		return false
	}
	if m.Format, m.Signatures = 0, nil; !reflect.DeepEqual(m, sample) {
		t.Errorf("%s passes", wire)
	}
	return true
}

func TestAMessageOfFormat1StaysGenuineAndNoChangeToItDoes(t *testing.T) {
	wire, err := os.ReadFile("testdata/message-1.json")
	if err != nil || !genuine(t, wire) || string(sample.Sign(key(1))) != string(wire) {
		t.Fatalf("%v; signing gives %s", err, sample.Sign(key(1)))
	}
	for bit := range 8 * len(wire) {
		changed := slices.Clone(wire)
		changed[bit/8] ^= 1 << (bit % 8)
		genuine(t, changed)
	}
	stranger, _ := Parse(sample.Sign(key(2)))
	if genuine(t, sample.Sign(key(2))) || !genuine(t, stranger.Sign(key(1))) {
		t.Error("it takes one signature by a trusted key")
	}
}

func TestOnlyAKeyItselfCanHandOverAndOnlyForItsTarget(t *testing.T) {
	var r Rotation
	target := Target{true, "pumps"}
	r.HandOver(target, key(1), Public(key(2)))
	r.HandOver(target, key(2), Public(key(3)))
	r.HandOver(target, key(4), Public(key(5)))
	r.Handovers[2].From = Public(key(3))
	if !r.Follow(target, Public(key(1))).Equal(Public(key(3))) || !r.Follow(Target{false, "pumps"}, Public(key(1))).Equal(Public(key(1))) {
		t.Error("the chain leads elsewhere")
	}
}

func FuzzMessage(f *testing.F) {
	f.Add(sample.Sign(key(1)), sample.Topic)
	f.Fuzz(func(t *testing.T, wire []byte, topic string) {
		genuine(t, wire)
		if a, err := ParseTopic(topic); err == nil && (a.Topic() != topic || a.Name == "..") {
			t.Errorf("got %+v", a)
		}
	})
}
