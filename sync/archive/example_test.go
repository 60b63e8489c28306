package archive_test

import (
	"encoding/json"
	"fmt"
	"os"

	"wearline/sync/archive"
	"wearline/sync/message"
)

// An archive keeps each record once, and knows which it lacks.
func Example() {
	dir, err := os.MkdirTemp("", "archive")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	a, err := archive.Open(dir)
	if err != nil {
		panic(err)
	}
	defer func() { _ = a.Close() }()
	for _, seq := range []int{1, 1, 4} {
		record := fmt.Appendf(nil, `{"seq":%d,"type":"event","asset":"pump-1","event":"serviced"}`, seq)
		if err := a.Add(message.Batch{Gateway: "plant-7", Epoch: "e", Records: []json.RawMessage{record}}); err != nil {
			panic(err)
		}
	}
	records, _ := a.Count()
	fmt.Println(records, "records, without", a.Holes()[0].From, "to", a.Holes()[0].To)
	// Output: 2 records, without 2 to 3
}
