package jobs

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/tutti-speech/tutti/internal/testkit"
)

func writeFile(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(path, data, 0o600))
	return path
}

// selfSigned returns the paths of a certificate that is its own CA, and of its key.
func selfSigned(t *testing.T) (certificate, key string) {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template := &x509.Certificate{
		NotAfter:              time.Now().Add(time.Hour),
		IsCA:                  true,
		BasicConstraintsValid: true,
		IPAddresses:           []net.IP{{127, 0, 0, 1}},
	}
	signed, err := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
	check(t, err)
	encoded, err := x509.MarshalPKCS8PrivateKey(private)
	check(t, err)
	return writeFile(
			t,
			pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed}),
		), writeFile(
			t,
			pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: encoded}),
		)
}

// operatorServer returns a server that wants a .creds file, one that it takes, and one that it does not.
func operatorServer(t *testing.T) (url, right, wrong string) {
	identity := func(prefix nkeys.PrefixByte) (nkeys.KeyPair, string) {
		pair, err := nkeys.CreatePair(prefix)
		check(t, err)
		public, err := pair.PublicKey()
		check(t, err)
		return pair, public
	}
	operator, operatorID := identity(nkeys.PrefixByteOperator)
	resolver := &server.MemAccResolver{}
	account := func(known bool, limits jwt.JetStreamLimits) (id, credentials string) {
		issuer, id := identity(nkeys.PrefixByteAccount)
		claims := jwt.NewAccountClaims(id)
		claims.Limits.JetStreamLimits = limits
		token, err := claims.Encode(operator)
		check(t, err)
		if known {
			check(t, resolver.Store(id, token))
		}
		user, userID := identity(nkeys.PrefixByteUser)
		token, err = jwt.NewUserClaims(userID).Encode(issuer)
		check(t, err)
		seed, err := user.Seed()
		check(t, err)
		text, err := jwt.FormatUserConfig(token, seed)
		check(t, err)
		return id, writeFile(t, text)
	}
	system, _ := account(true, jwt.JetStreamLimits{})
	_, right = account(true, jwt.JetStreamLimits{MemoryStorage: -1, Streams: -1, Consumer: -1})
	_, wrong = account(false, jwt.JetStreamLimits{})
	return listen(
			t,
			&server.Options{
				JetStream:       true,
				TrustedKeys:     []string{operatorID},
				AccountResolver: resolver,
				SystemAccount:   system,
			},
		).ClientURL(),
		right, wrong
}

func TestConnect(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	certificate, key := selfSigned(t)
	stranger, strangersKey := selfSigned(t)
	pair, err := tls.LoadX509KeyPair(certificate, key)
	check(t, err)
	trusted := x509.NewCertPool()
	trusted.AddCert(pair.Leaf)
	secure := listen(t, &server.Options{JetStream: true, TLSVerify: true, TLSTimeout: 10, TLSConfig: &tls.Config{
		Certificates: []tls.Certificate{pair}, ClientCAs: trusted, ClientAuth: tls.RequireAndVerifyClientCert,
	}}).ClientURL()
	password := listen(t, &server.Options{JetStream: true, Username: "ann", Password: "right"}).ClientURL()
	token := listen(t, &server.Options{JetStream: true, Authorization: "right"}).ClientURL()
	barred := listen(t, &server.Options{JetStream: true, Users: []*server.User{{
		Username: "ann", Password: "sesame",
		Permissions: &server.Permissions{Publish: &server.SubjectPermission{Allow: []string{"tutti.>"}}},
	}}}).ClientURL()
	operator, credentials, wrongCredentials := operatorServer(t)
	plain := listen(t, &server.Options{}).ClientURL()
	gone := listen(t, &server.Options{})
	nobody := gone.ClientURL()
	gone.Shutdown()
	junk := writeFile(t, []byte("sesame"))

	for _, c := range []struct {
		url     string
		options Options
		want    string
	}{
		{password, Options{User: "ann", Password: "right"}, ""},
		{token, Options{Token: "right"}, ""},
		{operator, Options{Credentials: credentials}, ""},
		{secure, Options{CA: certificate, Certificate: certificate, Key: key}, ""},
		{nobody, Options{Token: "sesame"}, "server is running"},
		{plain, Options{}, "-js"},
		{barred, Options{User: "ann", Password: "sesame"}, "allow the subjects"},
		{password, Options{}, "refuses these credentials"},
		{password, Options{User: "ann", Password: "sesame"}, "refuses these credentials"},
		{password, Options{Password: "sesame"}, "no user"},
		{token, Options{Token: "sesame"}, "refuses these credentials"},
		{operator, Options{Credentials: wrongCredentials}, "refuses these credentials"},
		{operator, Options{Credentials: junk}, "holds no NATS credentials"},
		{operator, Options{Credentials: "sesame"}, "cannot read the NATS credentials file"},
		{secure, Options{}, "give the CA"},
		{secure, Options{CA: stranger}, "give the CA"},
		{secure, Options{CA: junk}, "holds no certificate"},
		{secure, Options{CA: certificate}, "client certificate"},
		{secure, Options{CA: certificate, Certificate: stranger, Key: strangersKey}, "client certificate"},
		{secure, Options{Certificate: certificate}, "give both"},
		{secure, Options{Certificate: certificate, Key: strangersKey}, "not a certificate and its key"},
		{token, Options{CA: certificate}, "turn TLS on"},
		{token, Options{Timeout: 30}, "must be from 100ms"},
	} {
		queue, err := testTransport(Connect(c.url, c.options))
		if err == nil && c.want == "" {
			r := rigOn(t, queue)
			r.serve()
			r.want(r.ask("a"), "a")
		} else if err == nil || c.want == "" || !strings.Contains(err.Error(), c.want) ||
			strings.Contains(err.Error(), "sesame") {
			t.Errorf("%+v gives %v; want %q", c.options, err, c.want)
		}
	}
}

func TestErrorsHoldNoPassword(t *testing.T) {
	t.Parallel()
	address := listen(t, &server.Options{Username: "ann", Password: "right"}).Addr().String()
	for _, urls := range []string{
		"nats://ann:sesame@%s", "nats://sesame@%s", "ann:sesame@%s", "nats://ann:sesame@%s,nats://ann:sesame@%[1]s",
		"nats://ann:sesame@sesame@%s", "nats://ann:sesame%%zz@%s",
		"nats://ann:sesame/sesame@%s", "nats://ann:sesame,sesame@%s",
	} {
		_, err := testTransport(Connect(fmt.Sprintf(urls, address), Options{}))
		if err == nil || strings.Contains(err.Error(), "sesame") || !strings.Contains(err.Error(), address) {
			t.Errorf("%s gives %v", urls, err)
		}
	}
}
