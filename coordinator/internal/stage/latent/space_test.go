package latent

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/prosody/gplvm"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/testkit/local"
)

// syntheticSyllables imitates five tones in running speech. Stress lengthens a syllable and
// widens its contour, which starts from the last one's end, and has noise and unvoiced onsets.
func syntheticSyllables(count int) []stress.Syllable {
	targets := [5][3]float64{
		{0.15, 0.17, 0.16},
		{-0.08, -0.08, 0.12},
		{-0.08, -0.28, -0.2},
		{0.22, 0.1, -0.2},
		{0, -0.05, -0.1},
	}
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
				objects, err := store.Options{}.Open(b.Context(), b.TempDir())
				if err != nil {
					b.Fatal(err)
				}
				env, stop := local.Start(b, objects, 2, cluster.Worker{Slots: 1, CacheBytes: 1 << 26})
				var fits []*gplvm.Result
				_, err = engine.Execute(b.Context(), env, func(r *engine.Run) error {
					return r.Follow(func() {
						r.Stage(engine.Step{Name: "stress"}, func(t *engine.Task) (err error) {
							fits, err = fitSpaces(t, data, recipe.Default().Latent)
							return err
						})
					})
				})
				stop()
				if err != nil {
					b.Fatal(err)
				}
				iterations, converged := 0, 1.0
				for _, fit := range fits {
					iterations = max(iterations, fit.Iterations)
					if !fit.Converged {
						converged = 0
					}
				}
				b.ReportMetric(float64(iterations), "iterations")
				b.ReportMetric(converged, "converged")
			}
		})
	}
}
