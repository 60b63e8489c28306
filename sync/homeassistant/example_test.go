package homeassistant_test

import (
	"encoding/json"
	"fmt"

	"wearline/sync/homeassistant"
)

// The description is published, retained, to the topic.
func ExampleDescribe() {
	description := homeassistant.Describe("plant-7", "1.0", []homeassistant.Asset{{Name: "cell-5", AgeUnit: "cycles"}})
	fmt.Println(homeassistant.Topic("plant-7"), json.Valid(description))
	// Output: homeassistant/device/plant-7/config true
}
