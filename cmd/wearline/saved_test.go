package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func TestAModelSavedOnWindowsIsTheSameModel(t *testing.T) {
	lives := writeFile(t, "lives.csv", "unit,t,wear_µm\na,1,1\na,2,2\na,3,3\nb,1,1\nb,2,2\nb,3,3\nb,4,4\n")
	model := filepath.Join(t.TempDir(), "m.json")
	wearline(t, "train", lives, "-o", model, "--method", "fleet-median")
	text, err := os.ReadFile(model)
	must(t, err)
	for _, saved := range []encoding.Encoding{unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), charmap.Windows1252} {
		data, err := saved.NewEncoder().String(strings.ReplaceAll(string(text), "\n", "\r\n"))
		must(t, err)
		if got, want := wearline(t, "predict", lives, "--model", writeFile(t, "m.json", data)), wearline(t, "predict", lives, "--model", model); got != want {
			t.Errorf("%s: got\n%swant\n%s", saved, got, want)
		}
	}
}
