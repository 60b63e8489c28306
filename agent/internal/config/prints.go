package config

import (
	"crypto/sha256"
	"fmt"
	"os"
	"reflect"
	"strings"
)

// A print is text that is the same for two sections if their settings are, wherever they stand.

func printOf(v reflect.Value) string {
	var parts []string
	switch v.Kind() {
	case reflect.Pointer:
		if v.IsNil() {
			return "nil"
		}
		return printOf(v.Elem())
	case reflect.Slice:
		for i := range v.Len() {
			parts = append(parts, printOf(v.Index(i)))
		}
	case reflect.Struct:
		_, isSection := v.Type().FieldByName("Place")
		for field := range v.Type().Fields() {
			if field.Tag.Get("yaml") != "" || !isSection && field.IsExported() {
				parts = append(parts, printOf(v.FieldByIndex(field.Index)))
			}
		}
	default:
		return fmt.Sprintf("%#v", v.Interface())
	}
	return "{" + strings.Join(parts, " ") + "}"
}

// SourcePrint returns that of one of the sources.
func (c *Config) SourcePrint(index int) string { return c.sourcePrint(&c.Sources[index]) }

func (c *Config) sourcePrint(s *Source) string {
	own := *s
	if own.Path, own.Port = c.absolute(s.Path), c.absolute(s.Port); s.Type == "mqtt" {
		return printOf(reflect.ValueOf(own)) + c.loginPrint(c.broker(s))
	}
	return printOf(reflect.ValueOf(own))
}

// AssetPrint returns that of one of the assets and its sources, whatever its alerts are and its model is called.
func (c *Config) AssetPrint(index int) string {
	a := c.Assets[index]
	a.Model, a.Alerts = "", nil
	text := printOf(reflect.ValueOf(a))
	for _, wire := range a.AllWires() {
		text += c.SourcePrint(wire.Source)
	}
	return text
}

// LoginPrint returns that of the way into the broker, with the content of its files. It is empty if there is none.
func (c *Config) LoginPrint() string {
	if c.MQTT == nil {
		return ""
	}
	return c.loginPrint(c.MQTT)
}

func (c *Config) loginPrint(m *MQTT) string {
	hash := sha256.New()
	fmt.Fprintf(hash, "%q", []string{m.Broker, m.ClientID, m.Username, m.PasswordEnv})
	for _, name := range []string{m.PasswordFile, m.CAFile, m.CertFile, m.KeyFile} {
		content, _ := os.ReadFile(c.path(name)) // opening the link reports a failure
		fmt.Fprintf(hash, "%q", content)
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

// CheckReload refuses a change to what a running agent cannot change.
func (c *Config) CheckReload(running *Config) error {
	for key, same := range map[string]bool{
		"gateway": c.Gateway == running.Gateway, "data_dir": c.DataDir == running.DataDir, "http": printOf(reflect.ValueOf(c.HTTP)) == printOf(reflect.ValueOf(running.HTTP)),
		"store": c.Store.MaxSize == running.Store.MaxSize && c.Store.CommitEvery == running.Store.CommitEvery && c.Store.Retention == running.Store.Retention,
	} {
		if !same {
			return c.errorf(key, "a change to this needs a restart")
		}
	}
	return nil
}
