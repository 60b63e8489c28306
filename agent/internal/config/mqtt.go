package config

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"net"
	"os"
	"strings"
	"time"

	"wearline/agent/page"
	"wearline/models/textfile"
	"wearline/sync/message"
	"wearline/sync/signed"
	"wearline/sync/uplink"
)

func (c *Config) checkMQTT() error {
	if c.MQTT == nil {
		return nil
	}
	c.MQTT.Trial = cmp.Or(c.MQTT.Trial, 20*time.Second)
	if err := message.CheckName(c.MQTT.SparkplugGroup); err != nil && c.MQTT.has("sparkplug_group") {
		return c.MQTT.errorf("sparkplug_group", "%w", err)
	}
	return c.checkBroker(c.MQTT)
}

func (c *Config) checkBroker(m *MQTT) error {
	broker, err := uplink.ParseBroker(m.Broker)
	hasPassword := m.PasswordFile != "" || m.PasswordEnv != ""
	switch {
	case err != nil:
		return m.errorf("broker", "%w", err)
	case m.PasswordFile != "" && m.PasswordEnv != "":
		return m.errorf("password_env", "give password_file or password_env, not both")
	case hasPassword && m.Username == "":
		return m.errorf("username", "a password needs one")
	case (m.CertFile == "") != (m.KeyFile == ""):
		return m.errorf("cert_file", "cert_file and key_file go together")
	case !broker.Secure && (m.CAFile != "" || m.CertFile != ""):
		return m.errorf("broker", "certificates are set, but this broker is not encrypted: write tls://")
	}
	if host, _, _ := net.SplitHostPort(broker.Address); hasPassword && !broker.Secure && !page.IsLoopback(host) {
		c.warn(&m.Place, "broker", "the password crosses the network unencrypted: use tls://")
	}
	return nil
}

// Keys reads those that the file trusts.
func (c *Config) Keys() (keys []ed25519.PublicKey, err error) {
	for i := 0; c.MQTT != nil && i < len(c.MQTT.TrustedKeys); i++ {
		key, err := signed.LoadPublicKey(c.path(c.MQTT.TrustedKeys[i]))
		if err != nil {
			return nil, c.MQTT.errorf("trusted_keys", "%w", err)
		}
		keys = append(keys, key)
	}
	return keys, nil
}

// Uplink reads the secrets and certificates of the mqtt section, which must exist.
func (c *Config) Uplink() (uplink.Config, error) { return c.link(c.MQTT) }

func (c *Config) link(m *MQTT) (link uplink.Config, err error) {
	link = uplink.Config{ClientID: cmp.Or(m.ClientID, "wearline-"+c.Gateway), Username: m.Username}
	if link.Broker, err = uplink.ParseBroker(m.Broker); err != nil {
		return link, m.errorf("broker", "%w", err)
	}
	if link.Password, err = c.secret(&m.Place, "password", m.PasswordFile, m.PasswordEnv); err != nil {
		return link, err
	}

	link.TLS, err = uplink.LoadTLS(c.path(m.CAFile), c.path(m.CertFile), c.path(m.KeyFile))
	switch {
	case err == nil:
		return link, nil
	case m.CAFile != "" && strings.Contains(err.Error(), c.path(m.CAFile)):
		return link, m.errorf("ca_file", "%w", err)
	}
	return link, m.errorf("cert_file", "%w", err)
}

// secret reads one from a variable or a file. Its errors do not repeat the setting, in case that is the secret itself.
func (c *Config) secret(at *Place, what, file, variable string) (string, error) {
	switch {
	case variable != "":
		secret := os.Getenv(variable)
		if secret == "" {
			return "", at.errorf(what+"_env", "the environment variable that it names is not set")
		}
		return secret, nil
	case file != "":
		text, err := readSmall(c.path(file))
		if pathErr, ok := errors.AsType[*os.PathError](err); ok {
			err = pathErr.Err
		}
		if err != nil {
			return "", at.errorf(what+"_file", "%w", err)
		}
		return strings.TrimRight(string(textfile.Unicode(text)), "\r\n"), nil
	}
	return "", nil
}
