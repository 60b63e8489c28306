package message_test

import (
	"encoding/json"
	"fmt"

	"wearline/sync/message"
)

// A subscriber to a gateway's records reads each message so.
func ExampleBatch() {
	payload := `{"gateway": "plant-7", "epoch": "e", "records": [
		{"seq": 1, "type": "prognosis", "asset": "cell-5", "state": "watch", "rul": {"median": 22.4, "low": 12.1}},
		{"seq": 2, "type": "event", "asset": "cell-5", "event": "replaced"}]}`
	var batch message.Batch
	if err := json.Unmarshal([]byte(payload), &batch); err != nil {
		panic(err)
	}
	fmt.Println(message.RecordsTopic(batch.Gateway))
	for _, encoded := range batch.Records {
		var record message.Record
		if err := json.Unmarshal(encoded, &record); err != nil {
			panic(err)
		}
		if p := record.Prognosis; p != nil && p.RUL != nil {
			fmt.Println(record.Seq, p.Asset, "has at least", p.RUL.Low)
		} else if record.Event != nil {
			fmt.Println(record.Seq, record.Asset(), "was", record.Event.Event)
		}
	}
	// Output:
	// wearline/v1/up/plant-7/records
	// 1 cell-5 has at least 12.1
	// 2 cell-5 was replaced
}
