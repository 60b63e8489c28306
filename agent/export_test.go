package agent

import (
	"sync/atomic"
	"time"
)

// WallClockError is added to the calendar in these tests.
var WallClockError atomic.Int64

func init() {
	wallTime = func() time.Time { return time.Now().Add(time.Duration(WallClockError.Load())) }
}
