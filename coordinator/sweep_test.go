package coordinator

import (
	"bytes"
	"context"
	"encoding/json"
	"regexp"
	"testing"

	"github.com/tutti-speech/tutti/internal/prosody/stress"
)

// wantPlainJSON refuses a key that is not in snake case, and a null where a list belongs.
func wantPlainJSON(t *testing.T, value any) {
	t.Helper()
	text, err := json.Marshal(value)
	check(t, err)
	for _, match := range regexp.MustCompile(`"([^"\\]*)":(null)?`).FindAllSubmatch(text, -1) {
		key, null := match[1], match[2] != nil
		if !regexp.MustCompile(`^[a-z0-9_]+$`).Match(key) || null && !regexp.MustCompile(`_(percent|db|cents|ms|per_frame)$`).Match(key) {
			t.Errorf("%T has %s", value, match[0])
		}
	}
}

// The variants share stages, and the slots share a cache, so this is also one for the race detector.
func TestVariantsSideBySideAreAsIfAlone(t *testing.T) {
	plain := thaiInput(t)
	plain.Recipe.Training.Rounds, plain.Recipe.Training.TiedPasses, plain.Recipe.SAT.Rounds = 1, 0, 0
	plain.Recipe.Clustering.MDLFactor, plain.Recipe.Clustering.Method, plain.Recipe.Codewords.MeanPasses = 4, methodPooled, 1
	plain.Recipe.Latent = Latent{Streams: prosodyStreams, InducingPoints: 4, Iterations: 2, JobSyllables: 20}
	plain.Recipe.GPR.Stride, plain.Recipe.GPR.BlockPoints, plain.Recipe.GPR.InducingPoints, plain.Recipe.GPR.KernelSteps = 4, 16, 8, 1
	plain.Recipe.Corpus.SkipSuspects, plain.Recipe.Corpus.MaxSkippedPercent = true, 100

	var variants []*Variant
	results := make([]*Result, 3)
	for i, change := range []func(*Recipe){
		func(r *Recipe) { r.Stress, r.Backend = stress.Single, backendGPR },
		func(r *Recipe) { r.Stress = stress.Single },
		func(r *Recipe) { r.TonalFeatures = "pi" },
	} {
		input := *plain
		change(&input.Recipe)
		input.Test = &Input{Recipe: input.Recipe, Corpus: input.Corpus}
		variants = append(variants, &Variant{Input: &input, Use: func(result *Result) error {
			results[i] = result
			return nil
		}})
	}
	withWorkers(t, newSite(t, t.TempDir()).store, 1, 4, func(ctx context.Context, env Environment) error {
		if _, err := Sweep(ctx, env, variants); err != nil {
			return err
		}
		for i, v := range variants {
			if v.Err != nil {
				return v.Err
			}
			wantPlainJSON(t, results[i].Summary)
		}
		recognition, err := Recognize(ctx, env, plain, results[1].Voice, func(Decoded) error { return nil })
		wantPlainJSON(t, recognition)
		return err
	})

	alone := *variants[0].Input
	alone.Test = nil
	if got := newSite(t, t.TempDir()).train(&alone); !bytes.Equal(got.Voice.Encode(), results[0].Voice.Encode()) {
		t.Error("a variant differs from the same voice trained alone")
	}
}
