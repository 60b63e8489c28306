package agent_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"os/exec"
	"strings"
	"testing"

	"wearline/agent"
	"wearline/sync/brokertest"
	"wearline/sync/message"
)

func TestTLSWithAClientCertificateAndAPassword(t *testing.T) {
	const password = "s3cret-word"
	s := newSite(t)
	brokertest.Certify(t, s.dir, "ca", "broker", "client")
	brokertest.Certify(t, s.dir, "stranger")
	s.write("password", password+"\n")
	s.write("wear.csv", wear(50))
	t.Setenv("WRONG_PASSWORD", "guess")
	must(t, exec.Command("mosquitto_passwd", "-b", "-c", s.path("passwords"), "g", password).Run())
	broker := brokertest.New(t, "cafile "+s.path("ca.pem"), "certfile "+s.path("broker.pem"), "keyfile "+s.path("broker.key"),
		"require_certificate true", "password_file "+s.path("passwords")).Start()
	subscriber := broker.Subscribe("wearline/#", "--cafile", s.path("ca.pem"), "--cert", s.path("client.pem"), "--key", s.path("client.key"), "-u", "g", "-P", password)

	good := fmt.Sprintf("broker: 'tls://127.0.0.1:%d', username: g, password_file: password, ca_file: ca.pem, cert_file: client.pem, key_file: client.key", broker.Port)
	for _, c := range []struct{ old, replacement, cause string }{
		{"ca.pem", "stranger.pem", "unknown authority"},
		{"password_file: password", "password_env: WRONG_PASSWORD", "not Authorized"},
		{", cert_file: client.pem, key_file: client.key", "", ""},
	} {
		stop := s.configure(fileSite+"mqtt: {%s}", "threshold: 3x", strings.Replace(good, c.old, c.replacement, 1)).start()
		r := s.await("a refusal", func(r agent.Report) bool { return strings.HasPrefix(r.Link, "not connected: ") && r.Assets[0].Seq == 5 })
		if stop(); !strings.Contains(r.Link, c.cause) || *r.Status.Backlog != 5 || len(subscriber.Messages()) > 0 {
			t.Errorf("with %q: %s, backlog %d", c.replacement, r.Link, *r.Status.Backlog)
		}
	}

	var logs bytes.Buffer
	s.configure(fileSite+"mqtt: {%s}", "threshold: 3x", good)
	must(t, agent.Run(t.Context(), s.Config, agent.Options{Once: true, Logger: slog.New(slog.NewTextHandler(&logs, nil))}))
	brokertest.Await(t, "the records", func() bool { return strings.Contains(subscriber.Last(message.RecordsTopic("g")), `"seq":5,`) })
	if everything := fmt.Sprint(&logs, subscriber.Messages()); strings.Contains(everything, password) {
		t.Errorf("the password got out: %s", everything)
	}
}

func TestARemovedAssetsRetainedPrognosisIsCleared(t *testing.T) {
	broker, s := brokertest.New(t).Start(), newSite(t)
	s.write("wear.csv", wear(50))
	config := fileSite + "mqtt: {broker: %q}"
	s.configure(config, "threshold: 3x", broker.URL()).runOnce()
	s.configure(strings.Replace(config, "name: a", "name: b", 1), "threshold: 3x", broker.URL()).runOnce()
	subscriber := broker.Subscribe("wearline/#")
	if a, b := subscriber.Last(message.AssetTopic("g", "a")), subscriber.Last(message.AssetTopic("g", "b")); a != "" || !strings.Contains(b, `"age":49`) {
		t.Errorf("got %q and %q", a, b)
	}
}
