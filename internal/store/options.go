package store

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// Options say how to reach a store. The zero value suits a short command.
type Options struct {
	// RetryTime is how long a call retries transient faults: S3 down, slow or busy,
	// a broken transfer, a full disk or quota. Opening gives up within seconds
	// regardless. Default: 25 s, which outlasts a server's restart.
	RetryTime time.Duration
	// Warn is called once for each outage, with the remedy. Default: no warnings.
	Warn func(text string)
	// CloudIdentity allows asking the cloud for credentials (web identity,
	// container or instance) when no keys are set. Nothing else makes this
	// package call a metadata service. Default: off.
	CloudIdentity bool
	// Addressing is "path", "virtual" (the bucket is part of the host name), or
	// "auto" (chosen from the endpoint). Default: "auto".
	Addressing string
	// Existing refuses a location that holds no store, and opens one without writing.
	// Default: a missing store is created.
	Existing bool
}

// ErrLocation is wrapped by errors in what the user gave: a malformed address
// or variable, absent credentials, or a place that holds no store.
var ErrLocation = errors.New("bad location")

// locationError matches ErrLocation, but keeps its own message.
type locationError struct{ error }

func (e locationError) Unwrap() []error { return []error{e.error, ErrLocation} }

func badLocation(format string, args ...any) error {
	return locationError{fmt.Errorf(format, args...)}
}

func noStore(location string) error {
	return badLocation("there is no store at %s; give the one that training used, "+
		"by default the folder store in its --out. A new one starts with its first training or worker", location)
}

// Open opens or starts the store in a folder, or at "s3://bucket/prefix". It
// refuses a store of a newer format.
//
// S3 takes credentials from AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and
// AWS_SESSION_TOKEN, or from the files that the same names with _FILE give.
// AWS_REGION defaults to us-east-1, and AWS_ENDPOINT_URL to Amazon's.
// AWS_CA_BUNDLE names a PEM file of further authorities to trust.
func (o Options) Open(ctx context.Context, location string) (*Store, error) {
	policy := probePolicy()
	backend, err := o.openBackend(location, policy)
	if err != nil {
		return nil, err
	}
	s := &Store{backend}
	if err := s.checkMarker(ctx, location, o.Existing); err != nil {
		return nil, err
	}
	policy.configure(o)
	return s, nil
}

// checkMarker rewrites even a valid marker, to detect a read-only store early.
func (s *Store) checkMarker(ctx context.Context, location string, existing bool) error {
	data, err := s.load(ctx, markerKey, maxRecordSize)
	absent := errors.Is(err, ErrNotFound)
	switch {
	case existing && absent:
		return noStore(location)
	case existing && bucketMissing(err):
		return locationError{err}
	case err == nil:
		_, _, err = unseal(markerFormat, markerKey, data)
	case absent || errors.Is(err, ErrDamaged):
		err = nil
	}
	if err == nil && !existing {
		err = s.backend.Save(ctx, markerKey, seal(markerFormat, markerKey, nil))
		if !absent && isFull(err) {
			err = nil // the first real write will wait for room
		}
	}
	if err != nil {
		return fmt.Errorf("opening %s: %w", location, err)
	}
	return nil
}
