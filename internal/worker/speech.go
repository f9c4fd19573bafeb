package worker

import (
	"errors"

	"github.com/tutti-speech/tutti/internal/jobs"
	"github.com/tutti-speech/tutti/internal/speech/hsmm"
	"github.com/tutti-speech/tutti/internal/speech/shard"
)

// speech is the utterances of some parts, with their alignments.
type speech struct {
	utterances     []hsmm.Utterance
	alignments     []hsmm.Alignment
	aligned        bool // whether a failed alignment means a skipped utterance
	frames, tokens int
}

var errNoSpeech = errors.New("it names no speech")

func readSpeech(t *task, source jobs.Aligned) (*speech, error) {
	if len(source.Parts) == 0 {
		return nil, errNoSpeech
	}
	s := &speech{aligned: !source.Alignment.IsZero()}
	for _, part := range source.Parts {
		utterances, err := readPart(t, part)
		if err != nil {
			return nil, err
		}
		s.utterances = append(s.utterances, utterances...)
	}
	for _, u := range s.utterances {
		s.frames, s.tokens = s.frames+u.Frames, s.tokens+len(u.Tokens)
	}
	s.alignments = make([]hsmm.Alignment, len(s.utterances))
	if !s.aligned {
		return s, nil
	}
	all, err := share(t, source.Alignment, hsmm.DecodeAlignments)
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

func readPart(t *task, part jobs.Part) ([]hsmm.Utterance, error) {
	fetch := share[*shard.Shard]
	if part.Uncached {
		fetch = read[*shard.Shard]
	}
	features, err := fetch(t, part.Shard, shard.Decode)
	if err != nil {
		return nil, err
	}
	transcript, err := share(t, part.Transcript, shard.DecodeTranscript)
	if err != nil {
		return nil, err
	}
	utterances, err := transcript.Utterances(features, part.Speaker)
	if err != nil || part.Transform.IsZero() {
		return utterances, err
	}
	transform, err := share(t, part.Transform, hsmm.DecodeTransform)
	for i := range utterances {
		utterances[i].Transform = transform
	}
	return utterances, err
}

// each calls f on the utterances that no earlier pass has skipped, until the job is cancelled.
func (s *speech) each(t *task, f func(i int, u *hsmm.Utterance, previous hsmm.Alignment)) error {
	for i := range s.utterances {
		if err := t.ctx.Err(); err != nil {
			return err
		}
		if !s.aligned || !s.alignments[i].Failed() {
			f(i, &s.utterances[i], s.alignments[i])
		}
	}
	return nil
}
