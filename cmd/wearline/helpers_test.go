package main

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"flag"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"wearline/sync/message"
)

var full = flag.Bool("full", false, "run the accuracy tests at full size, and print their tables")

// TestMain also puts this test binary on the path as wearline.
func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"wearline": main}) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wearline runs a command that must succeed, and returns its standard output.
func wearline(t testing.TB, args ...string) string {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if code := execute(args, &stdout, &stderr); code != 0 {
		t.Fatalf("wearline %s: exit %d\n%s", strings.Join(args, " "), code, &stderr)
	}
	return stdout.String()
}

// A process is wearline running on its own.
type process struct {
	*exec.Cmd
	stderr bytes.Buffer
}

func start(t testing.TB, args ...string) *process {
	t.Helper()
	p := &process{Cmd: exec.Command("wearline", args...)}
	p.Stderr = &p.stderr
	must(t, p.Start())
	t.Cleanup(func() {
		if p.ProcessState == nil {
			_ = p.Process.Kill()
			_ = p.Wait()
		}
	})
	return p
}

func (p *process) mustSucceed(t testing.TB) {
	t.Helper()
	if err := p.Wait(); err != nil {
		t.Fatalf("%v\n%s", err, &p.stderr)
	}
}

func jsonLines[T any](t testing.TB, text string) (values []T) {
	t.Helper()
	for line := range strings.Lines(text) {
		var value T
		must(t, json.Unmarshal([]byte(line), &value))
		values = append(values, value)
	}
	return values
}

func export(t *testing.T, config string) []message.Record {
	t.Helper()
	return jsonLines[message.Record](t, wearline(t, "export", "--config", config, "--json"))
}

// writeFile writes a file in a new directory, and returns its path.
func writeFile(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// realData returns the path of a file of public data, or skips the test.
func realData(t *testing.T, name string) string {
	t.Helper()
	dir := os.Getenv("WEARLINE_DATA")
	if dir == "" {
		t.Skip("WEARLINE_DATA is not set: see docs/accuracy.md for the data sets")
	}
	path, err := filepath.Abs(filepath.Join(dir, name))
	must(t, err)
	return path
}

// A row is a CSV row by its header, read without the product's own reader.
type row map[string]string

func (r row) number(t testing.TB, column string) float64 {
	t.Helper()
	value, err := strconv.ParseFloat(r[column], 64)
	must(t, err)
	return value
}

func parseCSV(t testing.TB, input io.Reader) (rows []row) {
	t.Helper()
	records, err := csv.NewReader(input).ReadAll()
	must(t, err)
	for _, record := range records[1:] {
		r := row{}
		for i, cell := range record {
			r[records[0][i]] = cell
		}
		rows = append(rows, r)
	}
	return rows
}

func readCSV(t *testing.T, path string) []row {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	var input io.Reader = bytes.NewReader(data)
	if strings.HasSuffix(path, ".gz") {
		input, err = gzip.NewReader(input)
		must(t, err)
	}
	return parseCSV(t, input)
}
