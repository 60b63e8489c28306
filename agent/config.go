package agent

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"

	"wearline/acquire"
	"wearline/agent/internal/config"
	"wearline/agent/internal/inbox"
	"wearline/features"
	"wearline/sync/signed"
	"wearline/sync/uplink"
)

// Config is a gateway's own file, which has been read and found valid. Whatever uses it lays over it
// what has been pushed to the gateway.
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

// CheckPush finds the mistakes in a configuration to be pushed that show without a gateway's own file,
// and returns the sections that it has.
func CheckPush(text []byte, path string) (sections []string, err error) {
	return config.CheckLayer(config.Layer{Name: path, Text: text})
}

// CarryOver returns a configuration to be pushed that also keeps those sections of an earlier push which it lacks.
func CarryOver(earlier, text []byte) []byte { return config.CarryOver(earlier, text) }

// Check does all that [Run] does before it starts: it reads the headers of the
// files, the models, the certificates and the password. It touches no device, broker or store.
// The warnings are about settings that are valid, but may not do what was meant.
func (c *Config) Check() (warnings []string, err error) {
	p, err := prepare(c.file)
	effective := c.effective()
	if err != nil || effective == c.file {
		return p.warnings, err
	}
	p, err = prepare(effective)
	for _, section := range []string{"sources", "assets", "alerts", "broker"} {
		if layer := effective.Deciders[section]; layer != "" {
			p.warnings = append(p.warnings, fmt.Sprintf("%s: that of the %s is in force, and not this file's", section, layer))
		}
	}
	return p.warnings, err
}

func identity(file *config.Config, keys []ed25519.PublicKey) inbox.Identity {
	return inbox.Identity{Gateway: file.Gateway, Groups: file.Groups, Keys: keys}
}

func layerName(item inbox.Item) string {
	return fmt.Sprintf("configuration pushed to %s (version %d)", item.Target, item.Version)
}

// layOver returns a gateway's own file under some pushed items. Running may be nil.
func layOver(file *config.Config, items []inbox.Item, running *config.Config) (*config.Config, error) {
	// A gateway that trusts no key is its own file's again.
	if !file.Managed() {
		items = nil
	}
	pushed := config.Pushed{Models: map[string][]byte{}}
	for _, item := range items {
		if item.Kind == signed.Model {
			pushed.Models[item.Name] = item.Payload
		} else {
			pushed.Layers = append(pushed.Layers, config.Layer{Name: layerName(item), Text: item.Payload})
		}
	}
	return file.Over(pushed, running)
}

// effective returns what is in force or, as the agent would fall back to, the file itself.
func (c *Config) effective() *config.Config {
	box, _ := inbox.Open(c.file.DataDir, identity(c.file, nil))
	if box == nil {
		return c.file
	}
	if items, _ := box.Items(); items != nil {
		if effective, err := layOver(c.file, items, nil); err == nil {
			return effective
		}
	}
	return c.file
}

// A Source is one of a configuration's, with its calibration.
type Source struct {
	acquire.Source
	Name string
	// Channels names its columns, and Read those of them that assets read.
	Channels, Read []string
	calibrated     func(acquire.Sink) acquire.Sink
}

// Run implements [acquire.Source].
func (s Source) Run(ctx context.Context, sink acquire.Sink) error {
	return s.Source.Run(ctx, s.calibrated(sink))
}

// Sources makes those that some asset reads, for running them without an agent.
func (c *Config) Sources() (sources []Source, err error) {
	effective := c.effective()
	for i, s := range effective.Sources {
		if s.Read != nil {
			source, err := effective.OpenSource(i)
			if err != nil {
				return nil, err
			}
			sources = append(sources, Source{source, s.Name, s.Used, s.Read, s.Calibrated})
		}
	}
	return sources, nil
}

// parts are what a configuration describes, in its order. They can be run once.
type parts struct {
	config     *config.Config
	sources    []acquire.Source // nil for one that no asset reads
	extractors []*features.Extractor
	models     []config.Model
	warnings   []string
	keys       []ed25519.PublicKey
	link       *uplink.Config
	token      string
}

func prepare(c *config.Config) (parts, error) {
	p := parts{config: c, sources: make([]acquire.Source, len(c.Sources))}
	var err error
	p.keys, err = c.Keys()
	errs := []error{err}
	p.token, err = c.Token()
	errs = append(errs, err)
	for i, source := range c.Sources {
		if source.Read != nil {
			p.sources[i], err = c.OpenSource(i)
			errs = append(errs, err)
		}
	}
	shelf := c.NewShelf()
	for i := range c.Assets {
		asset := &c.Assets[i]
		if source := p.sources[asset.Lead().Source]; source != nil {
			extractor, err := asset.NewExtractor(source.Clock())
			p.extractors, errs = append(p.extractors, extractor), append(errs, err)
			model, err := shelf.Model(i, ageUnit(asset, source.Clock()))
			p.models, errs = append(p.models, model), append(errs, err)
		}
	}
	p.warnings = slices.Concat(c.Warnings, shelf.Warnings)
	if c.MQTT != nil {
		link, err := c.Uplink()
		p.link, errs = &link, append(errs, err)
	}
	return p, errors.Join(errs...)
}
