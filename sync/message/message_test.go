package message_test

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"time"

	"wearline/models"
	"wearline/sync/message"
)

func TestARecordHasItsFieldsAtTheTopLevel(t *testing.T) {
	header := func(kind message.Type) message.Header {
		return message.Header{Seq: 7, Time: time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC), Type: kind}
	}
	for fields, record := range map[string]message.Record{
		`"prognosis","asset":"a","age":1,"age_unit":"hours","state":"ok","signal":null,"health":null,"rul":null,"model":"m","features":null,"notes":null`: {
			Header: header(message.PrognosisType), Prognosis: &models.Prognosis{Asset: "a", Age: 1, AgeUnit: "hours", State: models.OK, Model: "m"},
		},
		`"event","asset":"a","event":"replaced","age":2,"age_unit":"cycles"`: {
			Header: header(message.EventType), Event: &message.Event{Asset: "a", Event: message.Replaced, Age: 2, AgeUnit: "cycles"},
		},
		`"gap","from":1,"to":5,"reason":"full"`: {Header: header(message.GapType), Gap: &message.Gap{From: 1, To: 5, Reason: "full"}},
		`"from-a-later-release"`:                {Header: header("from-a-later-release")},
	} {
		want := `{"seq":7,"time":"2026-01-02T03:04:05Z","type":` + fields + "}"
		if got, err := json.Marshal(record); string(got) != want || err != nil {
			t.Errorf("got %s, %v\nwant %s", got, err, want)
		}
		var back message.Record
		if err := json.Unmarshal([]byte(want), &back); err != nil || !reflect.DeepEqual(back, record) {
			t.Errorf("%s came back as %+v, %v", want, back, err)
		}
	}
}

func TestANameIsOneLevelOfATopic(t *testing.T) {
	for _, good := range []string{"cell-5", "Pumpe Süd", "<b>", "=1"} {
		if err := message.CheckName(good); err != nil {
			t.Error(err)
		}
	}
	for _, bad := range []string{"", "a/b", "+", "#", "a\x00", "a\nb", " a", "\xff", strings.Repeat("a", 65)} {
		if message.CheckName(bad) == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}
