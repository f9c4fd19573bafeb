package coordinator

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recognise/decode"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
)

// keptSentences is how many of an utterance's best sentences are found.
const keptSentences = 10

// Recognition is how the speech of a corpus compares with its transcripts. A rate
// is nil where the voice or the corpus lacks its level.
type Recognition struct {
	Utterances int      `json:"utterances"` // Suspects and Untranscribed
	Minutes    float64  `json:"minutes"`
	Phones     *float64 `json:"phone_error_percent"`
	Syllables  *float64 `json:"syllable_error_percent"` // with their tones
	// WithoutClassifier is Syllables when only the lexicon and the bigram choose tones.
	WithoutClassifier *float64 `json:"syllable_error_without_classifier_percent"`
	Toneless          *float64 `json:"toneless_syllable_error_percent"`
	Words             *float64 `json:"word_error_percent"`
	// InGraph is the share of syllables that are right on the graph's path closest to the transcript.
	InGraph *float64 `json:"graph_holds_syllable_percent"`
	// Lattice and Graph are sums over all utterances.
	Lattice decode.Size `json:"lattice"`
	Graph   decode.Size `json:"graph"`

	// Threshold is the score above which corpus.skip_suspects would leave an utterance out.
	Threshold     float64          `json:"threshold"`
	Suspects      []Suspect        `json:"suspects"` // all that have a transcript, the worst first
	Untranscribed []Heard          `json:"untranscribed"`
	Skipped       []corpus.Skipped `json:"skipped"`
	Jobs          JobCounts        `json:"jobs"`
	CPUSeconds    float64          `json:"cpu_seconds"`
	Warnings      []string         `json:"warnings"`
}

// Heard is the best sentence in a recording or, with a voice that has no language, its phones.
type Heard struct {
	File    string `json:"file"`
	Speaker string `json:"speaker"`
	Text    string `json:"heard"`
	// Reason says why it has no transcript that can be used. The error rates then leave it out.
	Reason string `json:"reason,omitempty"`
}

// Suspect is an utterance, and how badly its transcript fits.
type Suspect struct {
	Heard
	Score float64 `json:"score"` // from 0 to phones.Unalignable
	// Above is true of a score above the threshold, which that of an unusable transcript is.
	Above bool   `json:"suspect"`
	Said  string `json:"said"`
}

// Decoded is all that was found in a recording.
type Decoded struct {
	corpus.Utterance
	Text string // as in Heard
	decode.Result
}

// Recognize decodes every recording that can be read, and passes each to use, again
// if the store needs repair. Utterances need no Label, and no share of faulty ones stops it.
func Recognize(ctx context.Context, env Environment, input *Input, v *model.Voice, use func(Decoded) error) (*Recognition, error) {
	if v.Recogniser == nil {
		return nil, InputError{errors.New("the model has no phone recogniser; train it again")}
	}
	var result *Recognition
	r, err := execute(ctx, env, func(ctx context.Context, r *run) error {
		var results []protocol.RecogniseResult
		plan := []planned{
			{step{"features", kindFeatures, "features", 1}, func(t *training, ctx context.Context) (finding, error) { return t.prepareToRecognise(ctx, v) }},
			{step{"recognition", kindDecoder, "decoder", 2}, func(t *training, ctx context.Context) (_ finding, err error) {
				results, err = t.recognise(ctx, v)
				return finding{frames: t.data.frames}, err
			}},
		}
		r.announce(plan)
		t, err := r.follow(ctx, input.forVoice(v), plan)
		if err == nil {
			result, err = t.recognition(ctx, results, use)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	result.Jobs, result.CPUSeconds, result.Warnings = totalJobs(r.stages), totalCPUSeconds(r.stages), r.warnings
	return result, nil
}

func (t *training) prepareToRecognise(ctx context.Context, v *model.Voice) (finding, error) {
	data, err := prepareDataset(ctx, t.run, t.data.input)
	switch {
	case err != nil:
	case len(data.recorded) == 0:
		err = data.checkSkipped()
	case len(data.batches) > 0:
		err = data.checkFit(t.run, v.Model)
	}
	if err != nil {
		return finding{}, err
	}
	t.data = data
	recordings := 0
	for _, s := range data.recorded {
		recordings += len(s.utterances) + len(s.unlabelled)
	}
	return finding{frames: data.frames, note: plural(recordings, "recording")}, nil
}

// recognise returns a result for each shard that was recorded. Graphs are large, so each is a job.
func (t *training) recognise(ctx context.Context, v *model.Voice) (_ []protocol.RecogniseResult, err error) {
	args := protocol.RecogniseArgs{Analysis: v.Analysis, Language: t.data.labelling.Language, Sentences: keptSentences}
	args.Recogniser, err = t.put(ctx, v.Recogniser.Encode)
	if err == nil && v.Counts != nil {
		args.Counts, err = t.put(ctx, v.Counts.Encode)
	}
	if err == nil && v.Counts != nil && v.Classifier != nil {
		args.Classifier, err = t.put(ctx, v.Classifier.Encode)
	}
	if err != nil {
		return nil, err
	}
	noEntries, err := t.put(ctx, new(shard.Transcript).Encode)
	if err != nil {
		return nil, err
	}
	var work []protocol.RecogniseArgs
	for _, s := range t.data.recorded {
		args.Parts, args.Unlabelled = []protocol.Part{{Shard: s.Shard, Transcript: cmp.Or(s.transcript, noEntries), Uncached: true}}, [][]int{nil}
		for _, u := range s.unlabelled {
			args.Unlabelled[0] = append(args.Unlabelled[0], u.recording)
		}
		work = append(work, args)
	}
	return remember(ctx, t.run, work, func() ([]protocol.RecogniseResult, error) {
		return callEach(ctx, t.run, protocol.Recognise, work)
	})
}

// recognition reads the results a shard at a time, so that the graphs need not fit in memory.
func (t *training) recognition(ctx context.Context, results []protocol.RecogniseResult, use func(Decoded) error) (*Recognition, error) {
	all, tally := &Recognition{Suspects: []Suspect{}, Untranscribed: []Heard{}}, decode.Tally{}
	listed, unpaired := map[corpus.Skipped]bool{}, map[string]corpus.Skipped{}
	for _, s := range t.data.input.Corpus.Skipped {
		if s.Recording {
			unpaired[s.File] = s
		}
	}
	for i, s := range t.data.recorded {
		tally.Add(results[i].Tally)
		decoded, err := get(ctx, t.run, results[i].Results, decode.ReadResults)
		transcript := new(shard.Transcript)
		if err == nil && len(s.utterances) > 0 {
			transcript, err = get(ctx, t.run, s.transcript, shard.DecodeTranscript)
		}
		if err != nil {
			return nil, err
		}
		for j, result := range decoded {
			own := Suspect{Heard: Heard{Speaker: s.speaker, Text: heardIn(result)}, Score: result.Misfit}
			var u analysed
			if j < len(s.utterances) {
				u, own.Said = s.utterances[j], saidIn(transcript.Entries[j])
			} else {
				file := s.unlabelled[j-len(s.utterances)]
				u, own.Score, own.Reason = file.analysed, phones.Unalignable, file.skipped().String()
				listed[file.skipped()] = true
			}
			if own.File = u.Audio; u.Label == "" {
				own.Reason, listed[unpaired[u.Audio]] = unpaired[u.Audio].Reason, true
				all.Untranscribed = append(all.Untranscribed, own.Heard)
			} else {
				all.Suspects = append(all.Suspects, own)
			}
			all.Minutes += t.data.minutes(u.Frames)
			if err := use(Decoded{u.Utterance, own.Text, result}); err != nil {
				return nil, err
			}
		}
	}
	all.Skipped = slices.DeleteFunc(t.data.allSkipped(), func(s corpus.Skipped) bool { return listed[s] })
	if all.conclude(tally); all.Phones == nil {
		kind := "full-context labels like its own"
		if l := t.data.input.Language; l != nil {
			kind = "a transcript in " + l.Name()
		}
		t.warn("there are no error rates, as no recording has %s, which this model needs", kind)
	}
	return all, nil
}

func saidIn(entry shard.Entry) string {
	if entry.Text != "" {
		return strings.Join(strings.Fields(entry.Text), " ")
	}
	return strings.Join(phones.Said(entry.Tokens), " ")
}

func (r *Recognition) conclude(tally decode.Tally) {
	rate := func(e phones.Errors) *float64 { return percent(e.Wrong(), e.Said) }
	r.Phones, r.Syllables, r.Words = rate(tally.Phones), rate(tally.Syllables), rate(tally.Words)
	r.WithoutClassifier, r.Toneless = rate(tally.WithoutClassifier), rate(tally.Toneless)
	r.InGraph, r.Lattice, r.Graph = percent(tally.Closest.Right(), tally.Closest.Said), tally.Lattice, tally.Graph

	slices.SortFunc(r.Suspects, func(a, b Suspect) int { return cmp.Or(cmp.Compare(b.Score, a.Score), cmp.Compare(a.File, b.File)) })
	slices.SortFunc(r.Untranscribed, func(a, b Heard) int { return cmp.Compare(a.File, b.File) })
	scores := make([]float64, len(r.Suspects))
	for i, s := range r.Suspects {
		scores[i] = s.Score
	}
	r.Utterances, r.Threshold = len(r.Suspects)+len(r.Untranscribed), phones.Threshold(scores)
	for i, s := range r.Suspects {
		r.Suspects[i].Above = s.Score > r.Threshold || s.Reason != ""
	}
}
