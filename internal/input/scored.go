package input

import (
	"context"
	"slices"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
)

// LoadForScoring is LoadWithVoice for a command whose one corpus is a test corpus.
func (r *Reader) LoadForScoring(ctx context.Context, s Sources) (*Input, *model.Voice, error) {
	in, v, err := r.LoadWithVoice(ctx, s)
	if err != nil {
		return nil, nil, err
	}
	return in, v, in.selectScored(in.Recipe.TestSelection())
}

// selectScored chooses what is scored of a test corpus. Speakers that are left out altogether
// stay in the corpus, since the reference times phones better with more speech.
func (in *Input) selectScored(conditions []string) error {
	chosen := *in.Corpus
	if err := chosen.Select(conditions); err != nil {
		return Badf("test.select, in %s: %w", in.Location, err)
	}
	in.Selection, in.scored = conditions, nil
	in.Corpus.Speakers = slices.Clone(in.Corpus.Speakers)
	for _, speaker := range chosen.Speakers {
		at := slices.IndexFunc(in.Corpus.Speakers, func(s corpus.Speaker) bool { return s.Name == speaker.Name })
		in.Corpus.Speakers[at] = speaker
		in.scored = append(in.scored, speaker.Name)
	}
	return nil
}

// ScoredSpeakers lists those of a test corpus that test.select chooses.
func (in *Input) ScoredSpeakers() []string {
	if in.scored == nil {
		return in.Speakers()
	}
	return in.scored
}

// ScoredAudio lists the recordings of those speakers, in order.
func (in *Input) ScoredAudio() (paths []string) {
	scored := in.ScoredSpeakers()
	for _, speaker := range in.Corpus.Speakers {
		for i := 0; i < len(speaker.Utterances) && slices.Contains(scored, speaker.Name); i++ {
			paths = append(paths, speaker.Utterances[i].Audio)
		}
	}
	slices.Sort(paths)
	return paths
}
