package coordinator

import (
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/baumwelch"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/latent"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit/local"
	"github.com/tutti-speech/tutti/internal/text/language"
)

// learnedStress is what the two stages made of one corpus.
type learnedStress struct {
	model                   store.Hash
	before, fitted, heard   []acoustic.Token
	jobs, objectsOfTheStage int
}

func learnStress(t *testing.T, in *input.Input, workers int, projection string, o recipe.Latent) (l learnedStress) {
	s := newSite(t, t.TempDir())
	tokens := func(transcripts [][]store.Hash) (all []acoustic.Token) {
		for _, hash := range slices.Concat(transcripts...) {
			data, err := s.store.Get(t.Context(), hash)
			check(t, err)
			transcript, err := shard.DecodeTranscript(data)
			check(t, err)
			for _, entry := range transcript.Entries {
				all = append(all, entry.Tokens...)
			}
		}
		return all
	}
	own := *in
	own.Recipe.Stress, own.Recipe.Latent, own.Recipe.Backend = projection, o, "gpr" // which adds no codewords
	var aligned, heard dataset.Speech
	var learned latent.Stress
	env, stop := local.Start(t, s.store, workers, cluster.Worker{Slots: 1, CacheBytes: 1 << 26})
	defer stop()
	r, err := engine.Execute(t.Context(), env, func(r *engine.Run) error {
		return r.Follow(func() {
			speech, m := baumwelch.Start(r, &own, nil)
			aligned, _ = baumwelch.TrainMonophones(r, speech, m)
			_, learned = latent.Learn(r, aligned)
			heard = latent.Measure(r, aligned, learned.Model)
		})
	})
	check(t, err)
	transcriptsOf := func(s dataset.Speech) (all [][]store.Hash) {
		for _, part := range slices.Concat(s.Batches...) {
			all = append(all, []store.Hash{part.Transcript})
		}
		return all
	}
	l.model = learned.Hash
	l.jobs = r.Stages[slices.IndexFunc(r.Stages, func(a engine.Account) bool { return a.Name == "stress" })].Jobs.Run
	l.before, l.fitted, l.heard = tokens(transcriptsOf(aligned)), tokens(learned.Transcripts), tokens(transcriptsOf(heard))
	analyses := r.Stages[0].Jobs.Run // whose records stay
	kinds := keysByKind(s.contents())
	l.objectsOfTheStage = len(kinds[rpc.ResultRecords]) - analyses
	for _, kind := range []string{"TUTTIdct", "TUTTIlvy", "TUTTIlvp", "TUTTIlvs", "TUTTIlva", "TUTTIlvg", "TUTTIlvr", "TUTTIstp", "TUTTIstr"} {
		l.objectsOfTheStage += len(kinds[kind])
	}
	return l
}

// thaiInput is four synthetic utterances with transcripts.
func thaiInput(t *testing.T) *input.Input {
	dir := t.TempDir()
	check(t, synthetic.Write(dir, synthetic.Options{Speakers: 2, Utterances: 2, Seed: 1, Transcripts: true}))
	found, err := corpus.Scan(filepath.Join(dir, "corpus"), corpus.Transcripts)
	check(t, err)
	profile, _ := configs.Language("thai")
	thai, _, err := language.New(language.Source{File: "thai", Text: string(profile)}, language.Source{})
	check(t, err)
	settings := recipe.Default()
	settings.Analysis.Order, settings.Jobs.BatchFrames = 4, 1000
	settings.Training.InitialPasses, settings.Training.MonophonePasses = 0, 1
	return &input.Input{Recipe: settings, Corpus: found, Language: thai}
}

func TestStressIsTheSameHoweverItIsFitted(t *testing.T) {
	in, err := thaiInput(t).ForTraining()
	check(t, err)

	small := recipe.Latent{Streams: "prosody", InducingPoints: 6, Iterations: 5, JobSyllables: 5}
	split := learnStress(t, in, 1, stress.Separated, small)
	if other := learnStress(t, in, 3, stress.Separated, small); other.model != split.model ||
		!reflect.DeepEqual(other.fitted, split.fitted) {
		t.Error("three workers learn another model than one")
	}
	small.JobSyllables = 1000
	whole := learnStress(t, in, 1, stress.Separated, small)
	if split.jobs < whole.jobs+4*small.Iterations {
		t.Errorf("split spaces take %d jobs, and whole ones %d", split.jobs, whole.jobs)
	}
	if split.objectsOfTheStage != 1 || whole.objectsOfTheStage != 1 {
		t.Errorf("%d and %d objects stay, want just the model", split.objectsOfTheStage, whole.objectsOfTheStage)
	}
	if !reflect.DeepEqual(whole.heard, whole.fitted) {
		t.Error("the training speech has another stress when it is measured again")
	}
	largest := float32(0)
	for i, token := range whole.fitted {
		if (token.Tone > 0) != (len(token.Stress) == stress.Dimensions) {
			t.Fatalf("a token with tone %d has the stress %v", token.Tone, token.Stress)
		}
		for q, z := range token.Stress {
			if largest = max(largest, z); math.Abs(float64(z-split.fitted[i].Stress[q])) > 1e-3 {
				t.Fatalf("token %d has the stress %v, and %v when spaces are split", i, token.Stress, split.fitted[i].Stress)
			}
		}
		if token.Stress = whole.before[i].Stress; !reflect.DeepEqual(token, whole.before[i]) {
			t.Fatalf("token %d has changed beyond its stress", i)
		}
	}
	if largest < 1 {
		t.Errorf("no latent is above %v", largest)
	}
}
