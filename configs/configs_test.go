package configs_test

import (
	"path/filepath"
	"regexp"
	"testing"

	"wearline/agent"
	"wearline/configs"
)

func TestEveryExampleIsValid(t *testing.T) {
	paths, _ := filepath.Glob("*.yaml")
	if len(paths) == 0 {
		t.Fatal("there are no examples")
	}
	for _, path := range paths {
		config, err := agent.LoadConfig(path)
		if err != nil {
			t.Fatal(err)
		}
		if warnings, err := config.Check(); err != nil || warnings != nil {
			t.Errorf("%s: %v, %q", path, err, warnings)
		}
	}
}

func TestWhatTheStarterCommentsOutIsValidToo(t *testing.T) {
	setting := regexp.MustCompile(`(?m)^( *)# (mqtt:|- |  )`)
	text := setting.ReplaceAllString(configs.Starter(), "$1$2")
	if _, err := agent.ParseConfig([]byte(text), "starter"); err != nil || text == configs.Starter() {
		t.Errorf("%v in\n%s", err, text)
	}
}
