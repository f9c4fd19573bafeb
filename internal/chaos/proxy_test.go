//go:build linux

package chaos

import (
	"bytes"
	"context"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/rpc"
)

// exchange is a request to S3, and its reply.
type exchange struct {
	ctx         context.Context // ends if the client hangs up
	from        *process
	method, key string
	job         string // whose result it stores, if any
	kept        bool   // a fault has taken it out of the gate, to release it later; under the rig's lock

	status int // 0 hangs up without a reply
	header http.Header
	reply  []byte
	cut    bool // hang up halfway through the reply
}

// filter stands between tutti and S3. It may pass the request on, and change the reply.
type filter func(x *exchange, pass func())

// intercept adds a filter, for the rest of the test.
func (r *rig) intercept(f filter) { r.update(func() { r.filters = append(r.filters, f) }) }

// proxy returns an address at which one process reaches S3.
func (r *rig) proxy(p *process) (url string) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, err := io.ReadAll(request.Body)
		if err != nil {
			panic(http.ErrAbortHandler)
		}
		x := &exchange{
			ctx:    request.Context(),
			from:   p,
			method: request.Method,
			key:    strings.TrimPrefix(request.URL.Path, "/"+storePath+"/"),
		}
		if x.method == http.MethodPut && strings.HasPrefix(x.key, rpc.ResultRecords+"/") {
			x.job = path.Base(x.key)
		}
		if x.job == "" || r.admit(x) {
			var filters []filter
			r.locked(func() { filters = r.filters })
			through(filters, x, func() { r.forward(x, request, body) })
		}
		x.answer(w)
	}))
	r.t.Cleanup(server.Close)
	return server.URL
}

func through(filters []filter, x *exchange, last func()) {
	if len(filters) == 0 {
		last()
		return
	}
	filters[0](x, func() { through(filters[1:], x, last) })
}

func (r *rig) forward(x *exchange, request *http.Request, body []byte) {
	request = request.Clone(r.ctx) // its Host stays, as that is signed
	request.RequestURI, request.URL.Scheme, request.URL.Host = "", "http", r.s3.address
	if request.Body = http.NoBody; len(body) > 0 {
		request.Body = io.NopCloser(bytes.NewReader(body))
	}
	reply, err := r.transport.RoundTrip(request)
	if err != nil {
		return
	}
	defer reply.Body.Close()
	if x.reply, err = io.ReadAll(reply.Body); err != nil {
		return
	}
	x.status, x.header = reply.StatusCode, reply.Header
	if x.method == http.MethodPut && x.status == http.StatusOK && strings.HasPrefix(x.key, "runs/") {
		r.update(func() { x.from.leased = true })
	}
}

func (x *exchange) answer(w http.ResponseWriter) {
	if x.status == 0 {
		panic(http.ErrAbortHandler)
	}
	maps.Copy(w.Header(), x.header)
	w.WriteHeader(x.status)
	if x.cut {
		_, _ = w.Write(x.reply[:len(x.reply)/2])
		w.(http.Flusher).Flush()
		panic(http.ErrAbortHandler)
	}
	_, _ = w.Write(x.reply) // the client may have been killed
}

// gate numbers the jobs as their results first come, and keeps those from some number on waiting.
type gate struct {
	numbers map[string]int
	storers map[string][]*process // that have come with each job's result
	limit   int
	waiting []*exchange
}

func (r *rig) admit(x *exchange) bool {
	r.update(func() {
		if r.numbers[x.job] == 0 {
			r.numbers[x.job] = len(r.numbers) + 1
		}
		r.storers[x.job], r.waiting = append(r.storers[x.job], x.from), append(r.waiting, x)
	})
	defer r.update(func() { r.waiting = slices.DeleteFunc(r.waiting, func(other *exchange) bool { return other == x }) })
	return r.until(x.ctx, func() bool { return r.numbers[x.job] < r.limit && !x.kept })
}

// stopAt lets the run go on until a sound worker is about to finish the nth job,
// or a later one. No such job is finished before the next call.
func (r *rig) stopAt(n int) (x *exchange) {
	r.update(func() { r.limit = n })
	r.await("a worker with a job", func() bool {
		i := slices.IndexFunc(r.waiting, func(x *exchange) bool { return r.numbers[x.job] >= n && !x.from.struck && !x.kept })
		if i >= 0 {
			x = r.waiting[i]
		}
		return i >= 0
	})
	return x
}

// keep has a result wait until it is released, however far the run goes.
func (r *rig) keep(x *exchange) (release func()) {
	r.update(func() { x.kept = true })
	return func() { r.update(func() { x.kept = false }) }
}

// awaitSuccessor waits until another worker has done a job.
func (r *rig) awaitSuccessor(x *exchange) {
	r.await("another worker to do the job "+x.job, func() bool {
		return slices.ContainsFunc(r.storers[x.job], func(p *process) bool { return p != x.from && !p.struck })
	})
}
