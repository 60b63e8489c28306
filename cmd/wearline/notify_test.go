package main

import (
	"bytes"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// listenAsSystemd returns a function that gives the next notification, or "" if none comes in time.
func listenAsSystemd(t *testing.T, socket, watchdog, pid string) func(wait time.Duration) string {
	t.Helper()
	conn, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: socket, Net: "unixgram"})
	must(t, err)
	t.Cleanup(func() { must(t, conn.Close()) })
	t.Setenv("NOTIFY_SOCKET", socket)
	t.Setenv("WATCHDOG_USEC", watchdog)
	t.Setenv("WATCHDOG_PID", pid)
	return func(wait time.Duration) string {
		must(t, conn.SetReadDeadline(time.Now().Add(wait)))
		buffer := make([]byte, 256)
		n, _ := conn.Read(buffer)
		return string(buffer[:max(n, 0)])
	}
}

func TestRunNotifiesSystemd(t *testing.T) {
	next := listenAsSystemd(t, filepath.Join(t.TempDir(), "notify"), "1000000", "")
	config := writeConfig(t, simulatedCell)
	agent := start(t, "run", "--config", config)
	expect := func(want, passOver string) {
		t.Helper()
		got := next(time.Minute)
		for passOver != "" && strings.HasPrefix(got, passOver) {
			got = next(time.Minute)
		}
		if got != want {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
	expect("READY=1", "EXTEND_TIMEOUT_USEC=")
	if _, err := os.Stat(filepath.Join(filepath.Dir(config), "data/agent.sock")); err != nil {
		t.Errorf("it is ready before it takes commands: %v", err)
	}
	expect("WATCHDOG=1", "")
	expect("WATCHDOG=1", "")
	must(t, agent.Process.Signal(syscall.SIGTERM))
	expect("STOPPING=1", "WATCHDOG=1")
	agent.mustSucceed(t)
}

func TestTheWatchdogIsFedOnlyByProgressAndOnlyIfItIsOurs(t *testing.T) {
	const hour, extend = "3600000000", "EXTEND_TIMEOUT_USEC=600000000"
	fed, unfed := []string{extend, "READY=1", "WATCHDOG=1", "STOPPING=1"}, []string{extend, "READY=1", "STOPPING=1"}
	for i, c := range []struct {
		watchdog, pid string
		beats         int
		want          []string
	}{
		{hour, "", 100, fed},
		{hour, fmt.Sprint(os.Getpid()), 100, fed},
		{hour, fmt.Sprint(os.Getpid() + 1), 100, unfed},
		{"", "", 100, unfed},
		{"-5", "", 100, unfed},
		{"1000", "", 0, []string{"READY=1", "STOPPING=1"}},
	} {
		next := listenAsSystemd(t, fmt.Sprintf("@wearline-test-%d-%d", os.Getpid(), i), c.watchdog, c.pid)
		n := newNotifier(slog.Default())
		if os.Getenv("NOTIFY_SOCKET") != "" {
			t.Error("a child would inherit the socket")
		}
		for _, step := range []func(){func() { n.ready("") }, n.stopping} {
			for range c.beats {
				n.heartbeat()
			}
			time.Sleep(5 * time.Millisecond)
			step()
		}
		n.stopping()
		var got []string
		for range c.want {
			got = append(got, next(time.Second))
		}
		if more := next(10 * time.Millisecond); more != "" || !slices.Equal(got, c.want) {
			t.Errorf("%+v: got %q and then %q", c, got, more)
		}
	}
}

func TestANotifySocketThatIsGoneOnlyWarns(t *testing.T) {
	t.Setenv("NOTIFY_SOCKET", filepath.Join(t.TempDir(), "gone"))
	var log bytes.Buffer
	newNotifier(slog.New(slog.NewTextHandler(&log, nil))).ready("")
	if !strings.Contains(log.String(), "no such file") {
		t.Errorf("the log has %q", &log)
	}
}
