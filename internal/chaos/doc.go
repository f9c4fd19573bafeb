// Package chaos is the fault suite, and holds only tests. They run on Linux.
//
// Each trains a small synthetic corpus with real processes: tutti as the
// coordinator and the workers, nats-server and versitygw. Whatever happens
// to them, the model must have the bytes of an undisturbed run.
//
// Every tutti process reaches S3 through a proxy of its own. A worker's last
// act in a job is to store its result, so a proxy that keeps that request
// waiting knows that this worker has this job. Faults are injected at such
// moments, never on a timer.
//
// `go test` runs one case of each fault, and `make chaos` random schedules of
// several. A seed fixes the faults and the jobs at which they strike, but not
// how the processes interleave.
package chaos
