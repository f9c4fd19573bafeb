package tone

import (
	"fmt"
	"math/bits"
	"strings"

	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// Finder reads the tones of labels, exactly as a tree's questions do. It is safe
// for concurrent use.
type Finder struct {
	system    System
	questions *question.Set // one for each tone, then System.Syllable
}

// NewFinder returns a finder for a system with tones.
func NewFinder(s System) (*Finder, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	var questions []question.Question
	for _, tone := range s.groups(Simple) {
		questions = append(questions, toneQuestion("Has", s.Current, tone))
	}
	if s.Syllable != "" {
		questions = append(questions, question.Question{Name: "Opens", Patterns: []string{s.Syllable}})
	}
	set, err := question.NewSet(questions)
	return &Finder{s, set}, err
}

// Find returns a label's tone, counting System.Names from 1, and whether the
// label opens a syllable. A pause has the tone 0, whatever its label says.
func (f *Finder) Find(context string) (tone int, opens bool, err error) {
	if label.IsPause(label.Phone(context)) {
		return 0, false, nil
	}
	var answers [1]uint64
	f.questions.Answer(context, answers[:])
	names := f.system.Names
	switch matches := answers[0] & (1<<len(names) - 1); bits.OnesCount64(matches) {
	case 0:
		return 0, false, fmt.Errorf("the pattern %s finds none of the tones %s in this label; "+
			"correct tones.pattern or tones.names", f.system.Current, strings.Join(names, " "))
	case 1:
		return bits.Len64(matches), answers[0]>>len(names) != 0, nil
	}
	return 0, false, fmt.Errorf("the pattern %s finds several tones in this label; "+
		"give tones.pattern more of what stands around the tone", f.system.Current)
}
