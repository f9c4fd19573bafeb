package coordinator

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
)

// Findings is what a corpus holds, and all that is wrong with it.
type Findings struct {
	Speakers int `json:"speakers"`
	// Recordings is the sum of the next three.
	Recordings  int       `json:"recordings"`
	Utterances  int       `json:"utterances"` // those that can be used
	LeftOut     int       `json:"left_out"`
	NotSelected int       `json:"not_selected"`
	Minutes     float64   `json:"minutes"`
	Jobs        JobCounts `json:"jobs"`
	CPUSeconds  float64   `json:"cpu_seconds"`

	Problems     []Problem     `json:"problems"`
	UnknownWords []UnknownWord `json:"unknown_words"`
	// Unmatched includes the questions that only ask for something rare.
	Unmatched []Unmatched `json:"unmatched_questions"`

	PerSpeaker []SpeakerCoverage `json:"per_speaker"`
	Phones     []Covered         `json:"phones"`
	Tones      []Covered         `json:"tones,omitempty"`
	Warnings   []string          `json:"warnings"`
}

// SpeakerCoverage is what one speaker has said.
type SpeakerCoverage struct {
	Name          string         `json:"name"`
	Utterances    int            `json:"utterances"`
	Minutes       float64        `json:"minutes"`
	MissingPhones []string       `json:"missing_phones"` // that other speakers have
	Tones         map[string]int `json:"tone_counts,omitempty"`
}

// Covered counts a phone or a tone, and the speakers who have it.
type Covered struct {
	Name     string `json:"name"`
	Count    int    `json:"count"`
	Speakers int    `json:"speakers"`
}

// Check reads a whole corpus by the jobs with which training begins.
func Check(ctx context.Context, env Environment, input *Input) (*Findings, error) {
	input, err := input.forTraining()
	if err != nil {
		return nil, InputError{err}
	}
	plan := []planned{{step{"features", kindFeatures, "features", 1}, func(t *training, ctx context.Context) (finding, error) {
		data, err := prepareDataset(ctx, t.run, input)
		if err != nil {
			return finding{}, err
		}
		t.data = data
		if len(data.Unknown) > 0 {
			t.warn("%s", data.describeUnknown())
		}
		if data.frames > 0 {
			data.warnOfGaps(t.run)
		}
		return finding{frames: data.frames, note: data.describe()}, nil
	}}}
	var t *training
	r, err := execute(ctx, env, func(ctx context.Context, r *run) (err error) {
		r.announce(plan)
		t, err = r.follow(ctx, input, plan)
		return err
	})
	if err != nil {
		return nil, err
	}
	f := t.data.findings()
	f.Jobs, f.CPUSeconds, f.Warnings = totalJobs(r.stages), totalCPUSeconds(r.stages), r.warnings
	return f, nil
}

// CheckUnusable is Check for a corpus of which the scan left nothing.
func CheckUnusable(c *corpus.Corpus) *Findings {
	return (&dataset{input: &Input{Corpus: c}}).findings()
}

func (d *dataset) findings() *Findings {
	f := &Findings{
		Speakers: len(d.speakers), Recordings: d.input.Corpus.Files, NotSelected: max(0, d.input.Scanned-d.selected), Minutes: d.minutes(d.frames),
		Problems: d.problems(), UnknownWords: d.unknownWords(), Unmatched: d.unmatched(), PerSpeaker: []SpeakerCoverage{}, Warnings: []string{},
	}
	for _, skipped := range d.allSkipped() {
		if skipped.Recording {
			f.LeftOut++
		}
	}
	if _, err := shard.CheckFit(d.Phones, d.Unanswered, nil); err != nil {
		// The other doubts about phones and questions would only repeat this.
		f.Problems = slices.DeleteFunc(f.Problems, func(p Problem) bool { return !p.LeftOut && p.Line > 0 })
		f.Problems = append(f.Problems, Problem{File: d.member(0, 0).Label, Line: 1, Reason: "with the other labels: " + err.Error(), LeftOut: true})
	}

	phones := slices.Sorted(maps.Keys(d.Phones))
	for _, speaker := range d.speakers {
		row := SpeakerCoverage{Name: speaker.Name, Minutes: d.minutes(speaker.usableFrames()), Tones: speaker.coverage.Tones}
		for _, s := range speaker.shards {
			row.Utterances += len(s.utterances)
		}
		row.MissingPhones = slices.DeleteFunc(append([]string{}, phones...), func(phone string) bool { return speaker.coverage.Phones[phone] > 0 })
		f.PerSpeaker, f.Utterances = append(f.PerSpeaker, row), f.Utterances+row.Utterances
	}
	slices.SortFunc(f.PerSpeaker, func(a, b SpeakerCoverage) int { return cmp.Compare(a.Name, b.Name) })
	f.Phones = d.covered(phones, func(s *speakerData) map[string]int { return s.coverage.Phones })
	f.Tones = d.covered(d.input.tones.Names, func(s *speakerData) map[string]int { return s.coverage.Tones })
	return f
}

func (d *dataset) covered(names []string, counts func(*speakerData) map[string]int) []Covered {
	all := make([]Covered, len(names))
	for i, name := range names {
		all[i].Name = name
		for _, speaker := range d.speakers {
			all[i].Count, all[i].Speakers = all[i].Count+counts(speaker)[name], all[i].Speakers+min(counts(speaker)[name], 1)
		}
	}
	return all
}
