package coordinator

import (
	"encoding/json"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/backends"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/synth"
)

// This one line is all that the rest of tutti knows of the toy back end.
func init() { backends.All = append(backends.All, toyBackend{}) }

// toyBackend says every frame as the mean of its phone, and leaves durations to the HSMM.
type toyBackend struct{}

// phoneSums holds, for each phone, the sums of the mel-cepstrum, then of log F0, and
// then the counts of all and of voiced frames.
type phoneSums map[string][]float64

var (
	toySum   = rpc.Kind[acoustic.Batch, store.Hash]{Name: "toy-sum", Version: 1}
	toyMerge = rpc.Kind[[]store.Hash, store.Hash]{Name: "toy-merge", Version: 1}
)

func (toyBackend) Traits() acoustic.Traits {
	return acoustic.Traits{Name: "toy", Method: "phone means"}
}
func (toyBackend) Check(acoustic.Setup) error { return nil }

func (toyBackend) Train(run acoustic.Trainer, corpus acoustic.Corpus) []store.Hash {
	stage := acoustic.Stage{Title: "phone means", Kind: "toy", Name: "toy", Version: 1, Inputs: corpus.Speech}
	return []store.Hash{run(stage, func(c acoustic.Cluster) (store.Hash, string, error) {
		parts, err := c.Reduce(toyMerge, len(corpus.Speech), func(c acoustic.Cluster, i int) (store.Hash, error) {
			return acoustic.Call(c, toySum, corpus.Speech[i])
		})
		if err != nil {
			return store.Hash{}, "", err
		}
		sum, err := acoustic.Call(c, toyMerge, parts)
		return sum, "", err
	})}
}

func (s phoneSums) add(phone string, values []float64) {
	if s[phone] == nil {
		s[phone] = make([]float64, len(values))
	}
	floats.Add(s[phone], values)
}

func (s phoneSums) put(w acoustic.Workspace, err error) (store.Hash, error) {
	data, _ := json.Marshal(s)
	if err != nil {
		return store.Hash{}, err
	}
	return w.Put(data)
}

func decodeSums(data []byte) (s phoneSums, err error) {
	err = json.Unmarshal(data, &s)
	return s, err
}

func sumPhones(w acoustic.Workspace, batch acoustic.Batch) (store.Hash, error) {
	sums := phoneSums{}
	return sums.put(w, w.EachUtterance([]acoustic.Batch{batch}, func(u *acoustic.Utterance, ends []int) {
		dim, phone := len(u.Static[feature.MGC])/u.Frames, 0
		for t, logF0 := range u.Static[feature.LF0] {
			for t >= ends[phone] {
				phone++
			}
			var frame []float64
			for _, x := range u.Static[feature.MGC][t*dim:][:dim] {
				frame = append(frame, float64(x))
			}
			if logF0 == feature.Unvoiced {
				frame = append(frame, 0, 1, 0)
			} else {
				frame = append(frame, float64(logF0), 1, 1)
			}
			sums.add(u.Tokens[phone].Phone, frame)
		}
	}))
}

func mergePhones(w acoustic.Workspace, parts []store.Hash) (store.Hash, error) {
	sums := phoneSums{}
	return sums.put(w, rpc.ReadEach(w, parts, decodeSums, func(part phoneSums) error {
		for phone, values := range part {
			sums.add(phone, values)
		}
		return nil
	}))
}

func (toyBackend) Jobs() []rpc.Handler[acoustic.Workspace] {
	return []rpc.Handler[acoustic.Workspace]{rpc.Handle(toySum, sumPhones), rpc.Handle(toyMerge, mergePhones)}
}

type toyModel struct {
	acoustic.Aligner
	sums phoneSums
}

func (toyBackend) Open(aligner acoustic.Aligner, _ []feature.Stream, parts [][]byte) (acoustic.Model, error) {
	sums, err := decodeSums(parts[0])
	return toyModel{aligner, sums}, err
}

func (m toyModel) Generate(tokens []acoustic.Token, durations []int, _ acoustic.Generation) feature.Parameters {
	static := make(feature.Parameters, 2)
	for j, frames := range durations {
		sums, known := m.sums[tokens[j/acoustic.States].Phone]
		if !known {
			sums = m.sums["sil"]
		}
		dim := len(sums) - 3
		all, voiced := sums[dim+1], sums[dim+2]
		for range frames {
			for _, x := range sums[:dim] {
				static[feature.MGC] = append(static[feature.MGC], float32(x/all))
			}
			logF0 := float32(feature.Unvoiced)
			if 2*voiced > all {
				logF0 = float32(sums[dim] / voiced)
			}
			static[feature.LF0] = append(static[feature.LF0], logF0)
		}
	}
	return static
}

func TestAToyBackendTrainsSpeaksAndIsScored(t *testing.T) {
	queue, o := startPublic(t)
	o.Test = o.Corpus
	plain, err := Train(t.Context(), queue, o)
	check(t, err)
	o.Out, o.Set = t.TempDir(), append(o.Set, "backend=toy")
	toy, err := Train(t.Context(), queue, o)
	check(t, err)
	// Means of whole phones are coarser than the HSMM's states, and still far better than silence.
	if own, other := toy.Scores["mcd_db"], plain.Scores["mcd_db"]; !(other < own && own < 3*other) {
		t.Errorf("its distortion is %v dB, and that of the HSMM %v", own, other)
	}
	again, err := Evaluate(t.Context(), queue, toy.Model, o)
	if check(t, err); !maps.Equal(again.Scores, toy.Scores) {
		t.Errorf("its file scores %v, and it scored %v", again.Scores, toy.Scores)
	}

	v, err := model.Load(toy.Model)
	check(t, err)
	transcripts, _ := filepath.Glob(filepath.Join(o.Corpus, "*", "*.txt"))
	text, err := os.ReadFile(transcripts[0])
	check(t, err)
	speech, err := synth.Speak(v, synth.Request{Text: string(text)})
	check(t, err)
	pitches := slices.Compact(slices.Clone(speech.Static[feature.LF0]))
	if len(pitches) < 2 || len(pitches) > len(speech.Labels.Labels) || slices.Max(speech.Samples) < 100 {
		t.Errorf(
			"%d phones have %d pitches, and the peak %v",
			len(speech.Labels.Labels),
			len(pitches),
			slices.Max(speech.Samples),
		)
	}

	if _, err := os.Stat(filepath.Join(toy.Model, output.VoiceFile)); err == nil {
		t.Error("the HSMM was exported as if it were the voice")
	}
	o.Out, o.Set = t.TempDir(), []string{"corpus.limit=1"}
	if _, err := Adapt(t.Context(), queue, toy.Model, o); !errors.Is(err, ErrInput) ||
		!strings.Contains(err.Error(), "=toy") {
		t.Errorf("adapting it gives %v", err)
	}
}
