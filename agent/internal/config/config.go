// Package config reads the agent's YAML configuration, strictly, and turns it into
// the sources, extractors and models that it describes.
package config

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"
)

// version is that of the format. A file may say it with the key "version".
const version = 1

// Config is a whole file. A field's yaml tag is its key.
type Config struct {
	Place
	Version int      `yaml:"version"`
	Gateway string   `yaml:"gateway"`
	Groups  []string `yaml:"groups"`
	DataDir string   `yaml:"data_dir"`
	HTTP    HTTP     `yaml:"http"`
	Store   Store    `yaml:"store"`
	MQTT    *MQTT    `yaml:"mqtt"`
	Sources []Source `yaml:"sources"`
	Assets  []Asset  `yaml:"assets"`
	Alerts  *Alerts  `yaml:"alerts"`

	// Warnings are about settings that are valid, but may not do what was meant.
	Warnings []string
	// Deciders names, for each section that a pushed configuration has replaced, that one.
	Deciders map[string]string

	dir    string
	text   []byte // of the local file
	pushed Pushed
}

// HTTP is the local server's section.
type HTTP struct {
	Place
	Listen    string `yaml:"listen"` // empty, once loaded, for none
	TokenFile string `yaml:"token_file"`
	TokenEnv  string `yaml:"token_env"`
}

// Store is the store's section.
type Store struct {
	Place
	MaxSize     Size          `yaml:"max_size"`
	CommitEvery time.Duration `yaml:"commit_every"`
	Retention   time.Duration `yaml:"retention"`
}

// MQTT is the broker's section.
type MQTT struct {
	Place
	Broker         string        `yaml:"broker"`
	ClientID       string        `yaml:"client_id"`
	Username       string        `yaml:"username"`
	PasswordFile   string        `yaml:"password_file"`
	PasswordEnv    string        `yaml:"password_env"`
	CAFile         string        `yaml:"ca_file"`
	CertFile       string        `yaml:"cert_file"`
	KeyFile        string        `yaml:"key_file"`
	TrustedKeys    []string      `yaml:"trusted_keys"`
	Trial          time.Duration `yaml:"trial"`
	HomeAssistant  bool          `yaml:"home_assistant"`
	SparkplugGroup string        `yaml:"sparkplug_group"`
}

// Asset is one entry of assets. A for tag lists the kinds that have the key.
type Asset struct {
	Place
	Name          string        `yaml:"name"`
	Kind          string        `yaml:"kind"`
	Inputs        Pairs         `yaml:"inputs"`
	Cells         Named[Pairs]  `yaml:"cells" for:"battery"`
	Signal        string        `yaml:"signal"`
	Threshold     string        `yaml:"threshold"`
	Horizon       float64       `yaml:"horizon"`
	Model         string        `yaml:"model"`
	Covariates    Pairs         `yaml:"covariates"`
	Alerts        *Alerts       `yaml:"alerts"`
	Window        *Window       `yaml:"window" for:"generic motor mosfet"`
	When          string        `yaml:"when" for:"generic motor mosfet"`
	Step          time.Duration `yaml:"step" for:"generic motor mosfet"`
	Limits        Named[Limits] `yaml:"limits"`
	MayBeConstant []string      `yaml:"may_be_constant"`
	Motor         Motor         `yaml:"motor" for:"motor"`
	Battery       Battery       `yaml:"battery" for:"battery"`
	MOSFET        MOSFET        `yaml:"mosfet" for:"mosfet"`

	Resolved
	onlyPushed bool // its model must not be looked for among the gateway's files
}

// Window is an asset's window.
type Window struct {
	Place
	Samples  int           `yaml:"samples"`
	Duration time.Duration `yaml:"duration"`
}

// Limits bound what an input can plausibly read.
type Limits struct {
	Place
	Min *Number `yaml:"min"`
	Max *Number `yaml:"max"`
}

// Battery holds a battery's own settings.
type Battery struct {
	Place
	CutoffV      float64 `yaml:"cutoff_v"`
	FullV        float64 `yaml:"full_v"`
	NominalAh    float64 `yaml:"nominal_ah"`
	RestCurrentA float64 `yaml:"rest_current_a"`
	Discharge    string  `yaml:"discharge"`
}

// MOSFET holds a MOSFET's own settings.
type MOSFET struct {
	Place
	MinCurrentA float64  `yaml:"min_current_a"`
	MaxVdsV     float64  `yaml:"max_vds_v"`
	TempCoeff   *float64 `yaml:"temp_coeff"`
}

// Load reads and checks a file. It opens none of the files that it names.
func Load(path string) (*Config, error) {
	text, err := readSmall(path)
	if err != nil {
		return nil, err
	}
	return Parse(text, path)
}

// readSmall reads a file of up to maxBytes. It does not go by the size, which a device or a pipe has not.
func readSmall(path string) ([]byte, error) {
	text, err := readUpTo(path, maxBytes+1)
	if len(text) > maxBytes {
		err = &os.PathError{Op: "read", Path: path, Err: fmt.Errorf("it is over the limit of %d bytes for a configuration or a password", maxBytes)}
	}
	return text, err
}

// Parse is [Load] for a file that has been read.
func Parse(text []byte, path string) (*Config, error) { return compose(text, path, Pushed{}, nil) }

// Reload reads the file again.
func (c *Config) Reload() (*Config, error) { return Load(c.file) }

// Managed reports whether anything can be pushed to the gateway.
func (c *Config) Managed() bool { return c.MQTT != nil && len(c.MQTT.TrustedKeys) > 0 }

// path resolves a path against the file's own directory.
func (c *Config) path(name string) string {
	if name == "" || name == "-" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(c.dir, name)
}

func readUpTo(path string, most int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(file, most))
	return data, errors.Join(err, file.Close())
}
