package serialport

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"wearline/acquire/acquiretest"
)

func TestPortsAreListedByTheirMostStableName(t *testing.T) {
	root := t.TempDir()
	put := func(path string, write func(string) error) {
		path = filepath.Join(root, path)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil || write(path) != nil {
			t.Fatal(path, err)
		}
	}
	text := func(content string) func(string) error {
		return func(path string) error { return os.WriteFile(path, []byte(content), 0o600) }
	}
	for _, tty := range []string{"ttyAMA0", "ttyS0", "ttyS1", "ttyUSB0", "ttyUSB1"} {
		put("dev/"+tty, text(""))
		put("sys/class/tty/"+tty+"/device", text(""))
	}
	put("sys/class/tty/ttyS1/type", text("0\n"))
	for link, target := range map[string]string{
		"serial/by-id/usb-FTDI": "../../ttyUSB0", "serial/by-path/usb-1.1": "../../ttyUSB0", "serial/by-path/usb-1.2": "../../ttyUSB1", "serial0": "ttyAMA0",
	} {
		put("dev/"+link, func(path string) error { return os.Symlink(target, path) })
	}
	const want = "[{serial0 ttyAMA0} {ttyS0 ttyS0} {serial/by-id/usb-FTDI ttyUSB0} {serial/by-path/usb-1.2 ttyUSB1}]"
	if got := strings.ReplaceAll(fmt.Sprint(list(root)), root+"/dev/", ""); got != want {
		t.Error(got)
	}
}

func TestEachFailureNamesItsCause(t *testing.T) {
	expect := func(err error, want string) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	path := filepath.Join(t.TempDir(), "port")
	open := func(s Settings) error {
		s.Path, s.Baud = path, 9600
		_, err := Open(s)
		return err
	}
	expect(open(Settings{}), "not plugged in")
	expect(open(Settings{Parity: "mark"}), "none, even or odd")
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	expect(open(Settings{}), "not a serial port")

	acquiretest.Plug(t, path)
	expect(open(Settings{RS485: true}), "no RS-485 mode")
	port, err := Open(Settings{Path: path, Baud: 9600, Parity: "even"})
	if err != nil {
		t.Fatal(err)
	}
	defer port.Close()
	expect(open(Settings{}), "is using it")
	for err == nil {
		_, err = port.Write(make([]byte, 100))
	}
	expect(err, "does not take")

	if n, err := port.Read(make([]byte, 9)); n != 0 || err != nil {
		t.Errorf("in silence: %d, %v", n, err)
	}
	acquiretest.Plug(t, path)
	_, err = port.Read(make([]byte, 9))
	expect(err, "unplugged")
}
