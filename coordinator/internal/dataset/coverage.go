package dataset

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/result"
)

// CheckFit refuses labels that are of another kind than the questions, or than
// those that the model, if there is one, was trained on.
func (d *Dataset) CheckFit(t *engine.Task, m *hsmm.Model) error {
	var known []string
	if m != nil {
		known = m.Phones
	}
	unknown, err := shard.CheckFit(d.Phones, d.Unanswered, known)
	if err != nil {
		return input.Badf("%s and the other labels: %w", d.Shards[0][0].Utterances[0].Label, err)
	}
	if len(unknown) > 0 {
		t.Warn("the model never heard these phones, and takes them for whatever its trees lead to: %s",
			plural.List(unknown))
	}
	return nil
}

// WarnOfGaps names unknown words and, if a voice is to be trained, the phones, tones
// and speakers that have too little of something.
func (d *Dataset) WarnOfGaps(t *engine.Task) {
	if len(d.Unknown) > 0 {
		t.Warn("%s", d.describeUnknown())
	}
	if d.Frames > 0 && d.Input.Base == nil {
		d.warnOfRareSounds(t)
	}
	if d.Frames > 0 && d.Input.Teaches() {
		d.warnOfVoiceless(t)
	}
}

func (d *Dataset) warnOfRareSounds(t *engine.Task) {
	var rare []string
	for _, phone := range slices.Sorted(maps.Keys(d.Phones)) {
		if d.Phones[phone] < d.Input.Recipe.Training.MinPhoneTokens {
			rare = append(rare, fmt.Sprintf("%q (%d)", phone, d.Phones[phone]))
		}
	}
	if len(rare) > 0 {
		t.Warn("these phones occur too rarely, and back off to the model of all phones until clustering: %s; "+
			"record more of them, or map them to others", plural.List(rare))
	}
	for _, name := range d.Input.Tones.Names {
		if d.Tones[name] == 0 {
			t.Warn("the corpus has no syllable of tone %s, so that tone cannot be learnt, and is taken for another", name)
		}
	}
}

func (d *Dataset) warnOfVoiceless(t *engine.Task) {
	var voiceless []string
	for _, speaker := range d.Speakers {
		if !slices.ContainsFunc(speaker.Shards, func(s Shard) bool { return s.Voiced > 0 }) {
			voiceless = append(voiceless, fmt.Sprintf("%q", speaker.Name))
		}
	}
	slices.Sort(voiceless)
	if len(voiceless) > 0 {
		t.Warn("these speakers have no voiced frames, and teach the voice nothing of F0: %s; "+
			"check their recordings", plural.List(voiceless))
	}
}

// Findings says what the corpus holds, and all that is wrong with it.
func (d *Dataset) Findings() *result.Findings {
	unmatched, _ := d.unmatched()
	f := &result.Findings{
		Speakers: len(d.Speakers), Recordings: d.Input.Corpus.Files, LeftOut: countRecordings(d.Skipped()),
		NotSelected: max(0, d.Input.Scanned-d.selected), Minutes: d.Minutes(d.Frames),
		Problems: d.Problems(), UnknownWords: d.UnknownWords(), Unmatched: unmatched,
		PerSpeaker: []result.SpeakerCoverage{}, Warnings: []string{},
	}
	if _, err := shard.CheckFit(d.Phones, d.Unanswered, nil); err != nil {
		// The other warnings about phones and questions would only repeat this.
		f.Problems = slices.DeleteFunc(f.Problems, func(p result.Problem) bool { return !p.LeftOut && p.Line > 0 })
		f.Problems = append(f.Problems, result.Problem{
			File: d.Shards[0][0].Utterances[0].Label, Line: 1, Reason: "with the other labels: " + err.Error(), LeftOut: true,
		})
	}

	phones := slices.Sorted(maps.Keys(d.Phones))
	for _, speaker := range d.Speakers {
		row := result.SpeakerCoverage{
			Name: speaker.Name, Minutes: d.Minutes(speaker.usableFrames()), Tones: speaker.coverage.Tones,
		}
		for _, s := range speaker.Shards {
			row.Utterances += len(s.Utterances)
		}
		row.MissingPhones = slices.DeleteFunc(append([]string{}, phones...), func(phone string) bool {
			return speaker.coverage.Phones[phone] > 0
		})
		f.PerSpeaker = append(f.PerSpeaker, row)
		f.Utterances += row.Utterances
	}
	slices.SortFunc(f.PerSpeaker, func(a, b result.SpeakerCoverage) int { return cmp.Compare(a.Name, b.Name) })
	f.Phones = d.covered(phones, func(s *Speaker) map[string]int { return s.coverage.Phones })
	f.Tones = d.covered(d.Input.Tones.Names, func(s *Speaker) map[string]int { return s.coverage.Tones })
	return f
}

func (d *Dataset) covered(names []string, counts func(*Speaker) map[string]int) []result.Covered {
	all := make([]result.Covered, len(names))
	for i, name := range names {
		all[i].Name = name
		for _, speaker := range d.Speakers {
			all[i].Count += counts(speaker)[name]
			all[i].Speakers += min(counts(speaker)[name], 1)
		}
	}
	return all
}
