package coordinator

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/testkit/local"
)

// wantPlainJSON refuses a key that is not in snake case, and a null where a list belongs.
func wantPlainJSON(t *testing.T, value any) {
	t.Helper()
	text, err := json.Marshal(value)
	check(t, err)
	for _, match := range regexp.MustCompile(`"([^"\\]*)":(null)?`).FindAllSubmatch(text, -1) {
		key, null := match[1], match[2] != nil
		if !regexp.MustCompile(`^[a-z0-9_]+$`).Match(key) ||
			null && !regexp.MustCompile(`_(percent|db|cents|ms|per_frame)$`).Match(key) {
			t.Errorf("%T has %s", value, match[0])
		}
	}
}

// The variants share stages, and the slots share a cache, so this is also one for the race detector.
func TestVariantsSideBySideAreAsIfAlone(t *testing.T) {
	testkit.Slow(t)
	plain := thaiInput(t)
	plain.Recipe.Training.Rounds, plain.Recipe.Training.TiedPasses, plain.Recipe.SAT.Rounds = 1, 0, 0
	plain.Recipe.Clustering.MDLFactor, plain.Recipe.Clustering.Method = 4, recipe.Pooled
	plain.Recipe.Codewords.MeanPasses = 1
	plain.Recipe.Latent = recipe.Latent{Streams: "prosody", InducingPoints: 4, Iterations: 2, JobSyllables: 20}
	plain.Recipe.GPR.Stride, plain.Recipe.GPR.BlockPoints = 4, 16
	plain.Recipe.GPR.InducingPoints, plain.Recipe.GPR.KernelSteps = 8, 1
	plain.Recipe.Corpus.SkipSuspects, plain.Recipe.Corpus.MaxSkippedPercent = true, 100

	sweep := &output.Sweep{Dir: t.TempDir()}
	for i, change := range []func(*recipe.Recipe){
		func(r *recipe.Recipe) { r.Stress, r.Backend = stress.Single, "gpr" },
		func(r *recipe.Recipe) { r.Stress = stress.Single },
		func(r *recipe.Recipe) { r.TonalFeatures = "pi" },
	} {
		in := *plain
		change(&in.Recipe)
		in.Test = &input.Input{Recipe: in.Recipe, Corpus: in.Corpus}
		sweep.Points = append(sweep.Points, &output.Point{Name: fmt.Sprint(i), Recipe: in.Recipe, Input: &in})
	}
	env, _ := local.Start(t, newSite(t, t.TempDir()).store, 1, cluster.Worker{Slots: 4, CacheBytes: 1 << 26})
	check(t, Commands(env).Sweep(t.Context(), sweep))
	check(t, sweep.Err())
	var voices []*model.Voice
	for _, p := range sweep.Points {
		text, err := os.ReadFile(filepath.Join(sweep.Dir, p.Name, output.SummaryFile))
		check(t, err)
		wantPlainJSON(t, json.RawMessage(text))
		v, err := model.Load(filepath.Join(sweep.Dir, p.Name))
		check(t, err)
		voices = append(voices, v)
	}
	recognition, err := Commands(env).Recognize(t.Context(), plain, voices[1], func(result.Decoded) error { return nil })
	check(t, err)
	wantPlainJSON(t, recognition)

	alone := *sweep.Points[0].Input
	alone.Test = nil
	if got := newSite(t, t.TempDir()).train(&alone); !bytes.Equal(got.Voice.Encode(), voices[0].Encode()) {
		t.Error("a variant differs from the same voice trained alone")
	}
}
