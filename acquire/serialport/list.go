package serialport

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"
)

// A Name is what a port is called.
type Name struct {
	// Stable survives a reboot and replugging, if the system has such a name for the port.
	Stable string `json:"port"`
	Device string `json:"device"`
}

// List returns the machine's serial ports, without opening any.
func List() []Name { return list("/") }

func list(root string) (ports []Name) {
	glob := func(pattern string) []string {
		paths, _ := filepath.Glob(filepath.Join(root, pattern)) // the patterns are well formed
		return paths
	}
	// A name by identity follows the adapter, and one by path the socket that it is in.
	stable := map[string]string{}
	for _, pattern := range []string{"dev/serial/by-id/*", "dev/serial/by-path/*", "dev/serial[0-9]"} {
		for _, link := range glob(pattern) {
			if device, err := filepath.EvalSymlinks(link); err == nil && stable[device] == "" {
				stable[device] = link
			}
		}
	}
	for _, hardware := range glob("sys/class/tty/*/device") {
		tty := filepath.Dir(hardware)
		// The kernel lists legacy ports whether or not they are there, as of type 0.
		kind, _ := os.ReadFile(filepath.Join(tty, "type"))
		device := filepath.Join(root, "dev", filepath.Base(tty))
		if _, err := os.Stat(device); err == nil && strings.TrimSpace(string(kind)) != "0" {
			ports = append(ports, Name{Stable: cmp.Or(stable[device], device), Device: device})
		}
	}
	return ports
}
