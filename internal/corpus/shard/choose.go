package shard

import (
	"errors"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/language"
)

// maxWordShift is how far a word may move from its last alignment, in frames.
const maxWordShift = 200

// Pauses says how silences are taken.
type Pauses struct {
	// MinFrames is the shortest pause. A shorter silence is part of a phone, such as the closure of a stop.
	MinFrames int `json:"min_pause"`
	// SkipSilence is as in hsmm.Search.
	SkipSilence bool `json:"skip_silence,omitempty"`
}

// Choose finds the pauses in an entry's recording u, and how each word of its
// sentence was said. It returns the entry and its alignment as they then are, or
// as they were if it finds no path.
func (l *Labeller) Choose(
	s *hsmm.Scorer, u *hsmm.Utterance, e Entry, sentence *language.Sentence, previous hsmm.Alignment, pauses Pauses,
) (Entry, hsmm.Alignment, error) {
	var cuts hsmm.Cuts
	if pauses.SkipSilence {
		u, cuts = hsmm.CutSilences(u)
	}
	slots, err := l.slots(s.Model(), sentence, e, cuts.Shorten(previous).PhoneEnds())
	if err != nil {
		return e, previous, err
	}
	for {
		chosen, path, noPath := hsmm.Choose(s, u, slots)
		if noPath != nil {
			return e, previous, nil
		}
		if forbidShortPauses(slots, chosen, path.PhoneEnds(), pauses.MinFrames) {
			continue
		}
		choices := make([]language.Choice, len(e.Choices))
		for w := range choices {
			choices[w] = language.Choice{Pronunciation: chosen[2*w+1], Pause: chosen[2*w+2] == 1}
		}
		if !slices.Equal(choices, e.Choices) {
			e.Choices = choices
			e.Tokens, err = l.tokens(l.Language.Labels(sentence, choices))
		}
		return e, cuts.Restore(path), err
	}
}

// slots lays out silence, the first word, a possible pause, the next word and so
// on, and silence. Word w is slot 2w+1.
func (l *Labeller) slots(m *hsmm.Model, sentence *language.Sentence, e Entry, phoneEnds []int) ([]hsmm.Slot, error) {
	slots := make([]hsmm.Slot, 2*len(sentence.Words)+1)
	bounds := slotBounds(sentence, e.Choices)
	if bounds[len(slots)] != len(e.Tokens) || len(phoneEnds) != len(e.Tokens) {
		return nil, errors.New("an entry's words, phones and alignment do not agree")
	}
	starts := append([]int{0}, phoneEnds...)
	for i := range slots {
		slots[i].From = max(0, starts[bounds[i]]-maxWordShift)
		slots[i].To = min(starts[len(phoneEnds)], starts[bounds[i+1]]+maxWordShift)
	}

	// Option n takes its context from the sentence in which every word takes its option n.
	add := func(choices []language.Choice, wanted func(slot int) bool) error {
		tokens, err := l.tokensFor(m, l.Language.Labels(sentence, choices))
		bounds := slotBounds(sentence, choices)
		for i := range slots {
			if err == nil && wanted(i) {
				slots[i].Options = append(slots[i].Options, hsmm.Option{Tokens: tokens[bounds[i]:bounds[i+1]]})
			}
		}
		return err
	}
	choices := slices.Clone(e.Choices)
	for option := 0; ; option++ {
		has := func(slot int) bool { return slot%2 == 1 && option < len(sentence.Words[slot/2].Pronunciations) }
		wanted := false
		for w := range choices {
			if has(2*w + 1) {
				choices[w].Pronunciation, wanted = option, true
			}
		}
		if !wanted {
			break
		}
		if err := add(choices, has); err != nil {
			return nil, err
		}
	}
	for w := range len(choices) - 1 {
		choices[w] = language.Choice{Pronunciation: e.Choices[w].Pronunciation, Pause: true}
		slots[2*w+2].Options = []hsmm.Option{{}}
	}
	return slots, add(choices, func(slot int) bool { return slot%2 == 0 })
}

// tokensFor skips the answers if the model has only monophones.
func (l *Labeller) tokensFor(m *hsmm.Model, labels label.Sequence) ([]acoustic.Token, error) {
	if m.Questions > 0 {
		return l.tokens(labels)
	}
	tokens := make([]acoustic.Token, len(labels.Labels))
	for i, line := range labels.Labels {
		tokens[i].Phone = l.monophone(label.Phone(line.Context))
	}
	return tokens, nil
}

// Word is a word of a transcript, with its labels from First to End-1.
type Word struct {
	Text       string
	First, End int
}

// Words places the words of a sentence among the labels that some choices give.
func Words(sentence *language.Sentence, choices []language.Choice) (words []Word) {
	bounds := slotBounds(sentence, choices)
	for w, word := range sentence.Words {
		words = append(words, Word{word.Text, bounds[2*w+1], bounds[2*w+2]})
	}
	return words
}

// slotBounds returns the first label of each slot, and then the number of labels.
func slotBounds(sentence *language.Sentence, choices []language.Choice) []int {
	bounds, labels := []int{0, 1}, 1
	for w, choice := range choices {
		for _, syllable := range sentence.Words[w].Pronunciations[choice.Pronunciation] {
			labels += len(syllable.Phones)
		}
		bounds = append(bounds, labels)
		if choice.Pause || w == len(choices)-1 {
			labels++
		}
		bounds = append(bounds, labels)
	}
	return bounds
}

// forbidShortPauses takes away the pauses that came out too short, and reports whether there were any.
func forbidShortPauses(slots []hsmm.Slot, chosen, phoneEnds []int, minPause int) (found bool) {
	token := 0
	for i, option := range chosen {
		phones := len(slots[i].Options[option].Tokens)
		if i%2 == 0 && option == 1 && phoneEnds[token]-phoneEnds[token-1] < minPause {
			slots[i].Options = slots[i].Options[:1]
			found = true
		}
		token += phones
	}
	return found
}
