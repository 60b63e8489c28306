package main

import (
	"context"
	"os"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// keepMemoryLow has garbage collected sooner than Go would, which costs little on so small a heap. It
// gives back what starting needed, and from then on what a quiet agent would keep for minutes.
func keepMemoryLow(ctx context.Context) {
	const started, every, growthPercent = time.Second, 20 * time.Second, 40
	if os.Getenv("GOGC") == "" {
		defer debug.SetGCPercent(debug.SetGCPercent(growthPercent))
	}
	for wait := started; ; wait = every {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		if debug.FreeOSMemory(); wait == started {
			releaseProgram()
		}
	}
}

// releaseProgram unmaps the pages of the program's code and constants, most of which only starting
// touched. Those that are needed come back from the page cache.
func releaseProgram() {
	maps, _ := os.ReadFile("/proc/self/maps") // without it they stay
	path, _ := os.Executable()
	for line := range strings.Lines(string(maps)) {
		fields := strings.Fields(line)
		if path == "" || !strings.HasSuffix(line, " "+path+"\n") || strings.Contains(fields[1], "w") {
			continue
		}
		from, to, _ := strings.Cut(fields[0], "-")
		start, _ := strconv.ParseUint(from, 16, 64)
		end, _ := strconv.ParseUint(to, 16, 64)
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, uintptr(start), uintptr(end-start), unix.MADV_DONTNEED) // it is only advice
	}
}
