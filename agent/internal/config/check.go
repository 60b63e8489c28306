package config

import (
	"cmp"
	"errors"
	"net"
	"strconv"
	"strings"
	"time"

	"wearline/agent/page"
	"wearline/sync/message"
)

// check fills in the defaults, and returns the first error of each section.
func (c *Config) check(running *Config) error {
	if c.Version > version {
		return c.errorf("version", "this release reads version %d: a newer wearline is needed", version)
	}
	c.DataDir = c.path(cmp.Or(c.DataDir, "data"))
	errs := []error{c.checkIdentity(), c.checkHTTP(), c.checkStore(), c.checkMQTT(), c.Alerts.check()}
	sourcesErr := c.checkSources(running)
	if errs = append(errs, sourcesErr); sourcesErr == nil {
		errs = append(errs, c.checkAssets())
	}
	return errors.Join(errs...)
}

func (c *Config) warn(at *Place, key, warning string) {
	c.Warnings = append(c.Warnings, at.errorf(key, "%s", warning).Error())
}

func (c *Config) checkIdentity() error {
	if err := message.CheckName(c.Gateway); err != nil {
		return c.errorf("gateway", "%w", err)
	}
	for _, group := range c.Groups {
		if err := message.CheckName(group); err != nil {
			return c.errorf("groups", "%w", err)
		}
	}
	return nil
}

func (c *Config) checkHTTP() error {
	h := &c.HTTP
	if h.Listen = cmp.Or(h.Listen, "127.0.0.1:9470"); h.Listen == "off" {
		h.Listen = ""
		return nil
	}
	host, port, err := net.SplitHostPort(h.Listen)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return h.errorf("listen", "%q is neither an address such as 127.0.0.1:9470 nor off", h.Listen)
	}
	if !page.IsLoopback(host) && h.TokenFile+h.TokenEnv == "" {
		return h.errorf("listen", "away from loopback a token is needed: add token_file or token_env, or use 127.0.0.1:%s", port)
	}
	return nil
}

// Token reads that of the local server, or returns "" if it has none.
func (c *Config) Token() (string, error) {
	h := &c.HTTP
	if h.Listen == "" || h.TokenFile+h.TokenEnv == "" {
		return "", nil
	}
	token, err := c.secret(&h.Place, "token", h.TokenFile, h.TokenEnv)
	if token = strings.TrimSpace(token); err == nil && token == "" {
		err = h.errorf("", "the token is empty")
	}
	return token, err
}

func (c *Config) checkStore() error {
	s := &c.Store
	s.MaxSize, s.CommitEvery = cmp.Or(s.MaxSize, 256e6), cmp.Or(s.CommitEvery, 10*time.Second)
	switch {
	case s.MaxSize < 1e6:
		return s.errorf("max_size", "it must be at least 1MB")
	case s.MaxSize > 1e9 && strconv.IntSize == 32:
		return s.errorf("max_size", "a 32-bit system cannot map a store of over 1GB")
	case s.CommitEvery < 10*time.Millisecond:
		return s.errorf("commit_every", "it must be at least 10ms")
	}
	return nil
}
