package output

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/synthetic"
)

func TestAxesMustBeAbleToChangeSomething(t *testing.T) {
	dir := t.TempDir()
	if err := synthetic.Write(dir, synthetic.Options{Speakers: 2, Utterances: 1, Seed: 1, Transcripts: true}); err != nil {
		t.Fatal(err)
	}
	corpus := filepath.Join(dir, "corpus")
	type sweep struct {
		recipe, set, vary string
		adapt             bool
		points            int
		message           string // of the error if there are no points, and otherwise of a warning
	}
	cases := []sweep{
		{vary: "adapt.method=cmllr,shift", message: "adapt.method has no effect unless the voices are adapted; give --adapt"},
		{vary: "adapt.method=cmllr,shift", adapt: true, points: 2},
		{vary: "adapt.map_prior=1,2", set: "adapt.method=cmllr", adapt: true, message: "set adapt.method=csmaplr-map"},
		{vary: "adapt.map_prior=1,2 adapt.method=cmllr,csmaplr-map", adapt: true, points: 3},
		{vary: "clustering.mdl_factor=1,2", message: "vary clustering.shared_tree.mdl_factor"},
		{vary: "adapt.limit=1,5", adapt: true, points: 2, message: "adapt.limit=5 leaves nothing out"},
		{vary: "clustering.mdl_factor=1,2", set: "corpus.select=gender=male", points: 2},
		{vary: "sat.rounds=0,3", set: "corpus.select=gender=male", message: "with one speaker"},
		{vary: "sat.rounds=0,3 sat.passes=1,2", points: 3},
		{vary: "clustering.method=auto,shared-tree", message: "come to the same"},
		{vary: "clustering.lf0.structure=inherit,single", message: "come to the same"},
		{vary: "analysis.order=0,24", message: "come to the same"},
		{vary: "publish.tolerance_percent=1,2", message: "publish.tolerance_percent has no effect"},
		{vary: "gpr.kernel_steps=1,2", message: "set backend=gpr"},
		{vary: "adapt.method=shift", points: 1},
		{vary: "test.select=gender=male,gender=female", points: 2},
		{vary: "corpus.limit=1,2,5,0", points: 4, message: "corpus.limit=5 leaves nothing out"},
		{recipe: "stress", points: 11},
		{recipe: "stress", set: "backend=hsmm", adapt: true, points: 3, message: "is not varied, as gpr."},
		{recipe: "stress", set: "backend=hsmm", vary: "gpr.tone_context=true,false", message: "gpr.tone_context has no"},
		{recipe: "tree-structures", points: 8},
		{recipe: "tonal-features", adapt: true, points: 3},
	}
	for _, name := range configs.RecipeNames() {
		cases = append(cases, sweep{recipe: name, points: -1})
	}
	for _, c := range cases {
		var warnings string
		sources := input.Sources{Corpus: corpus, Test: corpus, Language: "thai", Recipe: c.recipe, Set: strings.Fields(c.set)}
		if c.adapt {
			sources.Adapt = corpus
		}
		s := &Sweep{Dir: t.TempDir()}
		reader := &input.Reader{Warn: func(text string) { warnings += text }}
		err := s.Plan(t.Context(), reader, sources, strings.Fields(c.vary))
		if c.points == 0 {
			if !errors.Is(err, input.ErrBad) || !strings.Contains(err.Error(), c.message) {
				t.Errorf("%+v gives the error %v", c, err)
			}
		} else if err != nil || c.points > 0 && len(s.Points) != c.points ||
			!strings.Contains(warnings, c.message) || c.message == "" && warnings != "" {
			t.Errorf("%+v gives %d points, the error %v and the warnings %q", c, len(s.Points), err, warnings)
		}
	}
}
