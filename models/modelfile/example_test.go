package modelfile_test

import (
	"fmt"
	"strings"

	"wearline/models/modelfile"
)

func ExampleRead() {
	_, err := modelfile.Read(strings.NewReader(`{"format": "wearline-model", "version": 99}`))
	fmt.Println(err)
	// Output: the model file is of version 99, and this release reads up to 1: upgrade wearline
}
