package output

import (
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/report"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/synth"
	"github.com/tutti-speech/tutti/internal/text/question"
)

const drawnLevels = 3

// describe gathers what the report of a run shows.
func describe(title string, made *result.Training, settings *recipe.Recipe) report.Training {
	v := made.Voice
	r := report.Training{Title: title, Summary: made.Summary, Tops: describeTrees(made), Recipe: config.Keys(settings)}
	if v == nil {
		return r
	}
	for _, sample := range made.Samples {
		r.Samples = append(r.Samples, describeSample(v, sample))
	}
	if v.Stress != nil {
		r.Pictures, r.Tones = v.Stress.Picture(), v.Tones.Names
	}
	if traits := v.Traits(); !traits.Exportable {
		r.Unexportable = traits.Method
	}
	return r
}

// describeSample draws F0 as it is scored, and speaks the labels as a user would.
func describeSample(v *model.Voice, s result.Sample) report.Sample {
	u := &s.Utterance
	sample := report.Sample{
		Name: s.Name, Speaker: s.Speaker, HeldOut: s.HeldOut, FrameSeconds: v.Analysis.FrameSeconds(),
		Natural: report.Hertz(u.Static[feature.LF0]), Generated: report.Hertz(score.Pitch(v, u.Tokens, s.PhoneEnds)),
	}
	sample.WAV = speak(v, s)
	for i, token := range u.Tokens {
		sample.Phones = append(sample.Phones, report.Phone{Name: token.Phone, End: s.PhoneEnds[i]})
	}
	return sample
}

// speak returns nil for a sample that the voice cannot say.
func speak(v *model.Voice, s result.Sample) []byte {
	speech, err := synth.SpeakTokens(v, s.Utterance.Tokens, synth.Options{})
	if err != nil {
		return nil
	}
	return audio.EncodeWAV(speech.Clip)
}

// describeClips has the first of a run's adapted voices that was scored, and then its own, each say a test sentence.
// That is the shortest of their samples, as a sweep's page holds those of many variants.
func describeClips(made *result.Training) (clips []report.Clip) {
	voices := []*result.Training{made}
	if i := slices.IndexFunc(made.Adapted, func(a *result.Training) bool { return a.Summary.Test != nil }); i >= 0 {
		voices = []*result.Training{made.Adapted[i], made}
	}
	for _, own := range voices {
		if len(own.Samples) == 0 {
			continue
		}
		s := slices.MinFunc(own.Samples, func(a, b result.Sample) int { return a.Utterance.Frames - b.Utterance.Frames })
		if wav := speak(own.Voice, s); wav != nil {
			clips = append(clips, report.Clip{Name: s.Name, Speaker: s.Speaker, Adapted: own != made, WAV: wav})
		}
	}
	return clips
}

func describeTrees(made *result.Training) (trees []report.Tree) {
	for bank, size := range made.Summary.Trees {
		t := made.Voice.Model.Banks[bank].Tree
		levels := drawnLevels
		if size.Fixed > 0 {
			levels-- // there is a subtree to draw for each tone
		}
		top, _ := splits(t, t.Root(), made.Voice.Questions.Questions(), size.Fixed, levels)
		trees = append(trees, report.Tree{Tree: size, Top: top})
	}
	return trees
}

// splits returns the top of the subtree at a child, and the number of all its leaves.
// The top is the given number of fixed splits, and the given number of levels below them.
func splits(t *tree.Tree, at tree.Child, questions []question.Question, fixed, levels int) (*report.Split, int) {
	if at.IsLeaf() {
		return nil, 1
	}
	node := t.Nodes[at.Index()]
	below := levels
	if fixed <= 0 {
		below--
	}
	no, noLeaves := splits(t, node.No, questions, fixed-1, below)
	yes, yesLeaves := splits(t, node.Yes, questions, 0, below)
	if levels <= 0 {
		return nil, noLeaves + yesLeaves
	}
	return &report.Split{
		Question: questions[node.Question].Name, Gain: node.Gain, Occupancy: node.Occupancy, Fixed: fixed > 0,
		Leaves: noLeaves + yesLeaves, No: no, Yes: yes,
	}, noLeaves + yesLeaves
}
