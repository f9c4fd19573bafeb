package handler

import (
	"errors"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

// speech is the utterances of some parts, with their alignments.
type speech struct {
	utterances     []acoustic.Utterance
	transforms     []*hsmm.Transform   // one for each utterance; nil without one
	transcripts    []*shard.Transcript // one for each part; other jobs share them
	alignments     []hsmm.Alignment
	aligned        bool // whether a failed alignment means a skipped utterance
	frames, tokens int
}

var (
	errNoSpeech = errors.New("it names no speech")
	errNoTimes  = errors.New("its speech has neither times nor an alignment")
)

func readSpeech(t *task.Task, source acoustic.Batch) (*speech, error) {
	if len(source.Parts) == 0 {
		return nil, errNoSpeech
	}
	s := &speech{aligned: !source.Alignment.IsZero()}
	for _, part := range source.Parts {
		if err := s.readPart(t, part); err != nil {
			return nil, err
		}
	}
	for _, u := range s.utterances {
		s.frames += u.Frames
		s.tokens += len(u.Tokens)
	}
	s.alignments = make([]hsmm.Alignment, len(s.utterances))
	if !s.aligned {
		return s, nil
	}
	all, err := rpc.Cached(t, source.Alignment, hsmm.DecodeAlignments)
	if err != nil {
		return nil, err
	}
	errOther := errors.New("the alignment belongs to another batch")
	if source.First < 0 || source.First > len(all) || copy(s.alignments, all[source.First:]) < len(s.utterances) {
		return nil, errOther
	}
	for i, a := range s.alignments {
		if !a.Failed() && len(a.Ends) != hsmm.States*len(s.utterances[i].Tokens) {
			return nil, errOther
		}
	}
	return s, nil
}

// readAlignedSpeech is readSpeech for a job that needs an alignment.
func readAlignedSpeech(t *task.Task, source acoustic.Batch) (*speech, error) {
	if source.Alignment.IsZero() {
		return nil, errNoTimes
	}
	return readSpeech(t, source)
}

// readTimedSpeech is readSpeech for a job that needs the times of phones.
func readTimedSpeech(t *task.Task, source acoustic.Batch) (*speech, error) {
	s, err := readSpeech(t, source)
	if err == nil && !s.timed() {
		return nil, errNoTimes
	}
	return s, err
}

func (s *speech) readPart(t *task.Task, part acoustic.BatchPart) error {
	var features *shard.Shard
	var err error
	if part.Uncached {
		features, err = task.Read(t, part.Shard, shard.Decode)
	} else {
		features, err = rpc.Cached(t, part.Shard, shard.Decode)
	}
	if err != nil {
		return err
	}
	transcript, err := rpc.Cached(t, part.Transcript, shard.DecodeTranscript)
	if err != nil {
		return err
	}
	utterances, err := transcript.Utterances(features, part.Speaker)
	var transform *hsmm.Transform
	if err == nil && !part.Transform.IsZero() {
		transform, err = rpc.Cached(t, part.Transform, hsmm.DecodeTransform)
	}
	for range utterances {
		s.transforms = append(s.transforms, transform)
	}
	s.utterances = append(s.utterances, utterances...)
	s.transcripts = append(s.transcripts, transcript)
	return err
}

// transformed returns an utterance with its speaker's transform.
func (s *speech) transformed(i int) *hsmm.Utterance {
	return &hsmm.Utterance{Utterance: s.utterances[i], Transform: s.transforms[i]}
}

// each calls f on the utterances that no earlier pass has skipped, until the job is cancelled.
func (s *speech) each(t *task.Task, f func(i int, u *acoustic.Utterance, previous hsmm.Alignment)) error {
	for i := range s.utterances {
		if err := t.Context().Err(); err != nil {
			return err
		}
		if !s.aligned || !s.alignments[i].Failed() {
			f(i, &s.utterances[i], s.alignments[i])
		}
	}
	return nil
}

// untilError is each for work that can fail.
func (s *speech) untilError(t *task.Task, f func(i int, u *acoustic.Utterance, a hsmm.Alignment) error) (err error) {
	cancelled := s.each(t, func(i int, u *acoustic.Utterance, a hsmm.Alignment) {
		if err == nil {
			err = f(i, u, a)
		}
	})
	return errors.Join(err, cancelled)
}

// timed reports whether all phones have times, from an alignment or from their labels.
func (s *speech) timed() bool {
	return s.aligned || !slices.ContainsFunc(s.utterances, func(u acoustic.Utterance) bool { return !u.Timed })
}

// eachPart calls f on the speech of each part, which lives only during that call.
func eachPart(t *task.Task, source acoustic.Batch, f func(part int, s *speech) error) error {
	if len(source.Parts) == 0 {
		return errNoSpeech
	}
	release, first := t.Scope(), source.First
	for p := range source.Parts {
		s, err := readSpeech(t, acoustic.Batch{Parts: source.Parts[p : p+1], Alignment: source.Alignment, First: first})
		if err != nil {
			return err
		}
		first += len(s.utterances)
		if err := f(p, s); err != nil {
			return err
		}
		release()
	}
	return nil
}
