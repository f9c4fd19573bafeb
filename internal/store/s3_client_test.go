package store

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/tutti-speech/tutti/internal/testkit"
)

// TestMain keeps every client on loopback, and away from this machine's own credentials.
func TestMain(m *testing.M) {
	usual := minio.DefaultTransport
	minio.DefaultTransport = func(secure bool) (*http.Transport, error) {
		transport, err := usual(secure)
		if err != nil {
			return nil, err
		}
		dial := transport.DialContext
		transport.Proxy, transport.DialContext = nil, func(ctx context.Context, network, address string) (net.Conn, error) {
			if !strings.HasPrefix(address, "127.0.0.1:") {
				return nil, fmt.Errorf("a test may not dial %s", address)
			}
			return dial(ctx, network, address)
		}
		return transport, nil
	}
	if location := os.Getenv(racerVariable); location != "" {
		s, err := Options{}.Open(context.Background(), location)
		if err == nil {
			err = race(context.Background(), s, 25)
		}
		if err != nil {
			log.Fatal(err)
		}
		return
	}
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			os.Unsetenv(name)
		}
	}
	m.Run()
}

func tempFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func wantBadLocation(t *testing.T, o Options, location, text string) (message string) {
	t.Helper()
	_, err := o.Open(t.Context(), location)
	if wantError(t, err, text); !errors.Is(err, ErrLocation) {
		t.Errorf("%v is no ErrLocation", err)
	}
	return err.Error()
}

func TestPrivateAuthority(t *testing.T) {
	env, location := testkit.S3ServerTLS(t)
	setenv(t, env...)
	s := open(t, location)
	testFiles(t, s, location)
	testPointers(t, s, location)

	t.Setenv("AWS_CA_BUNDLE", "")
	_, err := Options{}.Open(t.Context(), location)
	wantError(t, err, "set AWS_CA_BUNDLE")
	t.Setenv("AWS_CA_BUNDLE", tempFile(t, "text"))
	wantBadLocation(t, Options{}, location, "no PEM certificate")
}

func TestCredentialsInFiles(t *testing.T) {
	location := useS3(t)
	secret := os.Getenv("AWS_SECRET_ACCESS_KEY")
	setenv(
		t,
		"AWS_ACCESS_KEY_ID_FILE="+tempFile(t, "\ufefftutti\r\n"),
		"AWS_SECRET_ACCESS_KEY_FILE="+tempFile(t, secret+"\n"),
	)
	wantBadLocation(t, Options{}, location, "unset one")
	setenv(t, "AWS_ACCESS_KEY_ID=", "AWS_SECRET_ACCESS_KEY=")
	open(t, location)

	t.Setenv("AWS_SESSION_TOKEN_FILE", tempFile(t, "token\n"))
	if got, err := (Options{}).newIdentity(); err != nil || got.Provider.(*credentials.Static).SessionToken != "token" {
		t.Errorf("the token is not read: %v", err)
	}
	for file, want := range map[string]string{
		secret: "cannot read", tempFile(t, "[default]\n"+secret): "one line", tempFile(t, "\n"): "is empty",
	} {
		t.Setenv("AWS_SECRET_ACCESS_KEY_FILE", file)
		if message := wantBadLocation(t, Options{}, location, want); strings.Contains(message, secret) {
			t.Errorf("%s holds the secret", message)
		}
	}
}

func TestAddressing(t *testing.T) {
	location := useS3(t)
	_, err := Options{Addressing: "path"}.Open(t.Context(), location)
	must(t, err)
	_, err = Options{Addressing: "virtual"}.Open(t.Context(), location)
	wantError(t, err, "may not dial tutti.127.0.0.1:")
	wantBadLocation(t, Options{Addressing: "dns"}, location, "auto, path or virtual")
}

func TestCloudIdentity(t *testing.T) {
	location := useS3(t)
	secret := os.Getenv("AWS_SECRET_ACCESS_KEY")
	var given atomic.Value
	var requests atomic.Int32
	cloud := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		switch expiry := time.Now().Add(time.Hour).UTC().Format(time.RFC3339); {
		case r.FormValue("WebIdentityToken") == "web-token":
			fmt.Fprintf(
				w,
				`<AssumeRoleWithWebIdentityResponse xmlns="https://sts.amazonaws.com/doc/2011-06-15/">
				<AssumeRoleWithWebIdentityResult><Credentials>
				<AccessKeyId>tutti</AccessKeyId><SecretAccessKey>%s</SecretAccessKey><Expiration>%s</Expiration>
				</Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`,
				given.Load(),
				expiry,
			)
		case strings.HasSuffix(r.URL.Path, "/role"):
			fmt.Fprintf(w, `{"Code":"Success","AccessKeyId":"tutti","SecretAccessKey":%q,"Expiration":%q}`, given.Load(), expiry)
		default: // the instance's token, or its list of roles
			fmt.Fprint(w, "role")
		}
	}))
	defer cloud.Close()
	given.Store(secret)
	setenv(t, "AWS_EC2_METADATA_SERVICE_ENDPOINT="+cloud.URL, "AWS_ENDPOINT_URL_STS="+cloud.URL)
	opted := Options{CloudIdentity: true}

	_, err := opted.Open(t.Context(), location)
	must(t, err)
	t.Setenv("AWS_SECRET_ACCESS_KEY", "")
	wantBadLocation(t, opted, location, "set both")
	t.Setenv("AWS_ACCESS_KEY_ID", "")
	if wantBadLocation(t, Options{}, location, "needs credentials"); requests.Load() > 0 {
		t.Fatal("the cloud was asked without need or leave")
	}
	for name, env := range map[string][]string{
		"instance":  nil,
		"container": {"AWS_CONTAINER_CREDENTIALS_FULL_URI=" + cloud.URL + "/role"},
		"web":       {"AWS_WEB_IDENTITY_TOKEN_FILE=" + tempFile(t, "web-token"), "AWS_ROLE_ARN=role"},
	} {
		t.Run(name, func(t *testing.T) {
			setenv(t, env...)
			given.Store(secret)
			_, err := opted.Open(t.Context(), location)
			must(t, err)
			given.Store("")
			if _, err = opted.Open(t.Context(), location); !errors.Is(err, errNoIdentity) {
				t.Errorf("empty credentials give %v", err)
			}
		})
	}
}
