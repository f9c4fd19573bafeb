package jobs

import (
	"context"
	"strconv"
	"sync"
	"testing"

	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/rpc"
)

// BenchmarkRoundTrip sends empty jobs to two slots, in stages of one and of many.
func BenchmarkRoundTrip(b *testing.B) {
	for _, stage := range []int{1, 500} {
		b.Run(strconv.Itoa(stage), func(b *testing.B) {
			queue, err := testTransport(Embed())
			check(b, err)
			defer queue.close()
			ctx, cancel := context.WithCancel(b.Context())
			defer cancel()
			dispatcher, err := queue.Dispatcher(ctx, class)
			check(b, err)
			source, err := queue.Source(ctx, class)
			check(b, err)
			for range 2 {
				go func() {
					for d, err := source.Next(ctx); err == nil; d, err = source.Next(ctx) {
						_ = d.Finish(rpc.Outcome{Record: rpc.Record{Result: d.Job().Args}})
					}
				}()
			}
			b.ResetTimer()
			start := cputime.Process()
			for first := 0; first < b.N; first += stage {
				var callers sync.WaitGroup
				for i := first; i < min(first+stage, b.N); i++ {
					callers.Go(func() {
						job, _ := echo.Job(class, strconv.Itoa(i))
						if _, _, err := dispatcher.Do(ctx, job); err != nil {
							b.Error(err)
						}
					})
				}
				callers.Wait()
			}
			b.ReportMetric(float64(cputime.Process()-start)/float64(b.N), "cpu-ns/op")
		})
	}
}
