package recognition

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recognise/decode"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/store"
)

// keptSentences is how many of an utterance's best sentences are found.
const keptSentences = 10

var recogniseStage = engine.Map[protocol.RecogniseArgs, protocol.RecogniseResult]{
	Name: "recognise", Version: 1, Job: protocol.Recognise,
	Keeps: func(r protocol.RecogniseResult) []store.Hash { return engine.Only(r.Results) },
}

// Run decodes every recording that can be read with the input's voice, and passes each to use.
// Utterances need no Label, and no share of faulty ones stops it.
func Run(r *engine.Run, in *input.Input, use func(result.Decoded) error) (*result.Recognition, error) {
	var d dataset.Dataset
	var results []protocol.RecogniseResult
	err := r.Follow(func() {
		d = dataset.Read(r, in, func(t *engine.Task, d dataset.Dataset) (err error) {
			switch {
			case len(d.Recorded) == 0:
				err = d.CheckSkipped()
			case len(d.Batches) > 0:
				err = d.CheckFit(t, in.Base.Model)
			}
			recordings := 0
			for _, s := range d.Recorded {
				recordings += len(s.Utterances) + len(s.Unlabelled)
			}
			t.Report(d.Frames, plural.Of(recordings, "recording"))
			return err
		})
		r.Stage(step("recognition", 2*dataset.Cost), func(t *engine.Task) (err error) {
			t.Report(d.Frames, "")
			results, err = recognise(t, d, in.Base)
			return err
		})
	})
	if err != nil {
		return nil, d.Explain(err)
	}
	return summarise(r.Task(), d, results, use)
}

// recognise returns a result for each shard that was recorded. Graphs are large, so each is a job.
func recognise(t *engine.Task, d dataset.Dataset, v *model.Voice) (_ []protocol.RecogniseResult, err error) {
	args := protocol.RecogniseArgs{Analysis: v.Analysis, Language: d.Labelling.Language, Sentences: keptSentences}
	args.Recogniser, err = t.Put(v.Recogniser.Encode)
	if err == nil && v.Counts != nil {
		args.Counts, err = t.Put(v.Counts.Encode)
	}
	if err == nil && v.Counts != nil && v.Classifier != nil {
		args.Classifier, err = t.Put(v.Classifier.Encode)
	}
	if err != nil {
		return nil, err
	}
	noEntries, err := t.Put(new(shard.Transcript).Encode)
	if err != nil {
		return nil, err
	}
	var work []protocol.RecogniseArgs
	for _, s := range d.Recorded {
		args.Parts = []acoustic.BatchPart{{Shard: s.Shard, Transcript: cmp.Or(s.Transcript, noEntries), Uncached: true}}
		args.Unlabelled = [][]int{nil}
		for _, u := range s.Unlabelled {
			args.Unlabelled[0] = append(args.Unlabelled[0], u.Recording)
		}
		work = append(work, args)
	}
	return recogniseStage.Remember(t, work...)
}

// summarise reads the results a shard at a time, so that the graphs need not fit in memory.
func summarise(
	t *engine.Task, d dataset.Dataset, results []protocol.RecogniseResult, use func(result.Decoded) error,
) (*result.Recognition, error) {
	all := &result.Recognition{Suspects: []result.Suspect{}, Untranscribed: []result.Heard{}}
	var tally decode.Tally
	listed, unpaired := map[corpus.Skipped]bool{}, map[string]corpus.Skipped{}
	for _, s := range d.Input.Corpus.Skipped {
		if s.Recording {
			unpaired[s.File] = s
		}
	}
	for i, s := range d.Recorded {
		tally.Add(results[i].Tally)
		decoded, err := engine.Get(t, results[i].Results, decode.ReadResults)
		transcript := new(shard.Transcript)
		if err == nil && len(s.Utterances) > 0 {
			transcript, err = engine.Get(t, s.Transcript, shard.DecodeTranscript)
		}
		if err != nil {
			return nil, err
		}
		for j, one := range decoded {
			own := result.Suspect{Heard: result.Heard{Speaker: s.Speaker, Text: heardIn(one)}, Score: one.Misfit}
			var u dataset.Utterance
			if j < len(s.Utterances) {
				u, own.Said = s.Utterances[j], saidIn(transcript.Entries[j])
			} else {
				file := s.Unlabelled[j-len(s.Utterances)]
				u, own.Score, own.Reason = file.Utterance, phones.Unalignable, file.Skipped().String()
				listed[file.Skipped()] = true
			}
			own.File = u.Audio
			if u.Label == "" {
				own.Reason, listed[unpaired[u.Audio]] = unpaired[u.Audio].Reason, true
				all.Untranscribed = append(all.Untranscribed, own.Heard)
			} else {
				all.Suspects = append(all.Suspects, own)
			}
			all.Minutes += d.Minutes(u.Frames)
			if err := use(result.Decoded{Utterance: u.Utterance, Text: own.Text, Result: one}); err != nil {
				return nil, err
			}
		}
	}
	all.Skipped = slices.DeleteFunc(d.Skipped(), func(s corpus.Skipped) bool { return listed[s] })
	d.WarnOf(t, dataset.LeftOut(all.Skipped))
	conclude(all, tally)
	if all.Phones == nil {
		kind := "full-context labels like its own"
		if l := d.Input.Language; l != nil {
			kind = "a transcript in " + l.Name()
		}
		t.Warn("there are no error rates, as no recording has %s, which this model needs", kind)
	}
	return all, nil
}

func saidIn(entry shard.Entry) string {
	if entry.Text != "" {
		return strings.Join(strings.Fields(entry.Text), " ")
	}
	return strings.Join(phones.Said(entry.Tokens), " ")
}

func conclude(r *result.Recognition, tally decode.Tally) {
	rate := func(e phones.Errors) *float64 { return result.Percent(e.Wrong(), e.Said) }
	r.Phones = rate(tally.Phones)
	r.Syllables = rate(tally.Syllables)
	r.Words = rate(tally.Words)
	r.WithoutClassifier = rate(tally.WithoutClassifier)
	r.Toneless = rate(tally.Toneless)
	r.InGraph = result.Percent(tally.Closest.Right(), tally.Closest.Said)
	r.Lattice, r.Graph = tally.Lattice, tally.Graph

	slices.SortFunc(r.Suspects, func(a, b result.Suspect) int {
		return cmp.Or(cmp.Compare(b.Score, a.Score), cmp.Compare(a.File, b.File))
	})
	slices.SortFunc(r.Untranscribed, func(a, b result.Heard) int { return cmp.Compare(a.File, b.File) })
	scores := make([]float64, len(r.Suspects))
	for i, s := range r.Suspects {
		scores[i] = s.Score
	}
	r.Utterances = len(r.Suspects) + len(r.Untranscribed)
	r.Threshold = phones.Threshold(scores)
	for i, s := range r.Suspects {
		r.Suspects[i].Above = s.Score > r.Threshold || s.Reason != ""
	}
}
