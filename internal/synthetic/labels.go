package synthetic

import (
	"fmt"
	"strings"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/synthetic/phonology"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/language"
)

const ticksPerStep = label.TicksPerSecond / stepRate

// A labeller makes labels from transcripts, as training does.
type labeller struct{ *language.Language }

func newLabeller() (labeller, error) {
	profile, _ := configs.Language("thai")
	thai, _, err := language.New(language.Source{File: "thai", Text: string(profile)}, language.Source{})
	return labeller{thai}, err
}

// labels returns a label file. Segment i lasts from step bounds[i] to
// bounds[i+1]; without bounds there are no times.
func (l labeller) labels(sentence phonology.Sentence, pauses []bool, bounds []int) ([]byte, error) {
	read, err := l.Read(sentence.String())
	if err != nil {
		return nil, fmt.Errorf("the Thai profile cannot read %q: %w", sentence, err)
	}
	choices := make([]language.Choice, len(pauses))
	for i, pause := range pauses {
		choices[i].Pause = pause
	}
	labels := l.Labels(read, choices).Labels
	if bounds == nil {
		var text []byte
		for _, untimed := range labels {
			text = fmt.Appendln(text, untimed.Context)
		}
		return text, nil
	}
	for i := range labels {
		labels[i].Start = int64(bounds[i]) * ticksPerStep
		labels[i].End = int64(bounds[i+1]) * ticksPerStep
	}
	return label.Format(labels), nil
}

// questions returns a .hed file.
func (l labeller) questions() (text []byte) {
	for _, q := range l.Questions().Questions() {
		text = fmt.Appendf(text, "QS \"%s\" {%s}\n", q.Name, strings.Join(q.Patterns, ","))
	}
	return text
}
