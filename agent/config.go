package agent

import (
	"errors"
	"slices"

	"wearline/acquire"
	"wearline/agent/internal/config"
	"wearline/features"
	"wearline/models"
	"wearline/sync/uplink"
)

// Config is a configuration that has been read and found valid.
type Config struct{ file *config.Config }

// LoadConfig reads a configuration file. An error names the line and the key. The
// files that the configuration itself names are not opened until it is run or checked.
func LoadConfig(path string) (*Config, error) {
	file, err := config.Load(path)
	if err != nil {
		return nil, err
	}
	return &Config{file}, nil
}

// ParseConfig is [LoadConfig] for the text of a file at path, which need not exist.
func ParseConfig(text []byte, path string) (*Config, error) {
	file, err := config.Parse(text, path)
	if err != nil {
		return nil, err
	}
	return &Config{file}, nil
}

// Check does all that [Run] does before it starts: it reads the headers of the
// files, the models, the certificates and the password. It touches no device, broker or store.
// The warnings are about settings that are valid, but may not do what was meant.
func (c *Config) Check() (warnings []string, err error) {
	p, err := c.prepare()
	return p.warnings, err
}

// A Source is one of a configuration's, with the channels that its assets read.
type Source struct {
	acquire.Source
	Name     string
	Channels []string
}

// Sources makes those that some asset reads, for running them without an agent.
func (c *Config) Sources() (sources []Source, err error) {
	for i, s := range c.file.Sources {
		if s.Used != nil {
			source, err := c.file.OpenSource(i)
			if err != nil {
				return nil, err
			}
			sources = append(sources, Source{source, s.Name, s.Used})
		}
	}
	return sources, nil
}

// parts are what a configuration describes, in its order.
type parts struct {
	sources    []acquire.Source // nil for one that no asset reads
	extractors []*features.Extractor
	trained    []models.Model // nil for an asset that has none
	warnings   []string
	link       *uplink.Config
}

func (c *Config) prepare() (parts, error) {
	p := parts{sources: make([]acquire.Source, len(c.file.Sources))}
	var errs []error
	for i, source := range c.file.Sources {
		if source.Used != nil {
			var err error
			p.sources[i], err = c.file.OpenSource(i)
			errs = append(errs, err)
		}
	}
	shelf := c.file.NewShelf()
	for i := range c.file.Assets {
		asset := &c.file.Assets[i]
		if source := p.sources[asset.Lead().Source]; source != nil {
			extractor, err := asset.NewExtractor(source.Clock())
			p.extractors, errs = append(p.extractors, extractor), append(errs, err)
			model, err := shelf.Model(i, ageUnit(asset, source.Clock()))
			p.trained, errs = append(p.trained, model), append(errs, err)
		}
	}
	p.warnings = slices.Concat(c.file.Warnings, shelf.Warnings)
	if c.file.MQTT != nil {
		link, err := c.file.Uplink()
		p.link, errs = &link, append(errs, err)
	}
	return p, errors.Join(errs...)
}
