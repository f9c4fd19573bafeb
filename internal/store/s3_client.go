package store

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"sync/atomic"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

const idleConnections = 128

// getenv reads the environment. Values that come from files often end in a newline.
func getenv(name string) string { return strings.TrimSpace(os.Getenv(name)) }

func (o Options) newClient(keys *identity) (*minio.Core, error) {
	lookup, ok := map[string]minio.BucketLookupType{
		"auto": minio.BucketLookupAuto, "path": minio.BucketLookupPath, "virtual": minio.BucketLookupDNS,
	}[cmp.Or(o.Addressing, "auto")]
	if !ok {
		return nil, badLocation("%q is not a way to address S3 buckets; choose auto, path or virtual", o.Addressing)
	}
	endpoint, err := url.Parse(cmp.Or(getenv("AWS_ENDPOINT_URL"), "https://s3.amazonaws.com"))
	if err != nil || endpoint.Scheme != "http" && endpoint.Scheme != "https" ||
		endpoint.Host == "" || endpoint.User != nil || strings.Trim(endpoint.Path, "/") != "" {
		return nil, badLocation("AWS_ENDPOINT_URL must be http://host:port or https://host:port, " +
			"with no credentials and no path")
	}
	transport, err := minio.DefaultTransport(true)
	if err != nil {
		return nil, err
	}
	transport.MaxIdleConnsPerHost = idleConnections
	if bundle := getenv("AWS_CA_BUNDLE"); bundle != "" {
		if transport.TLSClientConfig.RootCAs, err = authorities(bundle); err != nil {
			return nil, err
		}
	}
	core, err := minio.NewCore(endpoint.Host, &minio.Options{
		Creds:        credentials.New(keys),
		Secure:       endpoint.Scheme == "https",
		Transport:    transport,
		BucketLookup: lookup,
		Region:       cmp.Or(getenv("AWS_REGION"), "us-east-1"), // else every process first asks for it
		MaxRetries:   1,                                         // the client's own retries miss broken bodies
	})
	if err != nil {
		return nil, badLocation("AWS_ENDPOINT_URL: %w", err)
	}
	return core, nil
}

// authorities adds a file's certificates to the system's, which the cloud's token service may need.
func authorities(bundle string) (*x509.CertPool, error) {
	text, err := os.ReadFile(bundle)
	if err != nil {
		return nil, badLocation("AWS_CA_BUNDLE must name a file of PEM certificates: %w", withoutPath(err))
	}
	pool, err := x509.SystemCertPool()
	if err != nil {
		pool = x509.NewCertPool()
	}
	if !pool.AppendCertsFromPEM(text) {
		return nil, badLocation("%s, which AWS_CA_BUNDLE names, holds no PEM certificate", bundle)
	}
	return pool, nil
}

// withoutPath drops the file's name, in case that is the secret itself, set by mistake.
func withoutPath(err error) error { return cmp.Or(errors.Unwrap(err), err) }

// secret reads the variable NAME, or the file that NAME_FILE names.
func secret(name string) (string, error) {
	value, file := getenv(name), getenv(name+"_FILE")
	if file == "" {
		return value, nil
	}
	if value != "" {
		return "", badLocation("both %s and %[1]s_FILE are set; unset one", name)
	}
	text, err := os.ReadFile(file)
	if err != nil {
		return "", badLocation("cannot read the file that %s_FILE names: %w", name, withoutPath(err))
	}
	value = strings.TrimSpace(strings.TrimPrefix(string(text), "\ufeff"))
	if value == "" && name != "AWS_SESSION_TOKEN" {
		return "", badLocation("the file that %s_FILE names is empty; put the value in it", name)
	}
	if strings.ContainsFunc(value, func(r rune) bool { return r < ' ' }) {
		return "", badLocation("the file that %s_FILE names must hold the value alone, on one line of UTF-8", name)
	}
	return value, nil
}

// identity provides credentials, never empty ones, and remembers the latest so
// that they can be kept out of messages.
type identity struct {
	credentials.Provider
	latest atomic.Pointer[credentials.Value]
}

var errNoIdentity = errors.New("the cloud gives no credentials")

func (o Options) newIdentity() (*identity, error) {
	id, idErr := secret("AWS_ACCESS_KEY_ID")
	key, keyErr := secret("AWS_SECRET_ACCESS_KEY")
	token, tokenErr := secret("AWS_SESSION_TOKEN")
	switch err := cmp.Or(idErr, keyErr, tokenErr); {
	case err != nil:
		return nil, err
	case id != "" && key != "":
		value := credentials.Value{
			AccessKeyID: id, SecretAccessKey: key, SessionToken: token, SignerType: credentials.SignatureV4,
		}
		return &identity{Provider: &credentials.Static{Value: value}}, nil
	case id == "" && key == "" && o.CloudIdentity:
		return &identity{Provider: &credentials.IAM{Endpoint: identityEndpoint()}}, nil
	}
	return nil, badLocation("S3 needs credentials; set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, " +
		"or neither and turn on cloud identity")
}

// identityEndpoint applies Amazon's variables for the service that the
// provider will choose. Empty means its default.
func identityEndpoint() string {
	switch {
	case os.Getenv("AWS_WEB_IDENTITY_TOKEN_FILE") != "":
		return getenv("AWS_ENDPOINT_URL_STS")
	case os.Getenv("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI") != "",
		os.Getenv("AWS_CONTAINER_CREDENTIALS_FULL_URI") != "":
		return ""
	}
	return strings.TrimSuffix(getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT"), "/")
}

func (i *identity) RetrieveWithCredContext(cc *credentials.CredContext) (credentials.Value, error) {
	value, err := i.Provider.RetrieveWithCredContext(cc)
	if request, ok := errors.AsType[*url.Error](err); ok {
		err = request.Err // a container's address for credentials is itself a secret
	}
	switch {
	case err != nil:
		return credentials.Value{}, fmt.Errorf("%w: %w", errNoIdentity, err)
	case value.AccessKeyID == "" || value.SecretAccessKey == "":
		return credentials.Value{}, errNoIdentity
	}
	i.latest.Store(&value)
	return value, nil
}

// secrets lists what a server could repeat in its reply.
func (i *identity) secrets() []string {
	all := []string{getenv("AWS_CONTAINER_AUTHORIZATION_TOKEN")}
	for _, name := range []string{"AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"} {
		if text, err := os.ReadFile(getenv(name)); err == nil {
			all = append(all, strings.TrimSpace(string(text)))
		}
	}
	if value := i.latest.Load(); value != nil {
		all = append(all, value.SessionToken, value.SecretAccessKey)
	}
	return all
}
