package agent_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"wearline/agent"
)

// The agent watches a simulated battery to the end of its life, and is then asked how that stands.
func Example() {
	dir, err := os.MkdirTemp("", "wearline")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	config, err := agent.ParseConfig([]byte(`
gateway: bench
http: {listen: off}
sources: [{name: rig, type: simulated, asset: battery}]
assets: [{name: cell, kind: battery, inputs: {voltage: rig.voltage, current: rig.current}, battery: {cutoff_v: 3}}]
`), filepath.Join(dir, "wearline.yaml"))
	if err != nil {
		panic(err)
	}
	if err := agent.Run(context.Background(), config, agent.Options{Once: true}); err != nil {
		panic(err)
	}
	report, err := agent.Client{Config: config}.Report(context.Background())
	if err != nil {
		panic(err)
	}
	fmt.Println(report.Assets[0].Prognosis.Asset, report.Assets[0].Prognosis.State)
	// Output: cell failed
}
