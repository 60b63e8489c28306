package main

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

// writeLongTable writes so many rows, of about 50 bytes, of four units that wear. Row i of the file is row place(i) in time.
func writeLongTable(t *testing.T, rows int, place func(int) int) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "long.csv")
	file, err := os.Create(path)
	must(t, err)
	out, line := bufio.NewWriter(file), []byte("unit,time_s,wear,x,y\n")
	for i := range rows {
		at := place(i)
		noise := rand.NewPCG(uint64(at), 1)
		line = strconv.AppendInt(append(strconv.AppendInt(append(line, "pump-"...), int64(at%4), 10), ','), int64(at/4), 10)
		for _, level := range []float64{1 + float64(at)/float64(rows), 0, 0} {
			line = strconv.AppendFloat(append(line, ','), level+float64(noise.Uint64()%1000)/1e5, 'f', 9, 64)
		}
		_, err = out.Write(append(line, '\n'))
		must(t, err)
		line = line[:0]
	}
	must(t, out.Flush())
	must(t, file.Close())
	return path
}

// A tableCost is what a command took to read a table.
type tableCost struct {
	output    string
	processor time.Duration
	megabytes float64 // resident, at the most
}

func costOfTable(t *testing.T, path string, args []string) tableCost {
	t.Helper()
	command := exec.Command("wearline", append(args, path)...)
	var output strings.Builder
	command.Stdout = &output
	must(t, command.Start())
	// The peak in a child's rusage includes its parent's, so it is read from the kernel while the child runs.
	ended, peak := make(chan error, 1), regexp.MustCompile(`VmHWM:\s*(\d+)`)
	go func() { ended <- command.Wait() }()
	for kB := 0.0; ; {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", command.Process.Pid))
		if found := peak.FindSubmatch(status); found != nil {
			kB, _ = strconv.ParseFloat(string(found[1]), 64)
		}
		select {
		case err := <-ended:
			must(t, err)
			return tableCost{output.String(), processorTime(command), kB * 1024 / 1e6}
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// TestTortureTables reads a table, a tenth of it, and the table shuffled. With -full it has 1 GB.
func TestTortureTables(t *testing.T) {
	rows := 20_000
	if *full {
		rows = 20_000_000
	}
	const prime = 7_368_787 // stepping by it visits every row once
	inOrder := func(i int) int { return i }
	tenth, whole := writeLongTable(t, rows/10, inOrder), writeLongTable(t, rows, inOrder)
	shuffled := writeLongTable(t, rows, func(i int) int { return int(int64(i) * prime % int64(rows)) })
	info, err := os.Stat(whole)
	must(t, err)
	for _, args := range [][]string{
		{"features", "--window", strconv.Itoa(rows / 400)},
		{"predict", "--signal", "wear", "--threshold", "3", "--json"},
	} {
		short, long, sorted := costOfTable(t, tenth, args), costOfTable(t, whole, args), costOfTable(t, shuffled, args)
		if long.output == "" || !sameLines(long.output, sorted.output) {
			t.Errorf("%s: the shuffled table gives\n%.500s\nand not\n%.500s", args[0], sorted.output, long.output)
		}
		if !*full {
			continue
		}
		ratio := float64(long.processor) / float64(short.processor)
		t.Logf("%s, %d MB: %.1f s, %.1f times a tenth of it, in %.0f MB; shuffled, %.1f s in %.0f MB",
			args[0], info.Size()/1e6, long.processor.Seconds(), ratio, long.megabytes, sorted.processor.Seconds(), sorted.megabytes)
		if ratio > 14 || max(long.megabytes, sorted.megabytes) > 50 {
			t.Errorf("%s is too slow, or takes too much memory", args[0])
		}
	}
}

// sameLines reports whether two texts have the same lines, in any order.
func sameLines(a, b string) bool {
	for line := range strings.Lines(a) {
		if !strings.Contains(b, line) {
			return false
		}
	}
	return len(a) == len(b)
}
