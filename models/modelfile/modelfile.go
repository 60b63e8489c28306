// Package modelfile reads any file that an asset can name as its model.
package modelfile

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"wearline/models"
	"wearline/models/batches"
	"wearline/models/textfile"
	"wearline/models/trained"
)

// A File is a trained model or else some historical batches.
type File struct {
	Trained *trained.Model
	Batches *batches.History
}

// Load reads the file at a path. An error names it.
func Load(path string) (File, error) {
	input, err := os.Open(path)
	if err != nil {
		return File{}, err
	}
	f, err := Read(input)
	if err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return f, errors.Join(err, input.Close())
}

// Read reads a file from any source. It may be gzipped.
func Read(r io.Reader) (f File, err error) {
	data, err := io.ReadAll(io.LimitReader(r, trained.MaxFileBytes+1))
	if err == nil && bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		if r, err = gzip.NewReader(bytes.NewReader(data)); err == nil {
			data, err = io.ReadAll(io.LimitReader(r, trained.MaxFileBytes+1))
		}
	}
	if err != nil {
		return f, err
	}
	var start struct {
		Format string `json:"format"`
	}
	if json.Unmarshal(textfile.Unicode(data), &start) == nil && start.Format == batches.Format {
		f.Batches, err = batches.ParseHistory(data)
	} else {
		f.Trained, err = trained.Read(bytes.NewReader(data))
	}
	return f, err
}

// Checksum identifies its content.
func (f File) Checksum() string {
	if f.Batches != nil {
		return f.Batches.Checksum()
	}
	return f.Trained.Checksum()
}

// For returns the model set up for a use, and any doubt about its unit of age.
func (f File) For(use trained.Use) (model models.Model, doubt string, err error) {
	if f.Batches != nil {
		_, doubt, _ = models.Pace(f.Batches.AgeUnit(), use.AgeUnit)
		model, err = f.Batches.For(use.AgeUnit, use.Horizon)
		return model, doubt, err
	}
	model, err = f.Trained.For(use)
	return model, f.Trained.AgeDoubt(use.AgeUnit), err
}

// Packed returns it gzipped, for sending.
func (f File) Packed() ([]byte, error) {
	var packed bytes.Buffer
	zipper, write := gzip.NewWriter(&packed), f.Trained.Write
	if f.Batches != nil {
		write = f.Batches.Write
	}
	err := errors.Join(write(zipper), zipper.Close())
	return packed.Bytes(), err
}
