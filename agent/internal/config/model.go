package config

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"

	"wearline/models"
	"wearline/models/modelfile"
	"wearline/models/trained"
	"wearline/models/wiener"
)

// hasModel reports whether the asset names a model file or a pushed model.
func (a *Asset) hasModel() bool { return a.Model != "" && a.Model != wiener.Name }

// mayBePushed reports whether a model's name is not plainly that of a file.
func mayBePushed(name string) bool {
	return !strings.Contains(name, "/") && !strings.HasSuffix(name, ".json") && !strings.HasSuffix(name, ".gz")
}

// A Model is what an asset runs beside its untrained tracker.
type Model struct {
	// Model is nil if it has none.
	models.Model
	Checksum string
	// Awaited says that the asset names a model which has not been pushed yet.
	Awaited bool

	file modelfile.File
	use  trained.Use
}

// Join lets the asset share its readings with others that run the same model.
func (m *Model) Join(peers *trained.Peers) (err error) {
	if m.Model != nil {
		m.use.Peers = peers
		m.Model, _, err = m.file.For(m.use)
	}
	return err
}

// resolveCovariates keeps them short, since each prognosis carries them.
func resolveCovariates(a *Asset) error {
	const most, longest = 32, 100
	for _, c := range a.Covariates {
		if c.Name == "" || strings.TrimSpace(c.Value) == "" || max(len(c.Name), len(c.Value)) > longest || len(a.Covariates) > most {
			return errorAt(a.file, c.line, a.title+".covariates", fmt.Errorf("each needs a name and a value, of up to %d bytes, and there may be %d", longest, most))
		}
		if a.Known == nil {
			a.Known = models.Covariates{}
		}
		a.Known[c.Name] = c.Value
	}
	return nil
}

// A Shelf reads a configuration's models, each once however many assets share it.
type Shelf struct {
	// Warnings are about models that were accepted.
	Warnings []string
	config   *Config
	loaded   map[string]modelfile.File
}

// NewShelf returns one that has read nothing yet.
func (c *Config) NewShelf() *Shelf { return &Shelf{config: c, loaded: map[string]modelfile.File{}} }

// load prefers a pushed model to a file of the same name.
func (s *Shelf) load(name string) (file modelfile.File, err error) {
	if file, loaded := s.loaded[name]; loaded {
		return file, nil
	}
	data, source := s.config.pushed.Models[name], name
	if data == nil {
		source = s.config.path(name)
		if data, err = readUpTo(source, trained.MaxFileBytes+1); err != nil {
			return file, err
		}
	}
	if file, err = modelfile.Read(bytes.NewReader(data)); err != nil {
		return file, fmt.Errorf("%s: %w", source, err)
	}
	s.loaded[name] = file
	return file, nil
}

// Model returns an asset's, set up for ages in this unit. It refuses one that the asset cannot feed.
func (s *Shelf) Model(asset int, ageUnit string) (Model, error) {
	a := &s.config.Assets[asset]
	if !a.hasModel() {
		return Model{}, nil
	}
	onDisk, _ := os.Stat(s.config.path(a.Model))
	if s.config.Managed() && mayBePushed(a.Model) && s.config.pushed.Models[a.Model] == nil && (onDisk == nil || a.onlyPushed) {
		s.Warnings = append(s.Warnings, a.errorf("model", "%s has not been pushed, so the untrained method stands in", a.Model).Error())
		return Model{Awaited: true}, nil
	}
	file, err := s.load(a.Model)
	if errors.Is(err, os.ErrNotExist) {
		err = fmt.Errorf("%w: name a file from wearline train, or %s, which needs no training", err, wiener.Name)
	}
	var model models.Model
	var doubt string
	use := trained.Use{AgeUnit: ageUnit, Horizon: a.Horizon, Covariates: a.Known, Name: a.Name}
	if err == nil {
		model, doubt, err = file.For(use)
	}
	if err == nil {
		_, err = model.Track(a.Features)
	}
	if errors.Is(err, trained.ErrCovariates) {
		return Model{}, a.errorf("covariates", "for the model %s, %w", a.Model, err)
	} else if err != nil {
		return Model{}, a.errorf("model", "%w", err)
	}
	if doubt != "" {
		s.Warnings = append(s.Warnings, a.errorf("model", "%s", doubt).Error())
	}
	return Model{Model: model, Checksum: file.Checksum(), file: file, use: use}, nil
}
