package gp

import (
	"errors"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/wire"
)

// The tiers. Each divides an utterance into units, and a pause is a unit of all.
const (
	phoneTier = iota
	syllableTier
	wordTier
	phraseTier
	tiers
)

// A phone's mark has a bit for each tier in which it opens a unit, and these two.
const (
	opensUtterance = 1 << (tiers + iota)
	isPause
	opensAll = 1<<tiers - 1
)

const (
	stressSize     = 3
	maxPhoneFrames = 1 << 24 // frames
	maxWords       = 1 << 12 // of answers; five times what a question file may need
	maxOutputs     = 1 << 10
)

// Script is the phones of some utterances, with their contexts and lengths.
type Script struct {
	openers Openers
	words   int // in one phone's answers
	answers []uint64
	lengths []int32
	marks   []uint8
	tones   []uint8
	stress  []float32 // empty, or stressSize values a phone

	starts []int          // the first frame of each phone, and then the end
	unitOf [tiers][]int32 // each phone's unit
	firsts [tiers][]int32 // each unit's first phone, and then the end
}

// NewScript returns an empty script, for tokens that answer that many questions.
func NewScript(questions int, openers Openers) (*Script, error) {
	if questions < 1 || questions > 64*maxWords ||
		!numeric.Within([]int{openers.Syllable, openers.Word}, -1, questions-1) {
		return nil, errors.New("the questions of a script are out of range")
	}
	return &Script{openers: openers, words: (questions + 63) / 64}, nil
}

// Phones returns the number of phones.
func (s *Script) Phones() int { return len(s.marks) }

// Add appends an utterance whose phones end at the given frames.
func (s *Script) Add(tokens []acoustic.Token, ends []int) {
	first, start := s.Phones(), 0
	for i, token := range tokens {
		s.answers = append(s.answers, make([]uint64, s.words)...)
		answers := s.answersOf(int32(first + i))
		copy(answers, token.Answers)
		opens := func(q int) bool { return q >= 0 && answers.Yes(q) }
		var mark uint8
		switch {
		case i == 0:
			mark = opensAll | opensUtterance
		case label.IsPause(token.Phone) || label.IsPause(tokens[i-1].Phone):
			mark = opensAll
		case !token.Opens && !opens(s.openers.Syllable) && (s.openers.Syllable >= 0 || token.Tone > 0):
			mark = 1 << phoneTier
		case s.openers.Word >= 0 && !opens(s.openers.Word):
			mark = 1<<phoneTier | 1<<syllableTier
		default:
			mark = opensAll &^ (1 << phraseTier)
		}
		if label.IsPause(token.Phone) {
			mark |= isPause
		}
		s.marks = append(s.marks, mark)
		s.tones = append(s.tones, token.Tone)
		s.lengths = append(s.lengths, int32(min(max(ends[i]-start, 1), maxPhoneFrames)))
		start = ends[i]
		if len(token.Stress) == stressSize {
			s.stress = append(s.stress, make([]float32, stressSize*(first+i)-len(s.stress))...)
			s.stress = append(s.stress, token.Stress...)
		}
	}
	if len(s.stress) > 0 {
		s.stress = append(s.stress, make([]float32, stressSize*s.Phones()-len(s.stress))...)
	}
	s.index(first)
}

// index extends the derived tables to the phones from first on.
func (s *Script) index(first int) {
	if first == 0 {
		s.starts = []int{0}
	}
	for _, length := range s.lengths[first:] {
		s.starts = append(s.starts, s.starts[len(s.starts)-1]+int(length))
	}
	for t := range tiers {
		firsts := s.firsts[t][:max(len(s.firsts[t])-1, 0)]
		for phone := first; phone < s.Phones(); phone++ {
			if s.marks[phone]&(1<<t) != 0 {
				firsts = append(firsts, int32(phone))
			}
			s.unitOf[t] = append(s.unitOf[t], int32(len(firsts)-1))
		}
		s.firsts[t] = append(firsts, int32(s.Phones()))
	}
}

func (s *Script) answersOf(phone int32) question.Answers {
	return s.answers[int(phone)*s.words:][:s.words]
}

func (s *Script) pause(phone int32) bool { return s.marks[phone]&isPause != 0 }

// stressOf returns nil for a phone outside a syllable with a tone.
func (s *Script) stressOf(phone int32) []float32 {
	if len(s.stress) == 0 || s.tones[phone] == 0 {
		return nil
	}
	return s.stress[stressSize*phone:][:stressSize]
}

// distinctTiers leaves out those whose units are the same as in the tier below.
func (s *Script) distinctTiers() []uint8 {
	used := []uint8{phoneTier}
	for t := syllableTier; t < tiers; t++ {
		if len(s.firsts[t]) < len(s.firsts[t-1]) {
			used = append(used, uint8(t))
		}
	}
	return used
}

var scriptFormat = wire.Format{Name: "script", Magic: "TUTTIscr", Version: 1}

// Encode returns the stored form.
func (s *Script) Encode() []byte {
	w := scriptFormat.NewWriter(8*len(s.answers) + 24*s.Phones())
	w.Int(s.words)
	w.Int(s.openers.Syllable)
	w.Int(s.openers.Word)
	wire.PutSlice(w, s.answers)
	wire.PutSlice(w, s.lengths)
	wire.PutSlice(w, s.marks)
	wire.PutSlice(w, s.tones)
	wire.PutSlice(w, s.stress)
	return w.Bytes()
}

// DecodeScript reads what Encode wrote. The script shares data's memory.
func DecodeScript(data []byte) (*Script, error) {
	r := scriptFormat.NewReader(data)
	s := &Script{words: r.IntIn(1, maxWords)}
	s.openers = Openers{r.IntIn(-1, 64*s.words-1), r.IntIn(-1, 64*s.words-1)}
	s.answers = wire.Slice[uint64](r)
	s.lengths = wire.Slice[int32](r)
	s.marks = wire.Slice[uint8](r)
	s.tones = wire.Slice[uint8](r)
	s.stress = wire.Slice[float32](r)
	n := s.Phones()
	r.Check(n > 0 && len(s.answers) == n*s.words && len(s.lengths) == n && len(s.tones) == n &&
		(len(s.stress) == 0 || len(s.stress) == stressSize*n), "its lists differ in length")
	r.Check(n > 0 && s.marks[0]&opensUtterance != 0 && !slices.ContainsFunc(s.marks, func(mark uint8) bool {
		return mark&(1<<phoneTier) == 0 || mark&opensUtterance != 0 && mark&opensAll != opensAll
	}), "its units are malformed")
	r.Check(numeric.Within(s.lengths, 1, maxPhoneFrames) && numeric.Bounded(maxMagnitude, s.stress...),
		"a number is out of range")
	if err := r.Close(); err != nil {
		return nil, err
	}
	s.index(0)
	return s, nil
}

// maxMagnitude bounds stored numbers, so that no sum of their products overflows.
const maxMagnitude = 1e9
