package main

import (
	"io"
	"os"
	"strings"
	"testing"
)

func TestCommandsFallBackToTheServicesConfiguration(t *testing.T) {
	defer func(path string) { systemConfig = path }(systemConfig)
	systemConfig = writeFile(t, "wearline.yaml", "gateway: of-the-service"+simulatedCell)
	t.Chdir(t.TempDir())
	if status := wearline(t, "status"); !strings.Contains(status, "of-the-service") {
		t.Errorf("with no file here:\n%s", status)
	}
	if execute([]string{"status", "--config", defaultConfig}, io.Discard, io.Discard) != exitFailure {
		t.Error("a file that was named is missing, and another was taken")
	}
	must(t, os.WriteFile(defaultConfig, []byte("gateway: of-this-directory"+simulatedCell), 0o600))
	if status := wearline(t, "status"); !strings.Contains(status, "of-this-directory") {
		t.Errorf("with a file here:\n%s", status)
	}
}
