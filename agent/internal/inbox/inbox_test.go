package inbox

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"wearline/sync/message"
	"wearline/sync/signed"
)

var writeFixture = flag.Bool("write-fixture", false, "write the fixture of the present format")

const (
	fixture     = "testdata/inbox-1"
	configTopic = "wearline/v1/down/group/pumps/config"
)

var (
	key     = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, ed25519.SeedSize))
	gateway = Identity{Gateway: "g", Groups: []string{"pumps"}, Keys: []ed25519.PublicKey{signed.Public(key)}}
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func push(in *Inbox, version uint64, text string) error {
	return in.Receive(configTopic, signed.Message{Topic: configTopic, Version: version, Payload: []byte(text)}.Sign(key), false, nil)
}

// copyFixture returns a data directory in which version 7 is in force, and version 8 was on trial.
func copyFixture(t *testing.T) string {
	t.Helper()
	if *writeFixture {
		must(t, os.RemoveAll(fixture))
		in, err := Open(fixture, gateway)
		must(t, err)
		topics := []string{configTopic}
		must(t, errors.Join(push(in, 7, "assets: []"), in.Decide(topics, message.Applied, nil), push(in, 8, "sources: []"), in.Decide(topics, message.Trying, nil)))
	}
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(fixture)))
	return dir
}

func TestFormat1OpensWholeFromEitherCopy(t *testing.T) {
	for _, damaged := range append([]string{"neither"}, stateNames...) {
		dir := copyFixture(t)
		must(t, os.WriteFile(filepath.Join(dir, "fleet", damaged), []byte(`{"state": {"format": 1}}`), 0o600))
		in, err := Open(dir, gateway)
		must(t, err)
		items, err := in.Items()
		must(t, err)
		if len(items) != 1 || items[0].Version != 7 || string(items[0].Payload) != "assets: []" {
			t.Errorf("with %s damaged, %+v is in force", damaged, items)
		}
		if v := in.Report().Verdicts[0]; v.Version != 8 || v.Outcome != message.RolledBack {
			t.Errorf("with %s damaged, the trial has ended in %+v", damaged, v)
		}
		if err := push(in, 6, "assets: [{}]"); err == nil || !strings.Contains(err.Error(), "replay") {
			t.Errorf("with %s damaged, an old version gives %v", damaged, err)
		}
	}
}

func TestADamagedPayloadIsTakenFromTheBrokerAgain(t *testing.T) {
	dir := copyFixture(t)
	must(t, os.WriteFile(filepath.Join(dir, "fleet", digest([]byte("assets: []"))), []byte("assets: [}"), 0o600))
	in, err := Open(dir, gateway)
	must(t, err)
	if _, err = in.Items(); err == nil {
		t.Fatal("it was served")
	}
	in.Abandon(err)
	must(t, push(in, 7, "assets: []"))
	if items, err := in.Items(configTopic); err != nil || string(items[0].Payload) != "assets: []" {
		t.Errorf("got %+v, %v", items, err)
	}
}

func TestALaterFormatIsRefused(t *testing.T) {
	dir, state := copyFixture(t), `{"format":2,"slots":[]}`
	must(t, os.WriteFile(filepath.Join(dir, "fleet", stateNames[0]), []byte(`{"state":`+state+`,"digest":"`+digest([]byte(state))+`"}`), 0o600))
	if in, err := Open(dir, gateway); in != nil || !errors.Is(err, errNewer) {
		t.Errorf("got %v", err)
	}
}

func TestACanaryGoesBackByItselfAndStillTakesTheGroupsMessage(t *testing.T) {
	in, err := Open(copyFixture(t), gateway)
	must(t, err)
	expect := func(step, want string, version uint64) {
		t.Helper()
		pending, _ := in.Candidates()
		must(t, in.Decide(pending, message.Applied, nil))
		if items, err := in.Items(); err != nil || string(items[0].Payload) != want || items[0].Version != version {
			t.Fatalf("%s: got %+v, %v", step, items, err)
		}
	}
	early := signed.Message{Topic: configTopic, Version: 9, Canary: "g", Payload: []byte("early")}.Sign(key)
	must(t, in.Receive(message.CanaryTopic("g"), early, false, nil))
	must(t, in.Expire(time.Now()))
	expect("within its lease", "early", 9)
	must(t, in.Expire(time.Now().Add(2*Lease)))
	expect("after it", "assets: []", 7)
	if in.Receive(message.CanaryTopic("g"), early, false, nil) == nil {
		t.Error("it can be replayed")
	}
	must(t, push(in, 9, "early"))
	must(t, in.Expire(time.Now().Add(2*Lease)))
	expect("once the group has it", "early", 9)
}
