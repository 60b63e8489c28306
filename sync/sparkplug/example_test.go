package sparkplug_test

import (
	"context"
	"os"
	"os/signal"

	"wearline/sync/sparkplug"
	"wearline/sync/uplink"
)

// This shows one asset as the device pump-1 of the edge node plant-7, until it is interrupted.
func Example() {
	record := []byte(`{"seq": 1, "time": "2026-01-05T08:00:00Z", "type": "prognosis", "asset": "pump-1", "age": 3, "age_unit": "hours", "state": "learning"}`)
	latest := func() map[string]uplink.Entry { return map[string]uplink.Entry{"pump-1": {Seq: 1, JSON: record}} }
	config := uplink.Config{Broker: uplink.Broker{Address: "127.0.0.1:1883"}, ClientID: "plant-7"}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	sparkplug.New(config, "pumps", "plant-7", latest).Run(ctx)
}
