package label

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/tutti-speech/tutti/internal/textfile"
)

// noNeighbour pads the contexts of the outer phones. It is not x, which is a phone of many languages.
const noNeighbour = "xx"

// alignerSilence reports whether a text is an aligner's word for an empty interval.
func alignerSilence(text string) bool {
	return slices.Contains([]string{"sil", "sp", "SIL", "SP", "<sil>", "<eps>"}, text)
}

type speechTiers struct {
	all           []gridTier
	words, phones *gridTier // or nil
}

func readTiers(file, text string) (s speechTiers, err error) {
	if s.all, err = parseTextGrid(file, text); err != nil {
		return s, err
	}
	if len(s.all) == 0 {
		return s, textfile.Errorf(file, 0, "no interval of the TextGrid has a text; fill it in, or remove the file")
	}
	var first *gridTier
	for i := range s.all {
		tier := &s.all[i]
		speaker, kind := cutSpeaker(tier.Name)
		slot := map[string]**gridTier{"word": &s.words, "phone": &s.phones, "phoneme": &s.phones}[kind]
		if slot == nil {
			continue
		}
		if first == nil {
			first = tier
		}
		if firstSpeaker, _ := cutSpeaker(first.Name); *slot != nil || speaker != firstSpeaker {
			return s, textfile.Errorf(file, tier.line, "the tiers %.40q and %.40q are of several speakers; "+
				"cut the recording into utterances of one speaker, each with a TextGrid of its own", first.Name, tier.Name)
		}
		*slot = tier
	}
	return s, nil
}

// cutSpeaker splits a name such as "Ann - Words" into "Ann" and "word".
func cutSpeaker(name string) (speaker, kind string) {
	if i := strings.LastIndex(name, " - "); i >= 0 {
		speaker, name = name[:i], name[i+len(" - "):]
	}
	return speaker, strings.TrimSuffix(strings.ToLower(strings.TrimSpace(name)), "s")
}

func (s speechTiers) names() string {
	var names []string
	for _, tier := range s.all[:min(len(s.all), 5)] {
		names = append(names, fmt.Sprintf("%.40q", tier.Name))
	}
	return strings.Join(names, ", ")
}

// Words returns what is said in a TextGrid: the intervals with text of its words
// tier, or of its only tier. Errors name file and the line.
func Words(file, text string) ([]Label, error) {
	s, err := readTiers(file, text)
	switch {
	case err != nil:
		return nil, err
	case s.words != nil:
	case s.phones != nil:
		return nil, textfile.Errorf(file, s.phones.line, "the TextGrid has phones but no tier named words; "+
			"add one, or train on the phones with --questions in place of --language")
	case len(s.all) > 1:
		return nil, textfile.Errorf(file, s.all[1].line, "none of the tiers %s is named words; "+
			"give that name to the transcript, or if they are several speakers, "+
			"cut the recording into utterances of one speaker", s.names())
	default:
		s.words = &s.all[0]
	}
	spoken := map[int64]bool{} // in some languages, sil is a word
	if s.phones != nil {
		for _, phone := range s.phones.Labels {
			spoken[phone.Start] = !alignerSilence(phone.Context)
		}
	}
	return slices.DeleteFunc(s.words.Labels, func(word Label) bool {
		return alignerSilence(word.Context) && !spoken[word.Start]
	}), nil
}

func textGridPhones(file, text string) (Sequence, error) {
	s, err := readTiers(file, text)
	if err != nil {
		return Sequence{}, err
	}
	if s.phones == nil && len(s.all) == 1 && hasContext(s.all[0].Labels[0].Context) {
		s.phones = &s.all[0]
	}
	if s.phones == nil {
		return Sequence{}, textfile.Errorf(file, s.all[0].line,
			"the TextGrid has no tier named phones, only %s; give that name to the phones, or read its words with --language",
			s.names())
	}
	labels := s.phones.Labels
	full := slices.ContainsFunc(labels, func(l Label) bool { return hasContext(l.Context) })
	for _, l := range labels {
		switch {
		case strings.ContainsFunc(l.Context, unicode.IsSpace):
			return Sequence{}, textfile.Errorf(file, l.Line,
				"%.40q holds a space; give each phone an interval of its own", l.Context)
		case full && !hasContext(l.Context) && !IsPause(l.Context):
			return Sequence{}, textfile.Errorf(file, l.Line,
				"%.40q is a bare phone among full contexts; give every interval a context, or none", l.Context)
		case !full && strings.ContainsAny(l.Context, "-+"):
			return Sequence{}, textfile.Errorf(file, l.Line,
				"the phone %.40q holds - or +, which mark the centre of a context; rename it", l.Context)
		case !full && len(l.Context) > maxContextBytes/6:
			return Sequence{}, textfile.Errorf(file, l.Line, "%.40q… is too long for the name of a phone; shorten it", l.Context)
		}
		if err := checkLength(l.Context); err != nil {
			return Sequence{}, textfile.Errorf(file, l.Line, "%v", err)
		}
	}
	if !full {
		labels = withSilences(s.phones)
	}
	if len(labels) > maxLabels {
		return Sequence{}, textfile.Errorf(file, labels[maxLabels].Line, "%v", errTooMany)
	}
	if !full {
		labels = inContext(labels)
	}
	return Sequence{labels, true}, nil
}

// withSilences returns a tier's phones, with one silence for each stretch between them.
func withSilences(t *gridTier) (labels []Label) {
	now, line := t.start, t.line
	silenceUntil := func(end int64) {
		if end > now+roundingTolerance {
			labels = append(labels, Label{now, end, Silence, line})
		}
	}
	for _, l := range t.Labels {
		line = l.Line
		if !alignerSilence(l.Context) {
			silenceUntil(l.Start)
			labels = append(labels, l)
			now = l.End
		}
	}
	silenceUntil(t.end)
	if len(labels) == 0 {
		return []Label{{t.start, max(t.start, t.end), Silence, line}}
	}
	return labels
}

// inContext names each phone a^b-c+d=e@, as HTS's labels begin.
func inContext(phones []Label) []Label {
	at := func(i int) string {
		if i < 0 || i >= len(phones) {
			return noNeighbour
		}
		return phones[i].Context
	}
	labels := slices.Clone(phones)
	for i := range labels {
		labels[i].Context = at(i-2) + "^" + at(i-1) + "-" + at(i) + "+" + at(i+1) + "=" + at(i+2) + "@"
	}
	return labels
}
