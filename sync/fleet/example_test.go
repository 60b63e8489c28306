package fleet_test

import (
	"context"
	"fmt"

	"wearline/models"
	"wearline/sync/fleet"
	"wearline/sync/message"
	"wearline/sync/uplink"
)

// This needs a broker, so the tests only compile it.
func ExampleManager() {
	broker, _ := uplink.ParseBroker("tcp://127.0.0.1:1883")
	manager, err := fleet.Connect(context.Background(), uplink.Config{Broker: broker})
	if err != nil {
		panic(err)
	}
	defer manager.Close()
	if err := manager.Follow(context.Background(), "", true); err != nil {
		panic(err)
	}
	for _, asset := range fleet.ByUrgency(manager.Gateways()) {
		fmt.Println(asset.Prognosis.Asset, asset.Prognosis.State)
	}
}

func ExampleByUrgency() {
	assets := map[string]message.Record{
		"fan":  {Prognosis: &models.Prognosis{Asset: "fan", State: models.OK}},
		"pump": {Prognosis: &models.Prognosis{Asset: "pump", State: models.Act}},
	}
	for _, asset := range fleet.ByUrgency([]fleet.Gateway{{Name: "plant-7", Assets: assets}}) {
		fmt.Println(asset.Prognosis.Asset, asset.Prognosis.State)
	}
	// Output:
	// pump act
	// fan ok
}
