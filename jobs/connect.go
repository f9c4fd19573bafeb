package jobs

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	defaultTimeout = 30 * time.Second
	minTimeout     = 100 * time.Millisecond
	maxTimeout     = 5 * time.Minute
)

// Options configures [Connect]. The zero value uses no credentials, and TLS only
// if the URL or the server asks for it.
type Options struct {
	// Credentials is the path of a .creds file, with a user's JWT and seed. Default: none.
	Credentials string
	// Token is the server's authentication token. Default: none.
	Token string
	// User and Password log in to the server. A Password needs a User. Default: none.
	User, Password string
	// CA is the path of a PEM file of the authorities to trust. Setting it turns
	// TLS on. Default: the system's authorities.
	CA string
	// Certificate and Key are the paths of a client certificate and its key, in
	// PEM. Set both or neither; they turn TLS on. Default: none.
	Certificate, Key string
	// Timeout is how long a worker may send no heartbeat before its job is issued
	// again; it does not limit a job's running time. Heartbeats and retry delays
	// scale with it. A job uses its coordinator's Timeout, not its worker's.
	// It must be from 100 ms to 5 minutes. Default: 30 s.
	Timeout time.Duration
}

// Connect connects to NATS, given a comma-separated list of server URLs. The
// servers must have JetStream enabled. It fails within seconds if none accepts
// the connection; once connected, it reconnects for ever.
func Connect(urls string, o Options) (*Queue, error) {
	timeout := cmp.Or(o.Timeout, defaultTimeout)
	if timeout < minTimeout || timeout > maxTimeout {
		return nil, fmt.Errorf("the timeout of a job is %v, and must be from %v to %v", timeout, minTimeout, maxTimeout)
	}
	options, err := o.security()
	if err != nil {
		return nil, err
	}
	address := redact(urls)
	q, err := connect(urls, timeout, append(options,
		nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(timeout/60), nats.ReconnectJitter(timeout/300, timeout/60),
		nats.PingInterval(max(timeout/6, time.Second)),
		// The default handler prints to standard error. Errors that matter also fail a request.
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))...)
	if err != nil {
		return nil, explain(address, err)
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	switch _, err := q.js.AccountInfo(ctx); { // a cluster that is electing a leader may not answer yet
	case errors.Is(err, jetstream.ErrJetStreamNotEnabled), errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
		q.close()
		return nil, fmt.Errorf("NATS at %s has no JetStream; start it with -js, and enable JetStream for the account",
			address)
	case err != nil && errors.Is(q.conn.LastError(), nats.ErrPermissionViolation):
		q.close()
		return nil, fmt.Errorf("NATS at %s does not let this user reach JetStream; "+
			"allow the subjects tutti.>, $JS.> and _INBOX.>", address)
	}
	return &Queue{*q}, nil
}

func (o Options) security() (options []nats.Option, err error) {
	if (o.Certificate == "") != (o.Key == "") {
		return nil, errors.New("a client certificate for NATS and its key go together; give both")
	}
	if o.Password != "" && o.User == "" {
		return nil, errors.New("the NATS password has no user; give one")
	}
	for _, file := range []struct{ name, path string }{
		{"credentials", o.Credentials}, {"CA", o.CA}, {"certificate", o.Certificate}, {"key", o.Key},
	} {
		// The path is not shown: it may be the secret itself, given by mistake.
		if _, err := os.ReadFile(file.path); file.path != "" && err != nil {
			return nil, fmt.Errorf("cannot read the NATS %s file: %w; give the path of a file that this user may read",
				file.name, errors.Unwrap(err))
		}
	}
	options = []nats.Option{nats.UserInfo(o.User, o.Password), nats.Token(o.Token)}
	if o.Credentials != "" {
		credentials := nats.UserCredentials(o.Credentials)
		// Any other file would be sent to the server whole, as if it were a JWT.
		var trial nats.Options
		err = credentials(&trial)
		if err == nil {
			_, err = trial.SignatureCB(nil)
		}
		if err != nil {
			return nil, fmt.Errorf("%s holds no NATS credentials; give a .creds file, with a user's JWT and seed",
				o.Credentials)
		}
		options = append(options, credentials)
	}
	if o.CA != "" {
		authorities := nats.RootCAs(o.CA)
		if authorities(new(nats.Options)) != nil {
			return nil, fmt.Errorf("%s holds no certificate; give the CA of NATS as a PEM file", o.CA)
		}
		options = append(options, authorities)
	}
	if o.Certificate != "" {
		options = append(options, nats.ClientCert(o.Certificate, o.Key))
		if _, err := tls.LoadX509KeyPair(o.Certificate, o.Key); err != nil {
			return nil, fmt.Errorf("%s and %s are not a certificate and its key: %w; give both as PEM files",
				o.Certificate, o.Key, err)
		}
	}
	return options, nil
}

// explain adds the remedy to a failure to connect.
func explain(address string, err error) error {
	remedy := "check --nats, and that the server is running"
	var parse *url.Error
	var certificate *tls.CertificateVerificationError
	switch text := strings.ToLower(err.Error()); {
	case errors.As(err, &parse): // it quotes the URL, password and all
		err = errors.New("the address is not a URL")
	case strings.Contains(text, "lookup "): // part of a password with commas may have been read as a host
		err = errors.New("the host name is unknown")
	case strings.Contains(text, "authorization"), strings.Contains(text, "authentication"),
		errors.Is(err, nats.ErrNkeysNotSupported):
		return fmt.Errorf("NATS at %s refuses these credentials: %w; "+
			"check the token, the user and password, or the .creds file", address, err)
	case errors.As(err, &certificate):
		remedy = "give the CA that signed the server's certificate, and use a host name that it lists"
	case errors.Is(err, nats.ErrSecureConnWanted):
		remedy = "turn TLS on in the server, or give no CA, certificate or tls:// address"
	case strings.Contains(text, "tls"):
		remedy = "the server may want a client certificate and key, signed by a CA that it trusts"
	}
	return fmt.Errorf("cannot reach NATS at %s: %w; %s", address, err, remedy)
}

// redact does not split the list, since a password may hold a comma.
func redact(urls string) string { return urls[strings.LastIndex(urls, "@")+1:] }
