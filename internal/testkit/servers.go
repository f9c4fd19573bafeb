package testkit

import (
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// S3Server starts versitygw on loopback with an empty bucket, until the test
// ends. It returns the AWS_* variables that reach it, as NAME=value, and a
// store location in that bucket.
func S3Server(t testing.TB) (env []string, location string) {
	t.Helper()
	return s3Server(t, "http://", nil)
}

// S3ServerTLS is S3Server behind a private authority, which AWS_CA_BUNDLE names.
func S3ServerTLS(t testing.TB) (env []string, location string) {
	t.Helper()
	certSource := httptest.NewTLSServer(nil) // only for its certificate, which is valid for 127.0.0.1
	certSource.Close()
	key, err := x509.MarshalPKCS8PrivateKey(certSource.TLS.Certificates[0].PrivateKey)
	certFile, keyFile := filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	writePEM := func(path, kind string, data []byte) error {
		return os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: data}), 0o600)
	}
	err = errors.Join(err,
		writePEM(certFile, "CERTIFICATE", certSource.Certificate().Raw), writePEM(keyFile, "PRIVATE KEY", key))
	if err != nil {
		t.Fatal(err)
	}
	trust := certSource.Client().Transport.(*http.Transport).TLSClientConfig
	env, location = s3Server(t, "https://", trust, "VGW_CERT="+certFile, "VGW_KEY="+keyFile)
	return append(env, "AWS_CA_BUNDLE="+certFile), location
}

func s3Server(t testing.TB, scheme string, trust *tls.Config, settings ...string) (env []string, location string) {
	t.Helper()
	program, data := Program(t, "versitygw"), t.TempDir()
	if err := os.Mkdir(filepath.Join(data, "tutti"), 0o777); err != nil {
		t.Fatal(err)
	}
	// Only this server answers on this path, whoever else may take its port.
	health, secret := "/health-"+rand.Text(), rand.Text()
	transport := &http.Transport{DisableKeepAlives: true, TLSClientConfig: trust}
	client := http.Client{Timeout: time.Second, Transport: transport}

	var err error
	for range 3 { // versitygw cannot pick a port, and ours may be gone when it binds
		address := freeAddress(t)
		server := exec.Command(program, "--port", address, "--health", health, "--keep-alive", "--quiet", "posix", data)
		server.Env = append([]string{"ROOT_ACCESS_KEY=tutti", "ROOT_SECRET_KEY=" + secret}, settings...)
		err = serve(t, server, func() bool {
			reply, err := client.Get(scheme + address + health)
			if err != nil {
				return false
			}
			defer reply.Body.Close()
			return reply.StatusCode == http.StatusOK
		})
		if err == nil {
			return []string{
				"AWS_ACCESS_KEY_ID=tutti", "AWS_SECRET_ACCESS_KEY=" + secret, "AWS_SESSION_TOKEN=",
				"AWS_REGION=us-east-1", "AWS_ENDPOINT_URL=" + scheme + address,
			}, "s3://tutti/store"
		}
	}
	t.Fatal(err)
	return nil, ""
}

// NATSServer starts nats-server with JetStream on loopback, until the test
// ends, and returns its URL.
func NATSServer(t testing.TB, options ...string) (url string) {
	t.Helper()
	program, data := Program(t, "nats-server"), t.TempDir()
	server := exec.Command(program, "--addr", "127.0.0.1", "--port", "-1", "--jetstream",
		"--store_dir", data, "--ports_file_dir", data)
	server.Args = append(server.Args, options...)
	var ports struct{ NATS []string }
	err := serve(t, server, func() bool {
		// The server writes this file once it listens, which is after JetStream starts.
		text, err := os.ReadFile(filepath.Join(data, fmt.Sprintf("nats-server_%d.ports", server.Process.Pid)))
		return err == nil && json.Unmarshal(text, &ports) == nil && len(ports.NATS) > 0
	})
	if err != nil {
		t.Fatal(err)
	}
	return ports.NATS[0]
}

// serve starts a server, waits until it is ready, and kills it when the test ends.
func serve(t testing.TB, server *exec.Cmd, ready func() bool) error {
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		return err
	}
	defer log.Close()
	server.Stdout, server.Stderr = log, log
	dieWithParent(server)
	if err := server.Start(); err != nil {
		return err
	}
	exited := make(chan struct{})
	go func() {
		_ = server.Wait()
		close(exited)
	}()
	t.Cleanup(func() {
		_ = server.Process.Kill()
		<-exited
	})

	failure := func(what string) error {
		output, _ := os.ReadFile(log.Name())
		return fmt.Errorf("%s %s:\n%s", server.Path, what, output)
	}
	for deadline := time.After(time.Minute); !ready(); {
		select {
		case <-exited:
			return failure("exited")
		case <-deadline:
			return failure("is not ready after a minute")
		case <-time.After(10 * time.Millisecond):
		}
	}
	return nil
}

func freeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}
