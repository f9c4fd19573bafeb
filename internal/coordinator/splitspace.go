package coordinator

import (
	"context"

	"github.com/tutti-speech/tutti/internal/prosody/gplvm"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// splitSpace is a gplvm.Mapper with a job for each shard. An evaluation takes two round
// trips. Its objects are deleted when the next begins, or a fit would leave gigabytes.
type splitSpace struct {
	*run
	ctx        context.Context
	evaluation *stage // holds the objects and records of the last
	shards     []store.Hash
}

func (s *splitSpace) forget() {
	if s.evaluation != nil {
		stageOf(s.ctx).absorb(s.evaluation)
	}
}

func (s *splitSpace) within() context.Context {
	return withStage(s.ctx, s.evaluation)
}

func (s *splitSpace) Accumulate(shards []*gplvm.Shard) ([]*gplvm.Sums, error) {
	s.forget()
	s.evaluation = s.newStage()
	s.shards = make([]store.Hash, len(shards))
	return each(s.within(), s.run, shards, func(ctx context.Context, i int, shard *gplvm.Shard) (_ *gplvm.Sums, err error) {
		if s.shards[i], err = s.put(ctx, shard.Encode); err != nil {
			return nil, err
		}
		return fetch(ctx, s.run, protocol.SumLatents, s.shards[i], gplvm.DecodeSums)
	})
}

func (s *splitSpace) Differentiate(_ []*gplvm.Shard, a *gplvm.Adjoints) ([]*gplvm.Gradient, error) {
	adjoints, err := s.put(s.within(), a.Encode)
	if err != nil {
		return nil, err
	}
	return each(s.within(), s.run, s.shards, func(ctx context.Context, _ int, shard store.Hash) (*gplvm.Gradient, error) {
		return fetch(ctx, s.run, protocol.DifferentiateLatents, protocol.DifferentiateArgs{Shard: shard, Adjoints: adjoints}, gplvm.DecodeGradient)
	})
}
