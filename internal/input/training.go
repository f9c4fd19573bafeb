package input

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/prosody/tonal"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/tone"
)

// SyllablesRemedy says how labels get tones and syllables.
const SyllablesRemedy = "use a --language that has tones, " +
	"or set tones.names, tones.pattern and tones.syllable_pattern to say where your labels hold them"

// HasTonalSyllables reports whether the labels mark both tones and syllables.
func (in *Input) HasTonalSyllables() bool { return in.Tones.Tonal() && in.Tones.Syllable != "" }

// hasFixedSplits is false for plain labels, whose trees are grown as HTS grows them.
func (in *Input) hasFixedSplits() bool { return in.Language != nil || in.Tones.Tonal() }

// ForTraining returns the input with its tones, and all the questions that its trees may ask.
func (in *Input) ForTraining() (*Input, error) {
	own := *in
	if err := own.setTones(); err != nil {
		return nil, Bad(err)
	}
	if err := cmp.Or(own.checkCodewords(), own.Recipe.Backend.Get().Check(own.Setup(0))); err != nil {
		return nil, Bad(err)
	}
	_, err := own.Styles(nil)
	return &own, Bad(err)
}

// Setup describes the training of so many frames to the back end.
func (in *Input) Setup(frames int) acoustic.Setup {
	return acoustic.Setup{
		Settings: in.Recipe.BackendSettings(), Analysis: in.Analysis(), Tonal: in.Tones.Tonal(), Frames: frames,
	}
}

func (in *Input) setTones() (err error) {
	given, t := &in.Recipe.Tones, &in.Tones
	switch {
	case in.Language == nil:
		in.GivenQuestions = in.Questions
		*t = tone.System{
			Names: given.Names, Current: given.Pattern, Previous: given.Previous, Next: given.Next, Syllable: given.Syllable,
		}
	case given.Pattern+given.Previous+given.Next+given.Syllable != "" || len(given.Names) > 0:
		return errors.New("the language says where its tones are; " +
			"with --language, set only tones.constancy, tones.trend and tones.commands")
	default:
		in.Questions, *t = in.Language.Questions(), in.Language.Tones()
	}
	if len(given.Constancy) > 0 {
		t.Constancy = toneGroups(given.Constancy)
	}
	if len(given.Trend) > 0 {
		t.Trend = toneGroups(given.Trend)
	}
	if len(given.Commands) > 0 {
		t.Commands = given.Commands
	}
	if t.Tonal() || t.Current+t.Previous+t.Next+t.Syllable != "" || len(t.Constancy)+len(t.Trend)+len(t.Commands) > 0 {
		err = t.Validate()
	}
	if err == nil && in.hasFixedSplits() {
		in.Questions, err = t.WithQuestions(in.Questions)
	}
	if err != nil {
		return fmt.Errorf("the settings under tones: %w", err)
	}
	return nil
}

func toneGroups(settings []string) (groups [][]string) {
	for _, group := range settings {
		groups = append(groups, strings.Fields(group))
	}
	return groups
}

// checkCodewords refuses stress and tonal features that the labels or the back end cannot have.
func (in *Input) checkCodewords() error {
	r := &in.Recipe
	hasFeatures := r.TonalFeatures != tonal.None
	switch {
	case hasFeatures && !in.HasTonalSyllables():
		return errors.New("tonal_features needs tones and syllables; " + SyllablesRemedy)
	case r.HasStress() && !in.HasTonalSyllables():
		return errors.New("stress needs tones and syllables; " + SyllablesRemedy)
	case !hasFeatures:
		return nil
	case r.HasStress():
		return errors.New("stress and tonal_features both describe a syllable's F0; set one of them to none")
	case !r.Backend.Get().Traits().QuestionsOnly:
		return fmt.Errorf("tonal_features are questions for the HSMM's trees; "+
			"set backend=hsmm, or use stress with backend=%s", r.Backend)
	}
	_, err := (&tonal.Means{Set: r.TonalFeatures}).Fields().Extend(in.Questions)
	return err
}

// Styles returns how the trees of each stream, and of durations, are grown.
func (in *Input) Styles(toneQuestions []int32) (styles []hsmm.Style, err error) {
	for _, stream := range append(in.Analysis().Streams(), feature.Stream{Name: "duration"}) {
		structure, asksTones := in.Recipe.Style(stream.Name)
		if !in.Tones.Tonal() && (structure != tone.Single || !asksTones) {
			return nil, errors.New("clustering.structure and clustering.tone_questions need tones; use a --language " +
				"that has them, or set tones.names and tones.pattern to say where your labels hold them")
		}
		if !in.hasFixedSplits() {
			continue
		}
		var style hsmm.Style
		if style.Fixed, err = in.Tones.Fixed(structure, in.Questions); err != nil {
			return nil, fmt.Errorf("%w; set tones.%s", err, structure)
		}
		if !asksTones {
			style.Barred = toneQuestions
		}
		style.Barred = slices.Concat(style.Barred, in.barredCodewords(stream.Name, asksTones))
		styles = append(styles, style)
	}
	return styles, nil
}

// StylesForGrowingOn is Styles for the leaves of a voice that is being adapted. They have
// their fixed splits above them, and ask nothing about codewords, which synthesis can only predict.
func (in *Input) StylesForGrowingOn(toneQuestions []int32) (styles []hsmm.Style) {
	for _, stream := range append(in.Analysis().Streams(), feature.Stream{Name: "duration"}) {
		var style hsmm.Style
		if _, asksTones := in.Recipe.Style(stream.Name); !asksTones {
			style.Barred = slices.Clone(toneQuestions)
		}
		for q := in.Questions.Len() - codeword.FieldsOf(in.Coder).Len(); q < in.Questions.Len(); q++ {
			style.Barred = append(style.Barred, int32(q))
		}
		styles = append(styles, style)
	}
	return styles
}

// barredCodewords returns the questions about codewords that a stream may not ask.
// Without tone questions, those predicted from tones would tell the tones after all.
func (in *Input) barredCodewords(stream string, asksTones bool) (barred []int32) {
	fieldOf := codeword.FieldsOf(in.Coder).FieldOf()
	tonalFeatures := in.Means() != nil
	allowed := slices.Contains(in.Recipe.StressedStreams(), stream)
	if only := in.Recipe.Codewords.Streams; tonalFeatures {
		allowed = only == "all" || only == stream
	}
	for q, field := range fieldOf {
		if !allowed || !asksTones && (!tonalFeatures || tonal.DependsOnTone(field)) {
			barred = append(barred, int32(in.Questions.Len()-len(fieldOf)+q))
		}
	}
	return barred
}

// ForAdaptation is ForVoice for adapting that voice. It refuses settings that ask for another kind of voice.
func (in *Input) ForAdaptation(v *model.Voice) (*Input, error) {
	r := &in.Recipe
	switch {
	case !v.Traits().Adaptable:
		return nil, Badf("adaptation moves an HSMM's Gaussians, and this model has backend=%s; "+
			"adapt one with backend=hsmm, or train on the new speaker", v.Traits().Name)
	case r.TonalFeatures != tonal.None && (v.Tonal == nil || v.Tonal.Set != r.TonalFeatures):
		return nil, Badf("an adapted voice has the tonal features of its average voice; "+
			"train that with tonal_features=%s, or leave the setting out", r.TonalFeatures)
	case !r.Backend.Get().Traits().Adaptable, r.HasStress() && (v.Stress == nil || v.Stress.Projection() != r.Stress):
		return nil, Badf("an adapted voice has the backend and the stress of its average voice; leave those settings out")
	}
	own := in.ForVoice(v)
	own.Adapting = true
	if len(in.Corpus.Speakers) == 1 { // several are split into targets, which each come here
		own.Corpus = new(*in.Corpus)
		own.Corpus.Limit(r.Adapt.Limit)
	}
	return own, nil
}

// Use says how the input uses its recipe.
func (in *Input) Use() recipe.Use {
	use := recipe.Use{Speakers: len(in.Corpus.Speakers), Adapts: in.Adapt != nil, Transcripts: in.Language != nil}
	for _, own := range []*Input{in, in.Adapt, in.Test} {
		for i := 0; own != nil && i < len(own.Corpus.Speakers); i++ {
			for _, u := range own.Corpus.Speakers[i].Utterances {
				use.RawAudio = use.RawAudio || u.Form() == corpus.RawAudio
				use.BothForms = use.BothForms || u.HasBothForms()
			}
		}
	}
	return use
}
