package baumwelch

import (
	"cmp"
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/result"
)

// MinSelfTimedFrames is the least speech in which a flat start places phones well: a minute. With less
// it may lose its way, and no check of its alignments shows that.
const MinSelfTimedFrames = 12000

// WarnOfLittleSpeech is for a voice that began with a flat start.
func WarnOfLittleSpeech(r *engine.Run, s dataset.Speech) {
	if s.Untimed > 0 && s.Frames < MinSelfTimedFrames {
		r.Warn("%.0f s of untimed speech is too little to find its phones in, so its alignments cannot be trusted; "+
			"adapt an average voice to it, or give its labels times", 60*s.Minutes(s.Frames))
	}
}

var doubtStage = engine.Map[protocol.DoubtArgs, []protocol.Problem]{Name: "doubt", Version: 1, Job: protocol.Doubt}

// CheckAlignments finds the alignments that cannot be trusted, and warns of them. They stay in use.
func CheckAlignments(r *engine.Run, s dataset.Speech) dataset.Speech {
	step := engine.Step{Name: "alignment check", Kind: "check", Phase: "alignment check", Cost: 0.2}
	r.Stage(step, func(t *engine.Task) error {
		found, err := doubtStage.Remember(t, dataset.PerBatch(&s, func(batch acoustic.Batch) protocol.DoubtArgs {
			return protocol.DoubtArgs{Speech: batch, FrameSeconds: s.Labelling.FrameSeconds}
		})...)
		s.Doubtful = []result.Doubt{}
		for batch, problems := range found {
			for _, problem := range problems {
				u, _ := s.Member(batch, problem.Item)
				s.Doubtful = append(s.Doubtful, result.Doubt{File: u.Audio, Reason: problem.Reason})
			}
		}
		slices.SortFunc(s.Doubtful, func(a, b result.Doubt) int {
			return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Reason, b.Reason))
		})
		t.Report(s.Total().Frames, plural.Of(len(s.Doubtful), "doubtful alignment"))
		if len(s.Doubtful) > 0 {
			t.Warn("%d of %d alignments cannot be trusted, as in %s, where %s; check that the words and pauses "+
				"are those that were said (`doubtful` in the JSON lists them all)",
				len(s.Doubtful), s.Total().Utterances, s.Doubtful[0].File, s.Doubtful[0].Reason)
		}
		return err
	})
	return s
}
