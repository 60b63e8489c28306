package chips_test

import (
	"fmt"
	"log"

	"wearline/acquire/chips"
)

// The bus is opened only when the source is run.
func ExampleNew() {
	source, err := chips.New(chips.Config{Chip: "ina226", Bus: "/dev/i2c-1", ShuntOhms: 0.002, Channels: []string{"current"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("it has", source.Channels())
	// Output: it has [voltage current shunt_voltage power]
}
