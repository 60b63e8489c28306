package live

import (
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"wearline/acquire/acquiretest"
)

func TestPollingRetriesAndThenMarksAGap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// A dot is a quick read, s a slow one, and x a failure.
		script, rows, sink := ".xx.s.xxxx..xxx", NewRows(1, nil), &acquiretest.Sink{}
		for script != "" {
			_ = rows.Poll(t.Context(), sink, time.Hour, func([]float64) error {
				step := script[0]
				if script = script[1:]; step == 'x' {
					return errors.New("no answer")
				} else if step == 's' {
					time.Sleep(150 * time.Minute)
				}
				return nil
			})
		}
		const want = "[0 1 3.5 4.5 5.5 6.5] [{0 false 0} {4 true 0}] 1"
		if got := fmt.Sprint(sink.Rows().Times, sink.Gaps(), len(sink.Rejected())); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}
