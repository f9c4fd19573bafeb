package store

import (
	"bytes"
	"errors"
	"fmt"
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
		{"s3://tutti/store?X-Amz-Signature=" + secret, "", "", "or a query"},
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
			if _, err := (Options{}).Open(t.Context(), test.location); err == nil || !strings.Contains(err.Error(), test.want) ||
				strings.Contains(err.Error(), secret) {
				t.Errorf("got %v", err)
			}
		})
	}
}

// meddle puts a proxy before the S3 server. A handler that is stored in fault takes the next request.
func meddle(t *testing.T) (fault *atomic.Pointer[http.HandlerFunc], forward http.Handler, proxy *httptest.Server) {
	upstream, err := url.Parse(os.Getenv("AWS_ENDPOINT_URL"))
	must(t, err)
	fault, forward = new(atomic.Pointer[http.HandlerFunc]), httputil.NewSingleHostReverseProxy(upstream)
	proxy = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if handle := fault.Swap(nil); handle != nil {
			(*handle)(w, r)
			return
		}
		forward.ServeHTTP(w, r)
	}))
	t.Cleanup(proxy.Close)
	t.Setenv("AWS_ENDPOINT_URL", proxy.URL)
	return fault, forward, proxy
}

func refuse(w http.ResponseWriter, status int, code, message string) {
	w.WriteHeader(status)
	fmt.Fprintf(w, "<Error><Code>%s</Code><Message>%s</Message></Error>", code, message)
}

// onPut makes handle take the next PUT.
func onPut(fault *atomic.Pointer[http.HandlerFunc], forward http.Handler, handle http.HandlerFunc) {
	fault.Store(new(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPut {
			handle(w, r)
			return
		}
		onPut(fault, forward, handle)
		forward.ServeHTTP(w, r)
	})))
}

func TestOpenFindsOutThatItMayNotWrite(t *testing.T) {
	location := useS3(t)
	open(t, location)
	fault, forward, _ := meddle(t)
	onPut(fault, forward, func(w http.ResponseWriter, _ *http.Request) {
		refuse(w, http.StatusForbidden, "AccessDenied", "Access Denied.")
	})
	_, err := Options{Existing: true}.Open(t.Context(), location)
	must(t, err)
	_, err = Options{}.Open(t.Context(), location)
	wantError(t, err, "to write and delete")
}

func TestErrorsRepeatNoSecret(t *testing.T) {
	location := useS3(t)
	fault, _, _ := meddle(t)
	t.Setenv("AWS_SESSION_TOKEN", "the-token")
	var signed atomic.Value
	fault.Store(new(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, signature, _ := strings.Cut(r.Header.Get("Authorization"), "Signature=")
		signed.Store(signature)
		refuse(w, http.StatusBadRequest, "Echo", "echo "+r.Header.Get("X-Amz-Security-Token")+" Signature="+signature)
	})))
	_, err := Options{}.Open(t.Context(), location)
	if wantError(t, err, "echo"); strings.Contains(err.Error(), "the-token") ||
		strings.Contains(err.Error(), signed.Load().(string)) {
		t.Errorf("got %v", err)
	}
}

func TestSwapMeetsItsOwnLostWrite(t *testing.T) {
	location := useS3(t)
	fault, forward, _ := meddle(t)
	s, version := open(t, location), Version("")
	for _, body := range []string{"created", "replaced"} {
		onPut(fault, forward, func(_ http.ResponseWriter, r *http.Request) {
			forward.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		})
		var err error
		version, err = s.SwapPointer(t.Context(), "runs/a", version, []byte(body))
		must(t, err)
		if got, v, err := s.GetPointer(t.Context(), "runs/a"); string(got) != body || v != version || err != nil ||
			fault.Load() != nil {
			t.Errorf("got %q at %q, %v; want %q at %q", got, v, err, body, version)
		}
	}
}

func TestS3WaitsForRoom(t *testing.T) {
	location := useS3(t)
	fault, forward, _ := meddle(t)
	for code, status := range map[string]int{
		"XMinioStorageFull": http.StatusInsufficientStorage, "QuotaExceeded": http.StatusForbidden,
	} {
		var warnings []string
		s, err := Options{Warn: func(text string) { warnings = append(warnings, text) }}.Open(t.Context(), location)
		must(t, err)
		onPut(fault, forward, func(w http.ResponseWriter, _ *http.Request) { refuse(w, status, code, "no room") })
		if _, err := s.Put(t.Context(), noise(10)); err != nil || len(warnings) != 1 ||
			!strings.Contains(warnings[0], "free some space") {
			t.Errorf("%s gives %v, after %q", code, err, warnings)
		}
	}
}

func TestBucketReadsOnlyUnchangedFilesBelowItsPrefix(t *testing.T) {
	s := open(t, useS3(t))
	fault, _, _ := meddle(t)
	for _, key := range []string{"corpus/a b+%?c=d", "corpus2/a", "a"} {
		must(t, s.PutFile(t.Context(), key, []byte("old")))
	}
	b, err := Options{}.OpenBucket(t.Context(), "S3://tutti/store/corpus/")
	must(t, err)
	files := collect(t, b.List(t.Context()))
	if len(files) != 1 {
		t.Fatalf("List yields %v", files)
	}
	read := func(address string) ([]byte, error) { return b.Read(t.Context(), address, files[0].ETag, 3) }
	address := "s3://tutti/store/corpus/" + files[0].Key
	fault.Store(
		new(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) })),
	)
	if data, err := read(address); string(data) != "old" || err != nil {
		t.Errorf("got %q, %v", data, err)
	}
	for _, outside := range []string{
		"s3://tutti/store/corpus2/a", "s3://tutti/store/corpus/../a", `s3://tutti/store/corpus/..\a`,
		"s3://tutti2/store/corpus/a", "s3://tutti/store/corpus/", "a",
	} {
		_, err := read(outside)
		wantError(t, err, "is not below")
	}
	must(t, s.PutFile(t.Context(), "corpus/"+files[0].Key, []byte("new")))
	_, changed := read(address)
	_, gone := read("s3://tutti/store/corpus/gone")
	fault.Store(new(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { // a server that ignores If-Match
		w.Header().Set("ETag", `"other"`)
		w.Header().Set("Last-Modified", time.Now().UTC().Format(http.TimeFormat))
		fmt.Fprint(w, "new")
	})))
	_, ignored := read(address)
	if !errors.Is(changed, ErrConflict) || !errors.Is(gone, ErrConflict) || !errors.Is(ignored, ErrConflict) {
		t.Errorf("got %v, %v and %v", changed, gone, ignored)
	}
}

func TestS3SurvivesABadNetwork(t *testing.T) {
	location := useS3(t)
	fault, forward, proxy := meddle(t)
	s, data := open(t, location), noise(100_000)
	s.backend.(*s3).policy.requestTimeout = 500 * time.Millisecond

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
	s.backend.(*s3).policy.retryTime = 0
	_, getErr := s.Get(t.Context(), Sum(data))
	_, _, recordErr := s.GetRecord(t.Context(), "results", Sum(data))
	for _, err := range []error{getErr, recordErr, s.Check(t.Context(), Sum(data), false)} {
		if _, isLost := errors.AsType[*LostError](err); err == nil || isLost {
			t.Errorf("an outage gives %v", err)
		}
	}
}
