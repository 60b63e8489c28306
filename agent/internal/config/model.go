package config

import (
	"errors"
	"fmt"
	"os"

	"wearline/models"
	"wearline/models/trained"
	"wearline/models/wiener"
)

// HasModel reports whether the asset names a model file.
func (a *Asset) HasModel() bool { return a.Model != "" && a.Model != wiener.Name }

// A Shelf reads a configuration's model files, each once however many assets share it.
type Shelf struct {
	// Warnings are about models that were accepted.
	Warnings []string
	config   *Config
	loaded   map[string]*trained.Model
}

// NewShelf returns one that has read nothing yet.
func (c *Config) NewShelf() *Shelf { return &Shelf{config: c, loaded: map[string]*trained.Model{}} }

// Model returns an asset's trained model, set up for ages in this unit, or nil if it has none.
// It refuses a model that the asset cannot feed.
func (s *Shelf) Model(asset int, ageUnit string) (model models.Model, err error) {
	a := &s.config.Assets[asset]
	if !a.HasModel() {
		return nil, nil
	}
	path := s.config.path(a.Model)
	if s.loaded[path] == nil {
		s.loaded[path], err = trained.Load(path)
	}
	if errors.Is(err, os.ErrNotExist) {
		err = fmt.Errorf("%w: name a file from wearline train, or %s, which needs no training", err, wiener.Name)
	}
	if err == nil {
		model, err = s.loaded[path].For(trained.Use{AgeUnit: ageUnit, Horizon: a.Horizon})
	}
	if err == nil {
		_, err = model.Track(a.Features)
	}
	if err != nil {
		return nil, a.errorf("model", "%w", err)
	}
	if doubt := s.loaded[path].AgeDoubt(ageUnit); doubt != "" {
		s.Warnings = append(s.Warnings, a.errorf("model", "%s", doubt).Error())
	}
	return model, nil
}
