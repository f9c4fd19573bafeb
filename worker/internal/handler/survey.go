package handler

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/text/tone"
)

// maxFlatStartSeconds is the seconds of untimed speech in which a flat start still finds the phones.
const maxFlatStartSeconds = 30

// survey notes what a shard's labels hold, and what is odd about them.
type survey struct {
	*protocol.TranscribeResult
	labeller *shard.Labeller
	tones    tone.System
	probe    *tone.Probe
	asked    map[string]bool // of each phone, whether a question tells it from an unknown one
	differs  map[string]bool // the CQS that have been reported
}

func newSurvey(labeller *shard.Labeller, tones tone.System, into *protocol.TranscribeResult) *survey {
	s := &survey{
		TranscribeResult: into, labeller: labeller, tones: tones, asked: map[string]bool{}, differs: map[string]bool{},
	}
	s.Coverage = protocol.NewCoverage()
	if tones.Tonal() {
		s.probe = tone.NewProbe(tones, labeller.Questions)
		s.ToneQuestions = s.probe.Tonal
	}
	return s
}

func (s *survey) add(item int, entry shard.Entry, labels label.Sequence, frames int) {
	if !entry.Timed {
		s.Untimed++
		if seconds := float64(frames) * s.labeller.FrameSeconds; seconds > maxFlatStartSeconds {
			s.warn(item, 0, "its %.0f s of speech have no times, and a flat start may not find the phones in so much; "+
				"cut it into sentences, or give the labels times", seconds)
		}
	}
	s.Unanswered += shard.CountTokens(entry.Tokens, s.Phones)
	s.Example = max(s.Example, labels.Labels[0].Context)
	strange := map[string]bool{}
	for i, token := range entry.Tokens {
		l := labels.Labels[i]
		s.Matched = s.Matched.Or(token.Answers)
		if token.Tone > 0 && (token.Opens || s.tones.Syllable == "") {
			s.Tones[s.tones.Names[token.Tone-1]]++
		}
		// A user's question may ask about a tone and something else at once.
		if s.probe != nil && (s.labeller.Language == nil || !s.probe.Complete()) {
			s.probe.Add(l.Context)
		}
		if entry.Text == "" && !strange[token.Phone] && !s.isAsked(l.Context, token.Answers) {
			strange[token.Phone] = true
			s.warn(item, l.Line, "no question asks about the phone %q, so trees cannot tell it from others; "+
				"correct it, or add it to the questions", token.Phone)
		}
		for _, d := range s.labeller.Questions.Differences(l.Context, token.Answers) {
			if !s.differs[d.Name] {
				s.differs[d.Name] = true
				s.warn(item, l.Line, "%v", d)
			}
		}
	}
}

// isAsked puts a phone that nobody has in the label's centre, and sees whether an answer changes.
func (s *survey) isAsked(context string, answers question.Answers) bool {
	phone := label.Phone(context)
	if !s.asked[phone] {
		others := make(question.Answers, len(answers))
		s.labeller.Questions.Answer(strings.Replace(context, "-"+phone+"+", "-\x01+", 1), others)
		s.asked[phone] = !slices.Equal(answers, others)
	}
	return s.asked[phone]
}

func (s *survey) warn(item, line int, format string, args ...any) {
	s.Warnings = append(s.Warnings, protocol.Problem{Item: item, Line: line, Reason: fmt.Sprintf(format, args...)})
}
