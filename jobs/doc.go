// Package jobs is the queue that carries jobs from coordinators to workers, over
// NATS JetStream. [Embed] starts one inside the process, and [Connect] joins a server:
//
//	queue, err := jobs.Embed()
//	if err != nil {
//		return err
//	}
//	defer queue.Close()
//
// Give the queue to packages coordinator and worker.
//
// A job is a pure function of objects in a store, so running one twice is
// harmless, and the queue holds nothing that cannot be issued again.
//
// The coordinator makes every decision about a job. The queue delivers each
// message once, to one worker; a retry is a new message.
//
//	held ──room──▶ queued ──pull──▶ running ──▶ done: recorded and reported
//	 ▲               │                │ ├─────▶ input lost: for the coordinator to repair
//	 ├─ queue lost ──┘                │ └─────▶ failed: the run stops
//	 ├─ handed back, or straggling ───┤           ▲
//	 └─ store error, or silence ──────┴─ 5 times ─┘
//
// A straggler keeps running beside its second copy. A silence is an
// [Options.Timeout] without a heartbeat. After two, a job runs alone on its
// worker, so that a job that kills workers is the only one to fail.
package jobs
