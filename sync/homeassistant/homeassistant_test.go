package homeassistant

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"
)

func TestAnyNameGivesValidAndDistinctIDs(t *testing.T) {
	assets := []Asset{{Name: "a b", AgeUnit: "hours"}, {Name: "a_b"}, {Name: "a"}, {Name: "a_rul"}, {Name: "{{ x }}"}, {Name: "old", Removed: true}}
	var d discovery
	if err := json.Unmarshal(Describe("Werk ä", "v1", assets), &d); err != nil || len(d.Components) != 1+7*len(assets) || d.Origin.Name == "" || d.Device.Identifiers == nil {
		t.Fatalf("got %+v, %v", d, err)
	}
	valid := regexp.MustCompile(`^[a-zA-Z0-9_-]+$`)
	for key, c := range d.Components {
		removed := strings.HasPrefix(key, "old")
		if !valid.MatchString(key) || c.Platform == "" || removed == valid.MatchString(c.UniqueID) || removed != (c.Topic == "") || strings.Contains(c.Template, " x ") {
			t.Errorf("%s: %+v", key, c)
		}
	}
	if c := d.Components[id("a b")+"_3_rul"]; c.Unit != "h" || c.Topic != "wearline/v1/up/Werk ä/assets/a b" || !valid.MatchString(strings.Split(Topic("Werk ä"), "/")[2]) {
		t.Errorf("got %+v", c)
	}
}
