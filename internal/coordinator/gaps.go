package coordinator

import (
	"fmt"
	"maps"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
)

// checkFit refuses labels that are of another kind than the questions, or than
// those that the model, if there is one, was trained on.
func (d *dataset) checkFit(r *run, m *hsmm.Model) error {
	var known []string
	if m != nil {
		known = m.Phones
	}
	unknown, err := shard.CheckFit(d.Phones, d.Unanswered, known)
	if err != nil {
		return InputError{fmt.Errorf("%s and the other labels: %w", d.member(0, 0).Label, err)}
	}
	if len(unknown) > 0 {
		r.warn("the model never heard these phones, and takes them for whatever its trees lead to: %s", abridge(unknown))
	}
	return nil
}

// warnOfGaps names the phones, tones and speakers that have too little of something.
func (d *dataset) warnOfGaps(r *run) {
	var rare []string
	for _, phone := range slices.Sorted(maps.Keys(d.Phones)) {
		if d.Phones[phone] < d.input.Recipe.Training.MinPhoneTokens {
			rare = append(rare, fmt.Sprintf("%q (%d)", phone, d.Phones[phone]))
		}
	}
	if len(rare) > 0 {
		r.warn("these phones occur too rarely, and back off to the model of all phones until clustering: %s; record more of them, or map them to others", abridge(rare))
	}
	for _, name := range d.input.tones.Names {
		if d.Tones[name] == 0 {
			r.warn("the corpus has no syllable of tone %s, so that tone cannot be learnt, and is taken for another", name)
		}
	}
	var voiceless []string
	for _, speaker := range d.speakers {
		if !slices.ContainsFunc(speaker.shards, func(s shardData) bool { return s.Voiced > 0 }) {
			voiceless = append(voiceless, fmt.Sprintf("%q", speaker.Name))
		}
	}
	if slices.Sort(voiceless); len(voiceless) > 0 {
		r.warn("these speakers have no voiced frames, and teach the voice nothing of F0: %s; check their recordings", abridge(voiceless))
	}
}
