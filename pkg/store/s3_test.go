package store

import (
	"bytes"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func TestOpenNamesTheFault(t *testing.T) {
	location := useS3(t)
	secret, endpoint := os.Getenv("AWS_SECRET_ACCESS_KEY"), os.Getenv("AWS_ENDPOINT_URL")
	address := strings.TrimPrefix(endpoint, "http://")
	stopped := httptest.NewServer(nil)
	stopped.Close()
	for _, test := range []struct{ location, variable, value, want string }{
		{location, "AWS_SECRET_ACCESS_KEY", secret + "x", "check the credentials"},
		{location, "AWS_ACCESS_KEY_ID", "nobody", "check the credentials"},
		{location, "AWS_SECRET_ACCESS_KEY", "", "S3 needs credentials"},
		{location, "AWS_REGION", "eu-west-1", "set AWS_REGION"},
		{location, "AWS_ENDPOINT_URL", stopped.URL, "check that the server is running"},
		{location, "AWS_ENDPOINT_URL", "https://" + address, "AWS_ENDPOINT_URL"},
		{location, "AWS_ENDPOINT_URL", address, "must be http://"},
		{location, "AWS_ENDPOINT_URL", "http://tutti:" + secret + "@" + address, "with no credentials"},
		{"s3://absent/store", "", "", "create the bucket"},
		{"s3://", "", "", "no valid bucket name"},
		{"s3://tutti/a/../b", "", "", "S3 prefix"},
		{"s3://tutti:" + secret + "/x@tutti/store", "", "", "cannot hold credentials"},
		{endpoint + "/tutti", "", "", "give a folder or s3://"},
		{"", "", "", "location is empty"},
	} {
		t.Run(test.want, func(t *testing.T) {
			if test.variable != "" {
				t.Setenv(test.variable, test.value)
			}
			if _, err := Open(t.Context(), test.location); err == nil || !strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), secret) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestS3SurvivesABadNetwork(t *testing.T) {
	location := useS3(t)
	upstream, err := url.Parse(os.Getenv("AWS_ENDPOINT_URL"))
	must(t, err)
	forward := httputil.NewSingleHostReverseProxy(upstream)
	var fault atomic.Pointer[http.HandlerFunc] // handles the next request
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if handle := fault.Swap(nil); handle != nil {
			(*handle)(w, r)
			return
		}
		forward.ServeHTTP(w, r)
	}))
	defer proxy.Close()
	t.Setenv("AWS_ENDPOINT_URL", proxy.URL)
	s, data := open(t, location), noise(100_000)
	s.backend.(*s3).patience.reply = 500 * time.Millisecond

	halfReply := func(w http.ResponseWriter, r *http.Request) {
		reply := httptest.NewRecorder()
		forward.ServeHTTP(reply, r)
		w.Header().Set("Content-Length", "100000")
		w.Header().Set("Last-Modified", reply.Header().Get("Last-Modified"))
		_, _ = w.Write(reply.Body.Bytes()[:reply.Body.Len()/2])
		w.(http.Flusher).Flush()
	}
	for name, handle := range map[string]http.HandlerFunc{
		"busy":    func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) },
		"cut":     halfReply,
		"stalled": func(w http.ResponseWriter, r *http.Request) { halfReply(w, r); <-r.Context().Done() },
	} {
		if name == "busy" {
			fault.Store(&handle)
		}
		hash, err := s.Put(t.Context(), data)
		must(t, err)
		fault.Store(&handle)
		if got, err := s.Get(t.Context(), hash); err != nil || !bytes.Equal(got, data) || fault.Load() != nil {
			t.Errorf("%s: got %d bytes, %v", name, len(got), err)
		}
	}

	// Taking an outage for a loss would make the coordinator discard sound results.
	proxy.Close()
	s.backend.(*s3).patience.span = 0
	_, getErr := s.Get(t.Context(), Sum(data))
	_, _, recordErr := s.GetRecord(t.Context(), "results", Sum(data))
	for _, err := range []error{getErr, recordErr, s.Check(t.Context(), Sum(data), false)} {
		if _, isLost := errors.AsType[*LostError](err); err == nil || isLost {
			t.Errorf("an outage gives %v", err)
		}
	}
}
