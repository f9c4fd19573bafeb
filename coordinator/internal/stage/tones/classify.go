package tones

import (
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/rpc"
)

// Verdict is what a classifier made of one speaker's share of a batch.
type Verdict struct {
	protocol.ToneVerdict
	Batch   int                   `json:"batch"`
	Speaker int                   `json:"speaker"`
	Places  []int                 `json:"places"`
	Teager  classifier.Boundaries `json:"teager,omitzero"`
	RMS     classifier.Boundaries `json:"rms,omitzero"`
}

var classifyStage = engine.Memo[[]Verdict]{
	Name: "classify tones", Version: 1, Jobs: rpc.Kinds{protocol.MeasureSyllables, protocol.ClassifyTones},
}

// Classify judges the tones of all the speech, and those of the rival that args asks for.
func Classify(
	t *engine.Task, s dataset.Speech, judge *classifier.Model, args protocol.MeasureSyllablesArgs,
) ([]Verdict, error) {
	hash, err := t.Put(judge.Encode)
	if err != nil {
		return nil, err
	}
	work := syllableWork(s, args)
	return classifyStage.Remember(t, []any{work, hash}, func() ([]Verdict, error) {
		measured, err := measureSyllables(t, work, len(s.Speakers))
		if err != nil {
			return nil, err
		}
		batches, err := engine.Times(t, len(measured), func(t *engine.Task, b int) (verdicts []Verdict, err error) {
			job := protocol.ClassifyTonesArgs{Classifier: hash, Segmented: args.Segment}
			for _, own := range measured[b] {
				job.Speech = append(job.Speech, own.Rivals)
			}
			results, err := engine.Call(t, protocol.ClassifyTones, job)
			for i, verdict := range results {
				own := measured[b][i]
				verdicts = append(verdicts, Verdict{verdict, b, own.Speaker, own.Places, own.Teager, own.RMS})
			}
			return verdicts, err
		})
		return slices.Concat(batches...), err
	})
}

// Test fills in how a classifier fares on aligned speech, with those syllables and with its own.
func Test(r *engine.Run, s dataset.Speech, judge *classifier.Model, into *result.ToneTest) {
	r.Stage(engine.Step{Name: "tones", Cost: 5}, func(t *engine.Task) error {
		verdicts, err := Classify(t, s, judge, protocol.MeasureSyllablesArgs{Segment: true})
		if err == nil {
			err = summarise(into, verdicts)
		}
		t.Report(s.Frames, plural.Of(into.Syllables, "syllable"))
		return err
	})
}

func summarise(t *result.ToneTest, verdicts []Verdict) error {
	aligned := classifier.NewConfusion(len(t.Tones))
	nearest := classifier.NewConfusion(len(t.Tones))
	segmented := classifier.NewConfusion(len(t.Tones))
	var teager, rms classifier.Boundaries
	syllables, amongBest := 0, 0
	for _, v := range verdicts {
		aligned.Add(v.Natural)
		nearest.Add(v.NearestMean)
		segmented.Add(v.Rival)
		teager.Add(v.Teager)
		rms.Add(v.RMS)
		amongBest += v.AmongBest
		for _, u := range v.Utterances {
			syllables += u.Syllables
		}
	}
	if syllables == 0 {
		return input.Badf("the test corpus has nothing but pauses")
	}
	t.Syllables, t.AmongBest = syllables, *result.Percent(amongBest, syllables)
	t.ToneAccuracy = accuracy(t, aligned)
	t.NearestMean = accuracy(t, nearest)
	t.Teager = accuracy(t, segmented)
	t.Boundaries.Teager = boundaryScores(teager)
	t.Boundaries.RMS = boundaryScores(rms)
	return nil
}

func accuracy(t *result.ToneTest, confusion classifier.Confusion) (a result.ToneAccuracy) {
	var right, fullRight, full int
	for tone, row := range confusion {
		own, all := confusion.Count(tone)
		right += own
		if t.Tones[tone] != t.Neutral {
			fullRight += own
			full += all
		}
		a.PerTone = append(a.PerTone, result.Percent(own, all))
		a.Confusion = append(a.Confusion, row[:len(t.Tones)])
		a.Missed += row[len(t.Tones)]
	}
	a.Accuracy = result.Percent(right, t.Syllables)
	a.Full = result.Percent(fullRight, full)
	return a
}

func boundaryScores(b classifier.Boundaries) result.BoundaryScores {
	return result.BoundaryScores{Recall: result.Percent(b.Agreed, b.Aligned), Precision: result.Percent(b.Agreed, b.Found)}
}
