package file_test

import (
	"context"
	"fmt"
	"log"

	"wearline/acquire/acquiretest"
	"wearline/acquire/file"
)

func Example() {
	source, err := file.New(file.Config{Path: "testdata/cells.csv", Unit: "b", Channels: []string{"voltage"}})
	if err != nil {
		log.Fatal(err)
	}
	var sink acquiretest.Sink
	err = source.Run(context.Background(), &sink)
	fmt.Println(sink.Rows().Times, source.Clock().Unit, sink.Rows().Values[0], err)
	// Output: [0 10] minutes [4.1 3.9] <nil>
}
