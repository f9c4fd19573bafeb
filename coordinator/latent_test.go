package coordinator

import (
	"context"
	"io"
	"log/slog"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/worker"
	"github.com/tutti-speech/tutti/jobs"
)

// walkWith runs a walk with so many workers of one slot.
func walkWith(tb testing.TB, objects *store.Store, workers int, walk func(context.Context, *run) error) {
	tb.Helper()
	withWorkers(tb, objects, workers, 1, func(ctx context.Context, env Environment) error {
		_, err := execute(ctx, env, walk)
		return err
	})
}

func withWorkers(tb testing.TB, objects *store.Store, workers, slots int, command func(context.Context, Environment) error) {
	tb.Helper()
	queue, err := jobs.Embed()
	if err != nil {
		tb.Fatal(err)
	}
	defer queue.Close()
	ctx, cancel := context.WithCancelCause(tb.Context())
	var working sync.WaitGroup
	for range workers {
		working.Go(func() {
			cancel(worker.Run(ctx, queue.Transport(protocol.Current()), objects, worker.Options{Slots: slots, CacheBytes: 1 << 26, Log: slog.New(slog.DiscardHandler)}))
		})
	}
	display := progress.New(io.Discard, true)
	defer display.Close()
	err = command(ctx, Environment{Store: objects, Queue: queue.Transport(protocol.Current()), Class: kernel.Class(), Display: display})
	cancel(nil)
	if working.Wait(); err != nil {
		tb.Fatal(err)
	}
}

// learnedStress is what the two stages made of one corpus.
type learnedStress struct {
	model                   store.Hash
	before, fitted, heard   []acoustic.Token
	jobs, objectsOfTheStage int
}

func learnStress(t *testing.T, input *Input, workers int, projection string, o Latent) (l learnedStress) {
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
	var before, fitted, heard [][]store.Hash
	var analyses int // whose records stay
	plan := append(append(featuresPlan(nil), monophonePlan(input)...),
		planned{step{name: "fit"}, func(t *training, ctx context.Context) (found finding, err error) {
			for _, part := range slices.Concat(t.data.batches...) {
				before = append(before, []store.Hash{part.Transcript})
			}
			l.model, fitted, found.note, err = t.fitStress(ctx, projection, o)
			l.jobs, analyses = stageOf(ctx).counts.Run, t.stages[0].Jobs.Run
			return found, err
		}},
		planned{step{name: "measure"}, func(t *training, ctx context.Context) (_ finding, err error) {
			heard, err = t.measureStress(ctx, l.model)
			return finding{}, err
		}})
	walkWith(t, s.store, workers, func(ctx context.Context, r *run) error {
		_, err := r.follow(ctx, input, plan)
		return err
	})
	l.before, l.fitted, l.heard = tokens(before), tokens(fitted), tokens(heard)
	kinds := keysByKind(s.contents())
	l.objectsOfTheStage = len(kinds[rpc.ResultRecords]) - analyses
	for _, kind := range []string{"TUTTIdct", "TUTTIlvy", "TUTTIlvp", "TUTTIlvs", "TUTTIlva", "TUTTIlvg", "TUTTIlvr", "TUTTIstp", "TUTTIstr"} {
		l.objectsOfTheStage += len(kinds[kind])
	}
	return l
}

// thaiInput is four synthetic utterances with transcripts.
func thaiInput(t *testing.T) *Input {
	dir := t.TempDir()
	check(t, synthetic.Write(dir, synthetic.Options{Speakers: 2, Utterances: 2, Seed: 1, Transcripts: true}))
	found, err := corpus.Scan(filepath.Join(dir, "corpus"), corpus.Transcripts)
	check(t, err)
	profile, _ := configs.Language("thai")
	thai, _, err := language.New(language.Source{File: "thai", Text: string(profile)}, language.Source{})
	check(t, err)
	recipe := DefaultRecipe()
	recipe.Analysis.Order, recipe.Jobs.BatchFrames = 4, 1000
	recipe.Training.InitialPasses, recipe.Training.MonophonePasses = 0, 1
	return &Input{Recipe: recipe, Corpus: found, Language: thai}
}

func TestStressIsTheSameHoweverItIsFitted(t *testing.T) {
	input, err := thaiInput(t).forTraining()
	check(t, err)

	small := Latent{Streams: prosodyStreams, InducingPoints: 6, Iterations: 5, JobSyllables: 5}
	split := learnStress(t, input, 1, stress.Separated, small)
	if other := learnStress(t, input, 3, stress.Separated, small); other.model != split.model || !reflect.DeepEqual(other.fitted, split.fitted) {
		t.Error("three workers learn another model than one")
	}
	small.JobSyllables = 1000
	whole := learnStress(t, input, 1, stress.Separated, small)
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

// syntheticSyllables imitates five tones in running speech. Stress lengthens a syllable and
// widens its contour, which starts from the last one's end, and has noise and unvoiced onsets.
func syntheticSyllables(count int) []stress.Syllable {
	targets := [5][3]float64{{0.15, 0.17, 0.16}, {-0.08, -0.08, 0.12}, {-0.08, -0.28, -0.2}, {0.22, 0.1, -0.2}, {0, -0.05, -0.1}}
	random, contour, last := rand.New(rand.NewPCG(1, 0)), prosody.Contour{FrameSeconds: 0.005}, 0.0
	syllables := make([]prosody.Syllable, count)
	for i := range syllables {
		tone, strength := random.IntN(len(targets)), random.NormFloat64()
		frames, onset := int(42*math.Exp(0.25*strength+0.15*random.NormFloat64())), 0.4*max(0, 1.5*random.Float64()-0.5)
		syllables[i] = prosody.Syllable{Start: len(contour.LogF0), End: len(contour.LogF0) + frames, Tone: tone}
		target, level, wobble := targets[tone], 0.08*random.NormFloat64(), 0.0
		for j := range target {
			target[j] = level + target[j]*math.Exp(0.3*strength) + 0.04*random.NormFloat64()
		}
		for t := range frames {
			x := float64(t) / float64(frames)
			last += 0.2 * (target[0]*(1-x)*(1-2*x) + target[1]*4*x*(1-x) + target[2]*x*(2*x-1) - last)
			wobble = 0.85*wobble + 0.012*random.NormFloat64()
			if contour.LogF0 = append(contour.LogF0, float32(5+last+wobble)); x < onset {
				contour.LogF0[len(contour.LogF0)-1] = feature.Unvoiced
			}
		}
	}
	return stress.Measure(contour, syllables)
}

// BenchmarkLatentSpaces fits 10,000 synthetic syllables with the default settings, on two workers.
func BenchmarkLatentSpaces(b *testing.B) {
	syllables, speaker := syntheticSyllables(10_000), stress.Speaker{}
	speaker.Accumulate(syllables)
	for _, projection := range []string{stress.Single, stress.Separated} {
		b.Run(projection, func(b *testing.B) {
			for b.Loop() {
				data, _ := stress.NewCorpus(projection, 5)
				data.Add(syllables, speaker)
				objects, err := store.Open(b.Context(), b.TempDir())
				if err != nil {
					b.Fatal(err)
				}
				walkWith(b, objects, 2, func(ctx context.Context, r *run) error {
					return r.stage(ctx, step{name: "stress"}, func(ctx context.Context) (finding, error) {
						fits, err := r.fitSpaces(ctx, data, defaultLatent())
						if err != nil {
							return finding{}, err
						}
						iterations, converged := 0, 1.0
						for _, fit := range fits {
							if iterations = max(iterations, fit.Iterations); !fit.Converged {
								converged = 0
							}
						}
						b.ReportMetric(float64(iterations), "iterations")
						b.ReportMetric(converged, "converged")
						return finding{}, nil
					})
				})
			}
		})
	}
}
