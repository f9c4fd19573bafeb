package recognition

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/baumwelch"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recognise/decode"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
)

type suspectsOutput struct {
	Threshold float64      `json:"threshold"`
	Batches   [][]mismatch `json:"batches"`
}

// mismatch is an utterance at a place in a batch.
type mismatch struct {
	Place int     `json:"place"`
	Score float64 `json:"score"`
	Heard string  `json:"heard"`
}

var suspectsStage = engine.Memo[suspectsOutput]{Name: "suspects", Version: 1, Jobs: rpc.Kinds{protocol.Recognise}}

// DropSuspects leaves out the aligned utterances whose transcripts do not fit, if the
// recipe asks for it. Where all fit, it changes nothing.
func DropSuspects(r *engine.Run, s dataset.Speech, m baumwelch.Model) dataset.Speech {
	if !s.Input.Recipe.Corpus.SkipSuspects {
		return s
	}
	recogniser := trainRecogniser(r, s, "first phone recogniser")
	count := 0
	r.Stage(step("suspects", 5), func(t *engine.Task) error {
		args := protocol.RecogniseArgs{Analysis: s.Input.Analysis(), Recogniser: recogniser, Sentences: 1}
		found, err := suspectsStage.Remember(t, []any{args, s.ID, s.Alignments}, func() (suspectsOutput, error) {
			return findSuspects(t, s, args)
		})
		if err != nil {
			return err
		}
		count = len(slices.Concat(found.Batches...))
		t.Report(s.Frames, fmt.Sprintf("%s with a score above %.2f", plural.Of(count, "utterance"), found.Threshold))
		return leaveOut(t, &s, found)
	})
	if s.Input.Language == nil || s.Input.Base != nil {
		return s
	}
	// The suspects have had a say in which pronunciations the voice prefers.
	again := engine.Step{Name: "choices without suspects", Kind: "choose", Phase: "decoder", Cost: 2}
	r.Stage(again, func(t *engine.Task) (err error) {
		if count == 0 {
			t.Report(0, "as before")
			return nil
		}
		s, err = baumwelch.ChooseNow(t, s, m)
		return err
	})
	return s
}

func findSuspects(t *engine.Task, s dataset.Speech, args protocol.RecogniseArgs) (out suspectsOutput, _ error) {
	work := dataset.PerBatch(&s, func(b acoustic.Batch) protocol.RecogniseArgs {
		args.Parts = b.Parts
		return args
	})
	results, err := engine.CallEach(t, protocol.Recognise, work)
	if err != nil {
		return out, err
	}
	aligned, err := engine.Each(t, s.Alignments, func(t *engine.Task, b int, hash store.Hash) (own []mismatch, _ error) {
		alignments, err := engine.Get(t, hash, hsmm.DecodeAlignments)
		for place, a := range alignments {
			if !a.Failed() {
				own = append(own, mismatch{Place: place, Score: results[b].Misfits[place]})
			}
		}
		return own, err
	})
	if err != nil {
		return out, err
	}
	var scores []float64
	for _, m := range slices.Concat(aligned...) {
		scores = append(scores, m.Score)
	}
	out.Threshold = phones.Threshold(scores)
	out.Batches, err = engine.Each(t, aligned, func(t *engine.Task, b int, own []mismatch) ([]mismatch, error) {
		own = slices.DeleteFunc(own, func(m mismatch) bool { return m.Score <= out.Threshold })
		if len(own) == 0 {
			return nil, nil
		}
		heard, err := engine.Get(t, results[b].Results, decode.ReadResults)
		for i := 0; i < len(own) && err == nil; i++ {
			own[i].Heard = heardIn(heard[own[i].Place])
		}
		return own, err
	})
	return out, err
}

// leaveOut takes the suspects' alignments away, so that no later job sees them.
func leaveOut(t *engine.Task, s *dataset.Speech, found suspectsOutput) (err error) {
	totals := slices.Clone(s.Totals)
	var dropped []corpus.Skipped
	for b, suspects := range found.Batches {
		for _, m := range suspects {
			u, speaker := s.Member(b, m.Place)
			reason := fmt.Sprintf("its transcript is suspect, with a score of %.2f where %.2f is allowed; "+
				"the phones heard were %q; correct it, or turn off corpus.skip_suspects",
				m.Score, found.Threshold, shorten(m.Heard))
			dropped = append(dropped, corpus.Skipped{File: u.Audio, Reason: reason, Suspect: true, Recording: true})
			own := &totals[slices.IndexFunc(totals, func(own protocol.Totals) bool { return own.Speaker == speaker })]
			own.Utterances--
			own.Frames -= u.Frames
		}
	}
	s.Totals = slices.DeleteFunc(totals, func(own protocol.Totals) bool { return own.Utterances == 0 })
	if err := s.Drop(t, dropped); err != nil {
		return err
	}
	s.Alignments, err = engine.Each(t, s.Alignments, func(t *engine.Task, b int, old store.Hash) (store.Hash, error) {
		if len(found.Batches[b]) == 0 {
			return old, nil
		}
		alignments, err := engine.Get(t, old, hsmm.DecodeAlignments)
		if err != nil {
			return old, err
		}
		for _, m := range found.Batches[b] {
			alignments[m.Place] = hsmm.Alignment{}
		}
		return t.Put(func() []byte { return hsmm.EncodeAlignments(alignments) })
	})
	return err
}

// heardIn returns the best sentence, or the phones where there is none.
func heardIn(r decode.Result) string {
	if len(r.Sentences) > 0 {
		return strings.Join(r.Sentences[0].Words, " ")
	}
	return strings.Join(phones.Names(r.Phones), " ")
}

// shorten keeps what was heard in a long recording from swamping a message.
func shorten(text string) string {
	const maxLetters = 300
	if letters := []rune(text); len(letters) > maxLetters {
		return string(letters[:maxLetters]) + "…"
	}
	return text
}
