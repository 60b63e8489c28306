package bridge_test

import (
	"fmt"

	bridge "wearline/firmware-bridge"
)

// Noise between frames costs none of them.
func Example() {
	channel := bridge.Channel{Count: 1, Format: bridge.Int16, Rate: 1000, Scale: 0.001, Min: -32768, Max: 32767, Name: "current"}
	wire := bridge.Frame{Type: bridge.TypeChannel, Payload: channel.Append(nil)}.Append([]byte("noise"))

	var decoder bridge.Decoder
	decoder.Feed(wire, func(frame bridge.Frame, err error) {
		if err != nil {
			fmt.Println(err)
		} else if c, err := bridge.ParseChannel(frame.Payload); err == nil {
			fmt.Println(c.Name, "at", c.Rate, "Hz")
		}
	})
	// Output:
	// a frame was corrupt
	// current at 1000 Hz
}
