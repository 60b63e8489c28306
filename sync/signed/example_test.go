package signed_test

import (
	"crypto/ed25519"
	"fmt"

	"wearline/sync/signed"
)

func ExampleMessage() {
	trusted, key, _ := ed25519.GenerateKey(nil)
	address := signed.Address{Target: signed.Target{Group: true, Name: "pumps"}, Kind: signed.Config}
	wire := signed.Message{Topic: address.Topic(), Version: 1, Payload: []byte("assets: []")}.Sign(key)

	received, err := signed.Parse(wire)
	if err != nil {
		panic(err)
	}
	fmt.Println(received.Topic, received.Verify([]ed25519.PublicKey{trusted}))
	received.Version++
	fmt.Println("a changed one is refused:", received.Verify([]ed25519.PublicKey{trusted}) != nil)
	// Output:
	// wearline/v1/down/group/pumps/config <nil>
	// a changed one is refused: true
}
