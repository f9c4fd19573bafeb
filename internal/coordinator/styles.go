package coordinator

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/text/tone"
)

// StreamStyle is how one stream's trees differ from the others'.
type StreamStyle struct {
	Structure     string `mapstructure:"structure" oneof:"inherit,single,simple,constancy,trend" doc:"clustering.structure for this stream alone."`
	ToneQuestions string `mapstructure:"tone_questions" oneof:"inherit,true,false" doc:"clustering.tone_questions for this stream alone."`
}

const inherit = "inherit"

// style returns the settings that apply to a stream.
func (r *Recipe) style(stream string) (structure string, toneQuestions bool) {
	c := &r.Clustering
	own := map[string]StreamStyle{"mgc": c.MGC, "lf0": c.LF0, "bap": c.BAP, "duration": c.Duration}[stream]
	structure, toneQuestions = c.Structure, c.ToneQuestions
	if own.Structure != inherit {
		structure = own.Structure
	}
	if own.ToneQuestions != inherit {
		toneQuestions = own.ToneQuestions == "true"
	}
	return structure, toneQuestions
}

// styles returns the style of each stream and of durations, given the questions that ask about tone.
func (in *Input) styles(tonal question.Answers) (styles []hsmm.Style, err error) {
	for _, stream := range append(in.Recipe.analysis().Streams(), feature.Stream{Name: "duration"}) {
		structure, toneQuestions := in.Recipe.style(stream.Name)
		if !in.tones.Tonal() && (structure != tone.Single || !toneQuestions) {
			return nil, errors.New("clustering.structure and clustering.tone_questions need tones; use a --language that has them, or set tones.names and tones.pattern to say where your labels hold them")
		}
		if !in.hasFixedTops() {
			continue
		}
		var style hsmm.Style
		if style.Fixed, err = in.tones.Fixed(structure, in.Questions); err != nil {
			return nil, fmt.Errorf("%w; set tones.%s", err, structure)
		}
		if !toneQuestions {
			style.Barred = answeredYes(tonal)
		}
		style.Barred = append(style.Barred, in.barredCodewords(stream.Name, toneQuestions)...)
		styles = append(styles, style)
	}
	return styles, nil
}

func answeredYes(answers question.Answers) (questions []int32) {
	for q := range 64 * len(answers) {
		if answers.Yes(q) {
			questions = append(questions, int32(q))
		}
	}
	return questions
}

// fixedSplits counts the fixed questions that a tree asks. It skipped those that divided nothing.
func fixedSplits(t *tree.Tree, fixed []int32) (count int) {
	for at := t.Root(); !at.IsLeaf() && slices.Contains(fixed, t.Nodes[at].Question); at = t.Nodes[at].No {
		count++
	}
	return count
}
