package store

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"syscall"

	"github.com/minio/minio-go/v7"
)

var (
	errStalled = errors.New("the server does not answer in time")
	signature  = regexp.MustCompile(`(?i)(Signature(?:Provided)?\W)[0-9a-f]+`)
)

// requestError is a failed request, in words that are safe to log.
type requestError struct {
	text  string
	cause error
}

func (f requestError) Error() string { return f.text }
func (f requestError) Unwrap() error { return f.cause }

// describe names the key, the server and the remedy. A proxy's error page may
// repeat the request, so secrets and signatures are redacted.
func (b *s3) describe(key string, err error) error {
	text := err.Error()
	if request, ok := errors.AsType[*url.Error](err); ok {
		text = request.Err.Error()
	}
	for _, secret := range b.keys.secrets() {
		if secret != "" && len(secret) < 8 { // gaps inside words would show what it is
			word := regexp.MustCompile(`(^|\W)` + regexp.QuoteMeta(strings.ToValidUTF8(secret, "")) + `($|\W)`)
			text = word.ReplaceAllString(text, "$1…$2")
		} else if secret != "" {
			text = strings.ReplaceAll(text, secret, "…")
		}
	}
	text = strings.Join(strings.Fields(signature.ReplaceAllString(text, "$1…")), " ")
	text = fmt.Sprintf("s3://%s/%s%s at %s: %.300s (%s)",
		b.bucket, b.prefix, key, b.core.EndpointURL(), text, remedy(err))
	return requestError{text, err}
}

// replyOf returns what the server said, with no StatusCode if it said nothing.
func replyOf(err error) minio.ErrorResponse {
	reply, _ := errors.AsType[minio.ErrorResponse](err)
	return reply
}

func bucketMissing(err error) bool { return replyOf(err).Code == minio.NoSuchBucket }

// isFull reports a disk or a quota that has run out, here or on the server.
func isFull(err error) bool {
	reply := replyOf(err)
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) ||
		reply.StatusCode == http.StatusInsufficientStorage || strings.HasSuffix(reply.Code, "QuotaExceeded")
}

func isUntrusted(err error) bool {
	_, ok := errors.AsType[*tls.CertificateVerificationError](err)
	return ok
}

func isTransient(err error) bool {
	switch reply := replyOf(err); reply.StatusCode {
	case 0:
		return !isUntrusted(err)
	case http.StatusNotImplemented:
		return false
	case http.StatusTooManyRequests, http.StatusRequestTimeout:
		return true
	default:
		return reply.StatusCode >= http.StatusInternalServerError || isFull(err) ||
			reply.Code == "RequestTimeout" || reply.Code == "ConditionalRequestConflict" ||
			reply.Code == "IncompleteBody" || reply.Code == "BadDigest"
	}
}

func remedy(err error) string {
	_, unknownAuthority := errors.AsType[x509.UnknownAuthorityError](err)
	switch reply := replyOf(err); {
	case errors.Is(err, errNoIdentity):
		return "give this machine or its service account a role, or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
	case unknownAuthority:
		return "set AWS_CA_BUNDLE to a PEM file with the certificate of the server's authority"
	case isUntrusted(err):
		return "check that the server's certificate is current, and is for the host in AWS_ENDPOINT_URL"
	case isFull(err):
		return "free some space on the server, or raise the quota"
	case reply.StatusCode == 0:
		return "check that the server is running, and AWS_ENDPOINT_URL"
	case isTransient(err):
		return "check the server's health and load"
	case bucketMissing(err):
		return "create the bucket, or correct its name"
	case reply.Code == minio.AuthorizationHeaderMalformed || reply.StatusCode == http.StatusMovedPermanently:
		return "set AWS_REGION to the bucket's region"
	case reply.Code == "RequestTimeTooSkewed":
		return "set this machine's clock"
	case reply.Code == minio.AccessDenied:
		return "check the credentials: they must be allowed to list and read the bucket, and to write and delete in a store"
	case reply.StatusCode == http.StatusForbidden || reply.Code == "XAdminUserNotFound": // versitygw's unknown key
		return "check the credentials in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
	}
	return "check AWS_ENDPOINT_URL, AWS_REGION and AWS_SESSION_TOKEN"
}
