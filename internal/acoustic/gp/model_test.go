package gp

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// misses returns the RMS errors of the first coefficient and of log F0, and the share of frames with the wrong voicing.
func misses(m *Model, speech []spoken) (spectrum, pitch, voicing float64) {
	var frames, voiced float64
	for _, s := range speech {
		made := m.Generate(toyStreams, s.Tokens, s.lengths)
		for t, natural := range s.Static[1] {
			frames++
			spectrum += math.Pow(float64(made[0][2*t]-s.Static[0][2*t]), 2)
			if (natural == feature.Unvoiced) != (made[1][t] == feature.Unvoiced) {
				voicing++
			} else if natural != feature.Unvoiced {
				voiced, pitch = voiced+1, pitch+math.Pow(float64(natural-made[1][t]), 2)
			}
		}
	}
	return math.Sqrt(spectrum / frames), math.Sqrt(pitch / voiced), voicing / frames
}

func TestModelLearnsTheToyLanguage(t *testing.T) {
	testkit.Slow(t)
	train, test := toySpeech(5, 20, 0.2), toySpeech(6, 5, 0)
	m := toyModel(t, train, LearnOptions{Stress: SameTone, Steps: 30, Inducing: 40})
	if err := m.Validate(toyStreams); err != nil {
		t.Fatal(err)
	}
	spectrum, pitch, voicing := misses(m, test)
	t.Log(spectrum, pitch, voicing)
	if spectrum > 0.3 || pitch > 0.02 || voicing > 0.02 {
		t.Errorf(
			"the errors are %.3f in a spectrum that varies by 1.4, %.3f in log F0 that varies by 0.12, and %.3f in voicing",
			spectrum,
			pitch,
			voicing,
		)
	}
	if got := m.Durations(test[0].Tokens); !slices.Equal(got, test[0].lengths) {
		t.Errorf("the durations are %v, want %v", got, test[0].lengths)
	}

	kernel := m.Processes[Pitch].prior.kernel
	if r := kernel.unpack(kernel.values).stress.relevances; r[0] < 3*r[1] {
		t.Errorf("the latents have the relevances %v, and only the first matters", r)
	}
	plain := *m
	plain.Processes[Pitch] = solve(t, toyProblem(t, train, Pitch, 150, LearnOptions{Steps: 30, Inducing: 40}))
	if _, without, _ := misses(&plain, test); without < 2*pitch {
		t.Errorf("log F0 is out by %.3f with stress, and %.3f without", pitch, without)
	}
}

func TestSpeakersLoseTheirOwnMeans(t *testing.T) {
	speech := toySpeech(7, 1, 0)
	higher := toySpeech(7, 1, 0)[0]
	higher.Speaker = 1
	for i, v := range higher.Static[1] {
		if v != feature.Unvoiced {
			higher.Static[1][i]++
		}
	}
	one, two := toyProblem(
		t,
		speech,
		Pitch,
		1000,
		LearnOptions{Inducing: 1},
	).Examples, toyProblem(
		t,
		append(speech, higher),
		Pitch,
		1000,
		LearnOptions{Inducing: 1},
	).Examples
	if math.Abs(float64(two.means[0]-one.means[0]-0.5)) > 1e-5 ||
		math.Abs(float64(two.deviations[0]-one.deviations[0])) > 1e-5 {
		t.Errorf(
			"log F0 is %v ± %v for one speaker, and %v ± %v with another who is 1 higher",
			one.means,
			one.deviations,
			two.means,
			two.deviations,
		)
	}
}

func TestWhisperAndConstantsGiveNoNaN(t *testing.T) {
	speech := toySpeech(8, 1, 0)
	clear(speech[0].Static[0])
	speech[0].Static[1] = slices.Repeat([]float32{feature.Unvoiced}, speech[0].Frames)
	m := toyModel(t, speech, LearnOptions{Steps: 3, Inducing: 10})
	for _, p := range m.Processes {
		must(DecodeProcess(p.Encode()))
	}
	if made := m.Generate(toyStreams, speech[0].Tokens, speech[0].lengths); !slices.Equal(made[0], speech[0].Static[0]) ||
		!slices.Equal(made[1], speech[0].Static[1]) {
		t.Errorf("silence gives %v", made)
	}
}

func FuzzDecode(f *testing.F) {
	speech := toySpeech(9, 1, 0.1)
	m, p := toyModel(
		f,
		speech,
		LearnOptions{Stress: AllTone, Inducing: 3},
	), toyProblem(
		f,
		speech,
		Durations,
		16,
		LearnOptions{Inducing: 3},
	)
	sums := must(p.Accumulate(f.Context(), 0, 1))
	for _, data := range [][]byte{
		m.Script.Encode(), m.Processes[Pitch].Encode(), p.Examples.Encode(),
		p.Prior.Encode(), sums.Encode(), Weights{1, 2}.Encode(),
	} {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		same := func(again []byte) {
			if len(again) != len(data) || !bytes.Equal(again[:16], data[:16]) {
				t.Errorf("%d bytes come back as %d", len(data), len(again))
			}
		}
		other, problem := *m, p
		testkit.AllocatesAtMost(t, 8<<20+64*len(data), func() {
			if script, err := DecodeScript(data); err == nil {
				other.Script = script
				same(script.Encode())
			} else if process, err := DecodeProcess(data); err == nil {
				other.Processes[Pitch] = process
				same(process.Encode())
			} else if examples, err := DecodeExamples(data); err == nil {
				problem.Examples = examples
				same(examples.Encode())
			} else if prior, err := DecodePrior(data); err == nil {
				problem.Prior = prior
				same(prior.Encode())
			} else if sums, err := DecodeSums(data); err == nil {
				same(sums.Encode())
			} else if weights, err := DecodeWeights(data); err == nil {
				same(weights.Encode())
			}
		})
		_, _ = problem.Accumulate(t.Context(), 0, 1) // it may refuse, but not panic
		if other.Validate(toyStreams) == nil &&
			!numeric.Within(
				other.Generate(toyStreams, speech[0].Tokens[:3], speech[0].lengths[:3])[1],
				-math.MaxFloat32,
				math.MaxFloat32,
			) {
			t.Error("a model that was read generates NaN")
		}
	})
}
