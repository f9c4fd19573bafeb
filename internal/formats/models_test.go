package formats

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/synth"
	"github.com/tutti-speech/tutti/internal/text/label"
)

const (
	speechFile = "speech.json"
	// tolerance leaves room for other kernels, and for fused multiply-adds. In log F0 it is 1.7 cents.
	tolerance = 1e-3
)

// modelParts names an edition's models, and the optional parts that each must have.
var modelParts = map[string][]string{
	"labels":  {},
	"adapted": {"adapted from"},
	"tonal": {
		"aperiodicity",
		"global variance",
		"lexicon",
		"preferred pronunciations",
		"recogniser",
		"tonal features",
		"tone classifier",
		"word bigram",
	},
	"stress":     {"stress"},
	"regression": {"Gaussian processes", "stress"},
}

func partsOf(v *model.Voice) (parts []string) {
	for part, present := range map[string]bool{
		"adapted from":             v.AdaptedFrom != nil,
		"aperiodicity":             v.Analysis.Bands > 0,
		"Gaussian processes":       len(v.Parts()) > 0,
		"global variance":          v.GlobalVariance != nil,
		"lexicon":                  v.Language != nil && v.Language.HasLexicon(),
		"preferred pronunciations": len(v.Preferred) > 0,
		"recogniser":               v.Recogniser != nil,
		"stress":                   v.Stress != nil,
		"tonal features":           v.Tonal != nil,
		"tone classifier":          v.Classifier != nil,
		"word bigram":              v.Counts != nil,
	} {
		if present {
			parts = append(parts, part)
		}
	}
	slices.Sort(parts)
	return parts
}

// speech is what a model was, and what it made of a sentence, when it was stored.
type speech struct {
	Parts     []string    `json:"parts"`
	Text      string      `json:"text,omitempty"` // for a model with a language
	Labels    string      `json:"labels"`
	Durations []int       `json:"durations"`
	Plain     [][]float32 `json:"plain"`
	Varied    [][]float32 `json:"varied,omitempty"` // with global variance
}

func (s *speech) tokens(t *testing.T, v *model.Voice) []acoustic.Token {
	t.Helper()
	labels, err := label.Parse(speechFile, s.Labels)
	if s.Text != "" {
		labels, err = v.Labels(s.Text)
	}
	check(t, err)
	tokens, _, err := synth.Tokens(v, labels, nil)
	check(t, err)
	return tokens
}

// modelFiles returns a model, with what it makes of a sentence that it was not trained on.
func modelFiles(t *testing.T, name string, v *model.Voice) files {
	const text = "sa ma"
	s := speech{Parts: partsOf(v)}
	for _, part := range modelParts[name] {
		if !slices.Contains(s.Parts, part) {
			t.Fatalf("the model %s lacks its %s", name, part)
		}
	}
	reader := &model.Voice{Language: tinyLanguage(t)}
	if v.Language != nil {
		reader, s.Text = v, text
	}
	labels, err := reader.Labels(text)
	check(t, err)
	s.Labels = labelText(labels)
	tokens := s.tokens(t, v)
	s.Durations = synth.Durations(v, tokens, nil)
	if s.Plain = synth.Generate(v, tokens, s.Durations, synth.Options{NoGlobalVariance: true}); v.GlobalVariance != nil {
		s.Varied = synth.Generate(v, tokens, s.Durations, synth.Options{})
	}
	encoded, err := json.Marshal(s)
	check(t, err)
	return files{model.File: v.Encode(), speechFile: encoded}
}

func TestModelsSpeakAsWhenTheyWereStored(t *testing.T) {
	inEveryEdition(t, fmt.Sprintf(modelArchive, "*"), func(t *testing.T, content files) {
		v, err := model.Load(filepath.Join(content.writeTo(t, t.TempDir()), model.File))
		check(t, err)
		checkWhole(t, model.File, content[model.File])
		var stored speech
		check(t, json.Unmarshal(content[speechFile], &stored))
		if parts := partsOf(v); !slices.Equal(parts, stored.Parts) {
			t.Errorf("it was stored with %q, and is read with %q", stored.Parts, parts)
		}
		tokens := stored.tokens(t, v)
		checkDurations(t, v, synth.Durations(v, tokens, nil), stored.Durations)
		checkStreams(
			t,
			"without global variance",
			synth.Generate(v, tokens, stored.Durations, synth.Options{NoGlobalVariance: true}),
			stored.Plain,
		)
		if stored.Varied != nil {
			checkStreams(t, "with global variance", synth.Generate(v, tokens, stored.Durations, synth.Options{}), stored.Varied)
		}
	})
}

func checkDurations(t *testing.T, v *model.Voice, got, want []int) {
	t.Helper()
	spare := 0
	if len(v.Parts()) > 0 {
		spare = 1 // its durations are computed, so other kernels may round one the other way
	}
	for i := range min(len(got), len(want)) {
		spare -= max(got[i]-want[i], want[i]-got[i])
	}
	if len(got) != len(want) || spare < 0 {
		t.Fatalf("the durations are %v, and were %v", got, want)
	}
}

func checkStreams(t *testing.T, how string, got, want [][]float32) {
	t.Helper()
	if len(want) < 2 || !slices.EqualFunc(got, want, func(a, b []float32) bool { return len(a) == len(b) }) {
		t.Fatalf("%s, the streams have other sizes than they had", how)
	}
	for stream := range want {
		worst := 0.0
		for i, x := range want[stream] {
			worst = max(worst, math.Abs(float64(got[stream][i]-x)))
		}
		if t.Logf("%s, stream %d differs by %.2g", how, stream, worst); !(worst <= tolerance) {
			t.Errorf("that is more than %g", tolerance)
		}
	}
}
