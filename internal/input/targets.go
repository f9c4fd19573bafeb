package input

import (
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/plural"
)

// Target is a speaker that a voice is to be adapted to.
type Target struct {
	Speaker string
	Input   *Input // with their speech alone, and no test corpus
	// TestSpeaker is their name in the test corpus. It is empty if they are not scored.
	TestSpeaker string
}

// Targets lists the speakers of in.Adapt, less those that test.select leaves out. Without it there are none.
func (in *Input) Targets() ([]Target, error) {
	if in.Adapt == nil {
		return nil, nil
	}
	if backend := in.Recipe.Backend; !backend.Get().Traits().Adaptable {
		return nil, Badf("--adapt moves an HSMM's Gaussians, and cannot adapt backend=%s; "+
			"set backend=hsmm, or leave out --adapt", backend)
	}
	targets, err := in.Adapt.AsTargets(in.Test)
	return slices.DeleteFunc(targets, func(t Target) bool {
		return t.TestSpeaker == "" && in.Test != nil && slices.Contains(in.Test.Speakers(), t.Speaker)
	}), err
}

// AsTargets lists the input's own speakers. Every speaker that is to be scored in test, which may be nil,
// must be one of them. Two corpora of one speaker each are taken for the same, whatever their folders' names.
func (in *Input) AsTargets(test *Input) (targets []Target, _ error) {
	var unmatched []string
	if test != nil {
		unmatched = slices.Clone(test.ScoredSpeakers())
	}
	for _, speaker := range in.Corpus.Speakers {
		own := *in
		own.Corpus, own.Test, own.Adapt = new(*in.Corpus), nil, nil
		own.Corpus.Speakers = []corpus.Speaker{speaker}
		target := Target{Speaker: speaker.Name, Input: &own}
		at := slices.Index(unmatched, speaker.Name)
		if test != nil && len(in.Corpus.Speakers) == 1 && len(test.Corpus.Speakers) == 1 {
			at = 0
		}
		if at >= 0 {
			target.TestSpeaker = unmatched[at]
			unmatched = slices.Delete(unmatched, at, at+1)
		}
		targets = append(targets, target)
	}
	if len(unmatched) > 0 {
		return nil, Badf("%s has no speech to adapt to for these speakers of %s: %s; add some, "+
			"or leave them out, as with --set 'test.select=speaker!=%s'. Its own speakers are %s",
			in.Location, test.Location, plural.List(unmatched), strings.Join(unmatched, "|"), plural.List(in.Speakers()))
	}
	return targets, nil
}

// Speakers lists the names of the corpus's.
func (in *Input) Speakers() (names []string) {
	for _, speaker := range in.Corpus.Speakers {
		names = append(names, speaker.Name)
	}
	return names
}
