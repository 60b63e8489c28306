package features

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// leastTime returns the least CPU time that work takes in so many tries.
func leastTime(tries int, work func()) time.Duration {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	now := func() time.Duration {
		var t unix.Timespec
		_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &t) // every Linux has that clock
		return time.Duration(t.Nano())
	}
	least := time.Duration(math.MaxInt64)
	for range tries {
		began := now()
		work()
		least = min(least, now()-began)
	}
	return least
}

// BenchmarkVersusNumpy gives an extractor timed samples as the agent does: in blocks, whose times share a buffer.
func BenchmarkVersusNumpy(b *testing.B) {
	const count, block, tries = 1 << 18, 1024, 1500
	random := rand.New(rand.NewPCG(1, 1))
	times, all := make([]float64, block), make([]float64, count)
	for i := range all {
		times[i%block], all[i] = float64(i)/10_000, random.NormFloat64()
	}
	for _, c := range []struct{ inputs, window int }{{4, 256}, {4, 1000}, {4, 4096}, {1, 256}, {1, 1000}, {1, 4096}} {
		b.Run(fmt.Sprintf("inputs=%d/window=%d", c.inputs, c.window), func(b *testing.B) {
			length := count / c.inputs / c.window * c.window
			samples, rows := all[:c.inputs*length], Samples{Inputs: make([][]float64, c.inputs)}
			r := newRig(b, Spec{Kind: Generic, Inputs: []string{"a", "b", "c", "d"}[:c.inputs], Clock: recorded, Window: Window{Samples: c.window}})
			var last []float64
			keep := func(o Observation) { last = o.Values[len(o.Values)-timeDomainCount:] }
			var ours time.Duration
			for b.Loop() {
				ours = leastTime(tries, func() {
					for from := 0; from < length; from += block {
						rows.Times = times[:min(block, length-from)]
						for i := range rows.Inputs {
							rows.Inputs[i] = samples[i*length+from:][:len(rows.Times)]
						}
						r.Add(rows, keep)
					}
				})
			}

			numpy := exec.Command("/usr/bin/python3", "testdata/numpy_features.py", strconv.Itoa(c.window))
			data, _ := binary.Append(nil, binary.NativeEndian, samples) // floats have a fixed size
			numpy.Stdin = bytes.NewReader(data)
			output, err := numpy.CombinedOutput()
			figures := make([]float64, 1+timeDomainCount)
			if err != nil || len(strings.Fields(string(output))) != len(figures) {
				b.Fatalf("numpy: %v\n%s", err, output)
			}
			for i, text := range strings.Fields(string(output)) {
				if figures[i], _ = strconv.ParseFloat(text, 64); i > 0 && !(math.Abs(figures[i]-last[i-1]) < 1e-12) {
					b.Errorf("%s is %v, but %s in numpy", timeDomainNames[i-1], last[i-1], text)
				}
			}
			each := float64(ours.Nanoseconds()) / float64(len(samples))
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(each, "ns/sample")
			b.ReportMetric(figures[0], "numpy-ns/sample")
			b.ReportMetric(each/figures[0], "ratio")
		})
	}
}
