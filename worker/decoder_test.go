package worker

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recognise/decode"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/testkit/babble"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
	"github.com/tutti-speech/tutti/internal/text/language"
)

// decoderRig runs jobs as a coordinator would, and notes them and their objects.
type decoderRig struct {
	*testing.T
	worker  *worker
	objects []store.Hash
	last    map[string]rpc.Job
}

func (r *decoderRig) put(data []byte) store.Hash {
	hash, err := r.worker.Store.Put(r.Context(), data)
	check(r.T, err)
	r.objects = append(r.objects, hash)
	return hash
}

func runOn[A, R any](r *decoderRig, kind rpc.Kind[A, R], args A) (result R) {
	job, err := kind.Job(kernel.Class(), args)
	check(r.T, err)
	outcome, err := r.worker.execute(r.Context(), job)
	check(r.T, err)
	check(r.T, json.Unmarshal(outcome.Result, &result))
	r.last[kind.Name], r.objects = job, append(r.objects, outcome.Outputs...)
	return result
}

// babbleBatch has two shards of so many utterances. The last has the first's
// transcript, and the one before it could not be aligned.
func (r *decoderRig) babbleBatch(l *language.Language, utterances int) (batch acoustic.Batch) {
	random, words := rand.New(rand.NewPCG(1, 1)), strings.Fields("ma1 ju4 shang3 lin2 zi5")
	var alignments []hsmm.Alignment
	var first shard.Entry
	for speaker := range 2 {
		var features shard.Shard
		var transcript shard.Transcript
		for i := range utterances {
			random.Shuffle(len(words), func(a, b int) { words[a], words[b] = words[b], words[a] })
			text := strings.Join(words, " ")
			sentence, err := l.Read(text)
			check(r.T, err)
			u, a := babble.Say(random, babble.Read(l, sentence), 0.4)
			entry := shard.Entry{Tokens: u.Tokens, Text: text, Choices: sentence.Default()}
			switch len(alignments) {
			case 0:
				first = entry
			case 2*utterances - 2:
				a = hsmm.Alignment{}
			case 2*utterances - 1:
				entry = first
			}
			entry.Recording = i
			features.Recordings = append(features.Recordings, shard.Recording{Frames: u.Frames, Static: u.Static})
			transcript.Entries, alignments = append(transcript.Entries, entry), append(alignments, a)
		}
		batch.Parts = append(
			batch.Parts,
			acoustic.BatchPart{
				Speaker:    speaker,
				Shard:      r.put(features.Encode()),
				Transcript: r.put(transcript.Encode()),
				Uncached:   speaker == 0,
			},
		)
	}
	batch.Alignment = r.put(hsmm.EncodeAlignments(alignments))
	return batch
}

func trainAndRecognise(t *testing.T, utterances int) (*decoderRig, protocol.RecogniseResult) {
	r := &decoderRig{T: t, worker: testWorker(openStore(t), 1<<24), last: map[string]rpc.Job{}}
	profile, _ := configs.Language("mandarin")
	l, _, err := language.New(language.Source{Text: string(profile)}, language.Source{})
	check(t, err)
	batch, analysis := r.babbleBatch(l, utterances), fixture.Analysis()
	args := protocol.RecogniseArgs{Parts: batch.Parts, Analysis: analysis, Language: r.put(l.Encode()), Sentences: 3}
	args.Recogniser = r.put(phones.New(strings.Fields("sil m a j v sh ng^ l i n^ z ii"), analysis).Encode())
	for range phones.Passes {
		sum := runOn(r, protocol.AccumulatePhones, protocol.AccumulatePhonesArgs{Recogniser: args.Recogniser, Speech: batch})
		sums := []store.Hash{runOn(r, protocol.MergePhones, []store.Hash{sum, sum}), sum}
		args.Recogniser = runOn(
			r,
			protocol.EstimatePhones,
			protocol.EstimatePhonesArgs{Recogniser: args.Recogniser, Statistics: sums},
		)
	}
	counts := runOn(
		r,
		protocol.CountWords,
		protocol.CountWordsArgs{Speech: batch, Language: args.Language, Recogniser: args.Recogniser, Frames: 600},
	)
	args.Counts = runOn(r, protocol.TrimCounts, []store.Hash{runOn(r, protocol.MergeCounts, []store.Hash{counts, counts})})
	return r, runOn(r, protocol.Recognise, args)
}

func TestDecoderJobsFindAWrongTranscript(t *testing.T) {
	r, result := trainAndRecognise(t, 15)
	threshold := phones.Threshold(result.Misfits)
	if first := slices.IndexFunc(result.Misfits, func(misfit float64) bool { return misfit > threshold }); first != 29 {
		t.Errorf("the first misfit above %v is number %d of %v", threshold, first, result.Misfits)
	}
	data, err := r.worker.Store.Get(t.Context(), result.Results)
	check(t, err)
	results, err := decode.ReadResults(data)
	check(t, err)
	if words := result.Tally.Words; len(results) != 30 || words.Said != 150 || words.Wrong() > 8 {
		t.Errorf("%d results have %+v", len(results), words)
	}
	if _, again := trainAndRecognise(t, 15); again.Results != result.Results {
		t.Error("the same speech gives other bytes")
	}
}

func TestDecoderJobsSurviveAbsurdArguments(t *testing.T) {
	r, _ := trainAndRecognise(t, 2)
	for kind, job := range r.last {
		var document any
		numbers := json.NewDecoder(bytes.NewReader(job.Args))
		numbers.UseNumber()
		check(t, numbers.Decode(&document))
		mutate(document, kind, rand.New(rand.NewPCG(1, 1)), r.objects, func(change string, value any) {
			job.Args, _ = json.Marshal(value)
			if _, err := r.worker.execute(t.Context(), job); err != nil && strings.Contains(err.Error(), "a fault in tutti") {
				t.Errorf("%s: %v", change, err)
			}
		})
	}
}
