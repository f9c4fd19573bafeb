package coordinator

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"log/slog"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/runs"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/testkit/local"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/trace"
)

// smallInput is about the least that calls for every kind of job.
func smallInput(t *testing.T) *input.Input {
	dir := t.TempDir()
	check(t, synthetic.Write(dir, synthetic.Options{Speakers: 10, Utterances: 1, Seed: 1}))
	found, err := corpus.Scan(filepath.Join(dir, "corpus"), corpus.Labels)
	check(t, err)
	text, err := os.ReadFile(filepath.Join(dir, "questions.hed"))
	check(t, err)
	questions, err := question.Parse("questions.hed", string(text))
	check(t, err)
	settings := recipe.Default()
	settings.Analysis.Order = 4
	settings.Training.InitialPasses, settings.Training.MonophonePasses = 0, 1
	settings.Training.Rounds, settings.Training.TiedPasses = 1, 1
	settings.Clustering.Method, settings.Clustering.MDLFactor = recipe.Pooled, 8
	settings.Jobs.BatchFrames = 100
	return &input.Input{Recipe: settings, Corpus: found, Questions: questions}
}

// withTreeJobs has trees grown by tallies, scores and partitions.
func withTreeJobs(in *input.Input) *input.Input {
	split := *in
	split.Recipe.Jobs.TreeRows = 20
	return &split
}

// site is a store to do harm to.
type site struct {
	*testing.T
	store *store.Store

	cacheBytes int
	verify     bool
	// afterJob is called when a worker has stored a job's results, and not yet reported them.
	afterJob func(kind string, outputs []store.Hash)
}

func newSite(t *testing.T, location string) *site {
	objects, err := store.Options{}.Open(t.Context(), location)
	check(t, err)
	return &site{T: t, store: objects}
}

// Write takes the worker's log.
func (s *site) Write(line []byte) (int, error) {
	var entry struct {
		Msg, Kind string
		Job       store.Hash
	}
	if json.Unmarshal(line, &entry) == nil && entry.Msg == "job done" && s.afterJob != nil {
		var record rpc.Record
		if body, _, _ := s.store.GetRecord(s.Context(), rpc.ResultRecords, entry.Job); json.Unmarshal(body, &record) == nil {
			s.afterJob(entry.Kind, record.Outputs)
		}
	}
	return len(line), nil
}

type trained struct {
	*result.Training
	log string
}

func (s *site) train(in *input.Input) trained {
	s.Helper()
	got, err := s.try(in)
	if err != nil {
		s.Fatalf("%v\n%s", err, got.log)
	}
	return got
}

func (s *site) wantModel(in *input.Input, want trained) trained {
	s.Helper()
	got := s.train(in)
	if !bytes.Equal(got.Voice.Encode(), want.Voice.Encode()) {
		s.Errorf("the model differs after:\n%s", got.log)
	}
	return got
}

// contents returns the objects and records by key.
func (s *site) contents() map[string][]byte {
	contents := map[string][]byte{}
	for _, folder := range []string{"objects", rpc.ResultRecords, runs.StageRecords} {
		for entry, err := range s.store.List(s.Context(), folder) {
			check(s.T, err)
			if hash, _ := entry.Hash(); folder == store.Objects {
				contents[entry.Key], err = s.store.Get(s.Context(), hash)
			} else {
				contents[entry.Key], _, err = s.store.GetRecord(s.Context(), folder, hash)
			}
			check(s.T, err)
		}
	}
	return contents
}

// keysByKind tells objects apart by the magic that they start with.
func keysByKind(contents map[string][]byte) map[string][]string {
	kinds := map[string][]string{}
	for _, key := range slices.Sorted(maps.Keys(contents)) {
		kind, _, _ := strings.Cut(key, "/")
		if kind == "objects" {
			kind = string(contents[key][:8])
		}
		kinds[kind] = append(kinds[kind], key)
	}
	return kinds
}

func objectKey(hash store.Hash) string { return path.Join("objects", hash.String()[:2], hash.String()) }

// The harms may run on a worker's goroutine, and so must not end the test.
func (s *site) remove(key string) {
	if err := s.store.Remove(s.Context(), key); err != nil {
		s.Error(err)
	}
}

func (s *site) damage(key string) {
	var err error
	if hash, _ := (store.Entry{Key: key}).Hash(); key == objectKey(hash) {
		err = s.store.PutAs(s.Context(), hash, []byte("other bytes"))
	} else {
		err = s.store.PutFile(s.Context(), key, []byte("other bytes"))
	}
	if err != nil {
		s.Error(err)
	}
}

var harms = map[string]func(*site, string){"deleted": (*site).remove, "damaged": (*site).damage}

func TestWhatIsLostBetweenRunsIsMadeAgain(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	in, s := smallInput(t), newSite(t, t.TempDir())
	want := s.train(in)
	whole := s.contents()
	kinds := keysByKind(whole)
	if len(kinds) < 8 {
		t.Fatalf("the store has only %v", slices.Collect(maps.Keys(kinds)))
	}
	for kind, all := range kinds {
		for name, keys := range map[string][]string{"deleted": all[:1], "damaged": all} {
			for _, key := range keys {
				harms[name](s, key)
			}
			got := s.wantModel(in, want)
			if got.Summary.Jobs.Run >= want.Summary.Jobs.Run {
				t.Errorf("%d %s %s cost all %d jobs", len(keys), name, kind, got.Summary.Jobs.Run)
			}
			if after := s.contents(); !maps.EqualFunc(after, whole, bytes.Equal) {
				t.Fatalf(
					"after %d %s %s, the store is not as it was: %d keys for %d",
					len(keys),
					name,
					kind,
					len(after),
					len(whole),
				)
			}
		}
	}
}

func TestWhatIsLostInMidRunIsMadeAgain(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	plain, s := smallInput(t), newSite(t, t.TempDir())
	kinds := map[string]bool{}
	s.afterJob = func(kind string, outputs []store.Hash) { kinds[kind] = kinds[kind] || len(outputs) > 0 }
	want := s.train(withTreeJobs(plain))
	if !kinds[protocol.MergeTallies.Name] || !kinds[protocol.Partition.Name] || !kinds[protocol.Merge.Name] {
		t.Fatalf("only %v ran", kinds)
	}
	for i, kind := range slices.Sorted(maps.Keys(kinds)) {
		if !kinds[kind] {
			continue
		}
		name, in := []string{"deleted", "damaged"}[i%2], plain
		if slices.Contains(
			[]string{protocol.Tally.Name, protocol.MergeTallies.Name, protocol.Score.Name, protocol.Partition.Name},
			kind,
		) {
			in = withTreeJobs(plain)
		}
		t.Run(name+" after "+kind, func(t *testing.T) {
			t.Parallel()
			s, harmed := newSite(t, t.TempDir()), false
			s.afterJob = func(done string, outputs []store.Hash) {
				if done == kind && !harmed && len(outputs) > 0 { // a partition of closed leaves stores nothing
					harmed = true
					for _, hash := range outputs {
						harms[name](s, objectKey(hash))
					}
				}
			}
			if got := s.wantModel(in, want); !strings.Contains(got.log, "making it again") {
				t.Errorf("nothing was repaired:\n%s", got.log)
			}
		})
	}
}

func TestStoreThatIsEmptiedInMidRunIsFilledAgain(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	in := smallInput(t)
	want := newSite(t, t.TempDir()).train(in)
	// The first of these loses the bundles of audio that wait to be analysed.
	for _, kind := range []string{protocol.Analyse.Name, protocol.Estimate.Name, protocol.Tie.Name} {
		s, emptied := newSite(t, t.TempDir()), false
		s.afterJob = func(done string, _ []store.Hash) {
			if done == kind && !emptied {
				emptied = true
				for entry, err := range s.store.List(t.Context(), "objects") {
					if err != nil {
						t.Error(err)
					}
					s.remove(entry.Key)
				}
			}
		}
		if got := s.wantModel(in, want); !strings.Contains(got.log, "making it again") {
			t.Errorf("nothing was repaired after %s:\n%s", kind, got.log)
		}
	}
}

func TestObjectThatIsAlwaysLostEndsTheRun(t *testing.T) {
	t.Parallel()
	s := newSite(t, t.TempDir())
	s.afterJob = func(kind string, outputs []store.Hash) {
		if kind == protocol.Estimate.Name {
			s.remove(objectKey(outputs[0]))
		}
	}
	if _, err := s.try(smallInput(t)); err == nil || !strings.Contains(err.Error(), "--store") {
		t.Errorf("got %v", err)
	}
}

func TestDamageOnS3(t *testing.T) {
	env, bucket := testkit.S3Server(t)
	for _, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
	in, s := smallInput(t), newSite(t, bucket)
	s.train(in)
	shards := keysByKind(s.contents())["TUTTIshd"]
	in.Recipe.Training.TiedPasses++
	want := newSite(t, t.TempDir()).train(in)

	// The coordinator asks only whether objects are there, so it takes a worker to notice.
	s.damage(shards[0])
	if got := s.wantModel(in, want); !strings.Contains(got.log, path.Base(shards[0])+" is missing or damaged") {
		t.Errorf("the shard was not repaired:\n%s", got.log)
	}

	s.damage(keysByKind(s.contents())["TUTTIANA"][0])
	unverified := s.wantModel(in, want).Summary.Jobs.Run
	s.verify = true
	if verified := s.wantModel(in, want).Summary.Jobs.Run; unverified != 0 || verified != 1 {
		t.Errorf(
			"a damaged analysis that nothing reads costs %d jobs, and %d when verified; want 0 and 1",
			unverified,
			verified,
		)
	}
}

func decodes[T any](decode func([]byte) (T, error), data []byte) bool {
	_, err := decode(data)
	return err == nil
}

func TestPartialSumsAreDeleted(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	s := newSite(t, t.TempDir())
	got := s.train(withTreeJobs(smallInput(t)))
	contents, statistics := s.contents(), 0
	for key, data := range contents {
		if decodes(protocol.DecodeBundle, data) || decodes(tree.DecodeTally, data) || decodes(tree.DecodeGains, data) ||
			decodes(tree.DecodeProblem, data) {
			t.Errorf("%s is left, a %s", key, data[:8])
		}
		if decodes(hsmm.DecodeStatistics, data) {
			statistics++
		}
	}
	if statistics > engine.FanIn {
		t.Errorf("%d sets of statistics are left; only the untied pass may keep its last sums", statistics)
	}
	if records, want := len(keysByKind(contents)[rpc.ResultRecords]), got.Summary.Stages[0].Jobs.Run; records != want {
		t.Errorf("%d jobs are on record, want the %d that made features", records, want)
	}
}

func TestWorkerFetchesAModelOnce(t *testing.T) {
	t.Parallel()
	s := newSite(t, t.TempDir())
	s.cacheBytes = 64 << 20
	uses, fetches := map[uint64]int{}, map[uint64]int{}
	for _, node := range s.train(smallInput(t)).Trace.Nodes {
		for _, read := range node.Reads {
			if node.Kind != trace.Local {
				if uses[read.Object]++; read.CPU > 0 {
					fetches[read.Object]++
				}
			}
		}
	}
	shared := 0
	for key, data := range s.contents() {
		hash := store.Sum(data)
		if id := binary.BigEndian.Uint64(hash[:]); decodes(hsmm.DecodeModel, data) && uses[id] > 1 {
			if shared++; fetches[id] != 1 {
				t.Errorf("%d jobs fetched the model %s %d times", uses[id], key, fetches[id])
			}
		}
	}
	if shared == 0 {
		t.Error("no model was used by two jobs")
	}
}

func TestRepairLeavesNoAudioInTheStore(t *testing.T) {
	s, harmed := newSite(t, t.TempDir()), false
	s.afterJob = func(kind string, outputs []store.Hash) {
		if kind != protocol.Analyse.Name || harmed {
			return
		}
		harmed = true
		s.remove(objectKey(outputs[0]))
	}
	s.train(smallInput(t))
	if left := keysByKind(s.contents())["TUTTIbun"]; len(left) > 0 {
		t.Errorf("%d bundles of the user's files stay in the store", len(left))
	}
}

func (s *site) try(in *input.Input) (trained, error) {
	jobLog := slog.New(slog.NewJSONHandler(s, &slog.HandlerOptions{Level: slog.LevelDebug}))
	env, stop := local.Start(s, s.store, 1, cluster.Worker{Slots: 2, CacheBytes: s.cacheBytes, Log: jobLog})
	var log strings.Builder
	env.Display, env.Verify = progress.New(&log, false), s.verify
	got, err := Commands(env).Train(s.Context(), in, nil)
	stop()
	env.Display.Close()
	return trained{got, log.String()}, err
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
