package models_test

import (
	"fmt"

	"wearline/models"
)

func ExampleParseThreshold() {
	for _, text := range []string{"1.4", "80%"} {
		threshold, err := models.ParseThreshold(text)
		fmt.Println(threshold.Value, threshold.Relative, err)
	}
	// Output:
	// 1.4 false <nil>
	// 0.8 true <nil>
}
