package agent_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"log/slog"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"

	"wearline/agent"
	"wearline/sync/brokertest"
	"wearline/sync/message"
)

// issue writes NAME.pem and NAME.key for 127.0.0.1. With no issuer, it is an authority.
func (s *site) issue(name string, issuer *x509.Certificate, issuerKey *ecdsa.PrivateKey) (*x509.Certificate, *ecdsa.PrivateKey) {
	s.t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(s.t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		BasicConstraintsValid: true, IsCA: issuer == nil,
	}
	if issuer == nil {
		issuer, issuerKey = template, key
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, issuer, key.Public(), issuerKey)
	must(s.t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	must(s.t, err)
	s.write(name+".pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})))
	s.write(name+".key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})))
	return template, key
}

func TestTLSWithAClientCertificateAndAPassword(t *testing.T) {
	const password = "s3cret-word"
	s := newSite(t)
	authority, key := s.issue("ca", nil, nil)
	s.issue("broker", authority, key)
	s.issue("client", authority, key)
	s.issue("stranger", nil, nil)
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
