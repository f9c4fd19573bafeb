package shard

import (
	"errors"
	"math"
	"strings"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/text/tone"
	"github.com/tutti-speech/tutti/internal/textfile"
)

// Labeller turns label files and transcripts into entries.
type Labeller struct {
	Questions    *question.Set
	Language     *language.Language // nil takes label files only
	Tones        *tone.Finder       // nil without tones
	FrameSeconds float64
	// Codewords, unless nil, completes labels that lack its fields, and needs Tones.
	// Without it, labels lose any that they carry.
	Codewords codeword.Predictor
}

// Read returns the labels of a label file, a TextGrid or a transcript, which it
// tells apart by their text. If it read words, it also returns the choices that
// the labels were made with. Errors name no file.
func (l *Labeller) Read(text string) (label.Sequence, []language.Choice, error) {
	if l.Language == nil || label.FullContext(text) || label.IsMLF(text) {
		labels, err := label.Parse("", text)
		return labels, nil, err
	}
	sentence, err := l.sentence(text)
	if err != nil {
		return label.Sequence{}, nil, err
	}
	choices := sentence.Default()
	return l.Language.Labels(sentence, choices), choices, nil
}

func (l *Labeller) sentence(text string) (*language.Sentence, error) {
	if !label.IsTextGrid(text) {
		return l.Language.Read(text)
	}
	words, err := label.Words("", text)
	if err != nil {
		return nil, err
	}
	sentence, err := l.Language.Read(joinWords(words))
	trace := func(line *int) {
		if 0 < *line && *line <= len(words) {
			*line = words[*line-1].Line
		}
	}
	if fault, ok := errors.AsType[*textfile.Error](err); ok {
		trace(&fault.Line)
	} else if unknown, ok := errors.AsType[*language.UnknownError](err); ok {
		trace(&unknown.Line)
	}
	return sentence, err
}

// Said returns the transcript in a text for which Read gave choices: the words
// of a TextGrid, or else the text itself. It is what Entry.Text holds.
func Said(text string) string {
	if !label.IsTextGrid(text) {
		return text
	}
	words, _ := label.Words("", text) // Read has reported any fault
	return joinWords(words)
}

// joinWords gives each interval a line. A line end reads as a space, and an
// error's line number then identifies the interval.
func joinWords(words []label.Label) string {
	texts := make([]string, len(words))
	for i, word := range words {
		texts[i] = strings.ReplaceAll(word.Context, "\n", " ")
	}
	return strings.Join(texts, "\n")
}

// Entry answers the questions about a recording's labels, and checks that they
// fit its frames. The last label is made to end with the audio. Zero frames stand
// for unusable audio: the lengths then go unchecked, and the entry is not for
// training. A fault is a *textfile.Error without a file's name.
func (l *Labeller) Entry(recording, frames int, labels label.Sequence) (Entry, error) {
	if frames > 0 {
		if err := l.checkLength(labels, frames); err != nil {
			return Entry{}, err
		}
	}
	ends, err := phoneEnds(labels.Labels)
	if err != nil {
		return Entry{}, err
	}
	tokens, err := l.tokens(labels)
	if err != nil {
		return Entry{}, err
	}
	if labels.Timed {
		for i, end := range ends {
			tokens[i].End = min(int(math.Round(end/l.FrameSeconds)), frames)
		}
		tokens[len(tokens)-1].End = frames
	}
	return Entry{Recording: recording, Timed: labels.Timed, Tokens: tokens}, nil
}

func (l *Labeller) tokens(labels label.Sequence) (tokens []acoustic.Token, err error) {
	if l.Codewords == nil {
		labels = codeword.Strip(labels)
	} else if labels, err = codeword.Complete(labels, l.Tones, l.Questions, l.Codewords); err != nil {
		return nil, err
	}
	if tokens, err = codeword.Tokens(labels, l.Tones); err != nil {
		return nil, err
	}
	words := l.Questions.Words()
	answers := make([]uint64, words*len(tokens))
	for i, line := range labels.Labels {
		token := &tokens[i]
		token.Phone = l.monophone(token.Phone)
		token.Answers = answers[i*words:][:words]
		l.Questions.Answer(line.Context, token.Answers)
	}
	return tokens, nil
}

// monophone gives pauses the model of the silence around sentences, which has
// data before any pause has been found.
func (l *Labeller) monophone(phone string) string {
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
