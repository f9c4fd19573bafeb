package shard

import (
	"errors"
	"math"

	"github.com/tutti-speech/tutti/internal/textfile"
	"github.com/tutti-speech/tutti/pkg/hsmm"
	"github.com/tutti-speech/tutti/pkg/label"
	"github.com/tutti-speech/tutti/pkg/language"
	"github.com/tutti-speech/tutti/pkg/question"
	"github.com/tutti-speech/tutti/pkg/tone"
)

// Labeller turns label files and transcripts into entries.
type Labeller struct {
	Questions    *question.Set
	Language     *language.Language // nil takes label files only
	Tones        *tone.Finder       // nil without tones
	FrameSeconds float64
}

// Read returns the labels of a file's text. If that is a transcript, it also
// returns the choices that they were made with. Errors name no file.
func (l *Labeller) Read(text string) (label.Sequence, []language.Choice, error) {
	if l.Language == nil || label.FullContext(text) {
		labels, err := label.Parse("", text)
		return labels, nil, err
	}
	sentence, err := l.Language.Read(text)
	if err != nil {
		return label.Sequence{}, nil, err
	}
	choices := sentence.Default()
	return l.Language.Labels(sentence, choices), choices, nil
}

const (
	// overshootSeconds is how far labels may run past the end of their audio.
	overshootSeconds = 0.1
	// Beyond a few seconds of silence, no speech is slower than this a phone. Such
	// labels must go before the even split, whose durations would make room for them.
	silenceSeconds, slowestSeconds = 5, 2
)

// Entry answers the questions about a recording's labels, and checks that they
// fit its frames. A fault is a *textfile.Error without a file's name.
func (l *Labeller) Entry(recording, frames int, labels label.Sequence) (Entry, error) {
	last, seconds := labels.Labels[len(labels.Labels)-1], float64(frames)*l.FrameSeconds
	if end := float64(last.End) * label.Unit; end > seconds+overshootSeconds {
		return Entry{}, textfile.Errorf("", last.Line, "the labels end at %.2f s and the audio at %.2f s; check that they belong together, and that times are in units of 100 ns", end, seconds)
	}
	if need := hsmm.States * len(labels.Labels); frames < need {
		return Entry{}, textfile.Errorf("", 0, "%d phones need at least %.2f s, and the audio lasts %.2f s; check that they belong together", len(labels.Labels), float64(need)*l.FrameSeconds, seconds)
	}
	if seconds > float64(silenceSeconds+slowestSeconds*len(labels.Labels)) {
		return Entry{}, textfile.Errorf("", 0, "%d phones cannot fill %.2f s of audio; check that they belong together, or cut long silences", len(labels.Labels), seconds)
	}
	tokens, err := l.tokens(labels)
	for i := range tokens {
		tokens[i].End = min(int(math.Round(float64(labels.Labels[i].End)*label.Unit/l.FrameSeconds)), frames)
	}
	return Entry{Recording: recording, Timed: labels.Timed, Tokens: tokens}, err
}

func (l *Labeller) tokens(labels label.Sequence) ([]hsmm.Token, error) {
	tokens, words := make([]hsmm.Token, len(labels.Labels)), l.Questions.Words()
	answers := make([]uint64, words*len(tokens))
	for i, line := range labels.Labels {
		token := &tokens[i]
		token.Phone, token.Answers = l.phone(line.Context), answers[i*words:][:words]
		l.Questions.Answer(line.Context, token.Answers)
		if l.Tones != nil {
			found, opens, err := l.Tones.Find(line.Context)
			if err != nil {
				return nil, textfile.Errorf("", line.Line, "%v", err)
			}
			token.Tone, token.Opens = uint8(found), opens
		}
	}
	return tokens, nil
}

// phone gives pauses the monophone of the silence around sentences, which has
// data before any pause has been found.
func (l *Labeller) phone(context string) string {
	phone := label.Phone(context)
	if l.Language != nil && phone == language.Pause {
		return language.Silence
	}
	return phone
}

// Sentence returns the words of an entry that was made from a transcript.
func (l *Labeller) Sentence(e Entry) (*language.Sentence, error) {
	errOther := errors.New("the transcript was read with another language or lexicon")
	if l.Language == nil {
		return nil, errOther
	}
	sentence, err := l.Language.Read(e.Text)
	if err != nil || len(sentence.Words) != len(e.Choices) {
		return nil, errOther
	}
	for i, choice := range e.Choices {
		if choice.Pronunciation >= len(sentence.Words[i].Pronunciations) {
			return nil, errOther
		}
	}
	return sentence, nil
}
