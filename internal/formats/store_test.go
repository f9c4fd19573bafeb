package formats

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/registry"
	"github.com/tutti-speech/tutti/internal/store/runs"
	"github.com/tutti-speech/tutti/internal/trace"
)

const (
	indexKey   = "voices/" + voiceName + "/index"
	failedRun  = "broken"
	failure    = "the corpus has gone"
	sampleHost = "host.example"
)

// versionRecipe makes the stored voice's version of that number.
func versionRecipe(number int) recipe.Recipe {
	r := tinyRecipe()
	r.Clustering.MDLFactor, r.Training.TiedPasses = 2, number
	return r
}

// makeStore publishes two versions of a voice, and then has a run fail.
func makeStore(t *testing.T) files {
	s, dir := openStore(t, nil)
	env := startWorker(t, s, slog.DiscardHandler)
	for number := 1; number <= 2; number++ {
		if outcome := publish(t, env, versionRecipe(number)); outcome.Latest != number {
			t.Fatalf("version %d is published as %+v", number, outcome)
		}
	}
	fault := errors.New(failure)
	err := record(
		t,
		env,
		runs.Run{Name: failedRun, Command: "adapt"},
		func(context.Context, cluster.Coordinator) error { return fault },
	)
	if !errors.Is(err, fault) {
		t.Fatalf("the run that is to fail ends with %v", err)
	}
	records, err := runs.List(t.Context(), s)
	check(t, err)
	for _, r := range records {
		r.Holder = runs.Holder{Host: sampleHost, PID: 4242, Space: "0123456789abcdef", Token: "TOKEN"}
		body, err := json.Marshal(r)
		check(t, err)
		setPointer(t, s, path.Join("runs", r.Name), body)
	}
	return readFolder(t, dir)
}

func inEveryStore(t *testing.T, test func(*testing.T, *store.Store)) {
	t.Helper()
	inEveryEdition(t, storeArchive, func(t *testing.T, content files) {
		s, _ := openStore(t, content)
		test(t, s)
	})
}

func TestAStoreListsItsRuns(t *testing.T) {
	inEveryStore(t, func(t *testing.T, s *store.Store) {
		records, err := runs.List(t.Context(), s)
		if err != nil || len(records) != 2 {
			t.Fatalf("it lists %d runs, with the error %v", len(records), err)
		}
		if r := records[0]; r.Name != failedRun || r.Command != "adapt" || r.State != runs.Failed || r.Error != failure {
			t.Errorf("the newer run is %+v", r)
		}
		if r := records[1]; r.Name != voiceName || r.Command != "train" || r.State != runs.Done || r.Voice != voiceName ||
			r.Jobs.Run == 0 || r.Jobs.Reused == 0 || len(r.Progress.Ended) == 0 {
			t.Errorf("the older run is %+v", r)
		}
		for _, r := range records {
			if r.Holder.Host != sampleHost || r.Started.IsZero() || r.Renewed.Before(r.Started) {
				t.Errorf("%s was held by %s from %v to %v", r.Name, r.Holder, r.Started, r.Renewed)
			}
			key := path.Join("runs", r.Name)
			checkNothingLost(t, key, getPointer(t, s, key), r)
		}
	})
}

func TestAStoreListsItsVoices(t *testing.T) {
	inEveryStore(t, func(t *testing.T, s *store.Store) {
		indexes, err := registry.List(t.Context(), s)
		check(t, err)
		if len(indexes) != 1 || indexes[0].Name != voiceName || indexes[0].Latest != 2 || len(indexes[0].Versions) != 2 {
			t.Fatalf("it lists %+v", indexes)
		}
		for i, v := range indexes[0].Versions {
			if v.Number != i+1 || v.Speakers != 2 || v.Utterances != 4 || v.Published.IsZero() || v.Corpus.IsZero() ||
				v.Scores.MCD == nil {
				t.Errorf("version %d is %+v", i+1, v)
			}
		}
		checkNothingLost(t, indexKey, getPointer(t, s, indexKey), indexes[0])
	})
}

// fetch returns the files of a published version, which have passed their hashes.
func fetch(t *testing.T, s *store.Store, number int) files {
	t.Helper()
	index, version, err := registry.Find(t.Context(), s, fmt.Sprint(voiceName, "@", number))
	check(t, err)
	fetched := files{}
	for name := range version.Files {
		fetched[name], err = index.Read(t.Context(), s, version, name)
		check(t, err)
	}
	return fetched
}

func checkVersions(t *testing.T, s *store.Store) {
	t.Helper()
	for number := 1; number <= 2; number++ {
		fetched := fetch(t, s, number)
		for _, name := range []string{"model.tutti", "voice.htsvoice", "recipe.yaml", "corpus.csv", "summary.json", "report.html"} {
			if len(fetched[name]) == 0 {
				t.Fatalf("version %d lacks %s", number, name)
			}
		}
		checkWhole(t, fmt.Sprint("the model of version ", number), fetched[model.File])
	}
}

func TestPublishedVersionsAreWhole(t *testing.T) { inEveryStore(t, checkVersions) }

func TestAPublishedRecipeLoads(t *testing.T) {
	inEveryStore(t, func(t *testing.T, s *store.Store) {
		text, settings := fetch(t, s, 2)[output.RecipeFile], recipe.Default()
		check(t, config.Load(&settings, config.Sources{File: output.RecipeFile, Text: text}))
		check(t, settings.Validate())
		loaded := map[string]string{}
		for _, key := range config.Keys(&settings) {
			loaded[key.Name] = key.Default
		}
		for line := range strings.Lines(string(text)) {
			name, quoted, _ := strings.Cut(line, ": ")
			var stored string
			check(t, json.Unmarshal([]byte(quoted), &stored))
			if loaded[name] != stored {
				t.Errorf("%s was stored as %q, and is read as %q", name, stored, loaded[name])
			}
		}
		if settings.Analysis.Order != 4 || settings.Training.TiedPasses != 2 {
			t.Errorf("it has the order %d and %d tied passes", settings.Analysis.Order, settings.Training.TiedPasses)
		}
	})
}

func hashesIn(t *testing.T, s *store.Store, folder string) (hashes []store.Hash) {
	t.Helper()
	for entry, err := range s.List(t.Context(), folder) {
		check(t, err)
		hash, ok := entry.Hash()
		if !ok {
			t.Fatalf("%s is no longer taken for an object or a record", entry.Key)
		}
		hashes = append(hashes, hash)
	}
	return hashes
}

// checkWork reads each record of a stage or a job, and each object. Shards and models must be among those.
func checkWork(t *testing.T, s *store.Store) {
	t.Helper()
	for _, kind := range []string{runs.StageRecords, rpc.ResultRecords} {
		ids := hashesIn(t, s, kind)
		if len(ids) == 0 {
			t.Errorf("it has no records in %s", kind)
		}
		for _, id := range ids {
			body, found, err := s.GetRecord(t.Context(), kind, id)
			if err != nil || !found {
				t.Fatalf("the record %s is not found in %s, with the error %v", id, kind, err)
			}
			var r rpc.Record
			check(t, json.Unmarshal(body, &r))
			checkNothingLost(t, id.String(), body, r)
			for _, hash := range r.Outputs {
				check(t, s.Check(t.Context(), hash, true))
			}
		}
	}
	magics := map[string]bool{}
	for _, hash := range hashesIn(t, s, store.Objects) {
		data, err := s.Get(t.Context(), hash)
		check(t, err)
		checkWhole(t, hash.String(), data)
		magics[string(data[:8])] = true
	}
	if !magics["TUTTIshd"] || !magics["TUTTIhsm"] {
		t.Errorf("it lacks shards or models, and has only %v", slices.Sorted(maps.Keys(magics)))
	}
}

func TestRecordsAndObjectsAreWhole(t *testing.T) { inEveryStore(t, checkWork) }

func TestGCLeavesWhatIsPublished(t *testing.T) {
	inEveryStore(t, func(t *testing.T, s *store.Store) {
		collected, err := runs.CollectOptions{}.Collect(t.Context(), s)
		check(t, err)
		if collected.Deleted.Keys == 0 || !slices.Contains(collected.KeptFor, voiceName) {
			t.Errorf("gc should delete what only version 1 used, and keep the work for version 2: %+v", collected)
		}
		checkVersions(t, s)
		checkWork(t, s)
	})
}

// Reuse is not demanded: a job's version or the numerics class may differ.
func TestTrainingIntoAStoreAddsAVersion(t *testing.T) {
	inEveryStore(t, func(t *testing.T, s *store.Store) {
		enterCorpus(t)
		if outcome := publish(t, startWorker(t, s, slog.DiscardHandler), versionRecipe(3)); outcome.Version != 3 ||
			outcome.Latest != 3 {
			t.Fatalf("the new model is published as %+v", outcome)
		}
		checkVersions(t, s)
		checkWhole(t, "the new model", fetch(t, s, 3)[model.File])
	})
}

// writtenVersions reads the versions of a store's JSON records.
func writtenVersions(t *testing.T, s *store.Store, run string) (versions struct{ Version, Format int }) {
	t.Helper()
	check(t, json.Unmarshal(getPointer(t, s, path.Join("runs", run)), &versions))
	check(t, json.Unmarshal(getPointer(t, s, indexKey), &versions))
	return versions
}

func TestTheNewestEditionHasTheVersionsThatAreWritten(t *testing.T) {
	outdated := func(what string) {
		t.Helper()
		t.Errorf("edition %d has an older version of %s; raise the constant edition, and run %s", edition, what, generator)
	}
	fresh := storeWithUses(t)
	_, err := registry.Publish(
		t.Context(),
		fresh,
		voiceName,
		registry.Candidate{Content: files{model.File: []byte("a model")}},
	)
	check(t, err)
	content := readArchive(t, editionPath(storeArchive))
	stored, _ := openStore(t, content)
	if writtenVersions(t, stored, voiceName) != writtenVersions(t, fresh, "sample") {
		outdated("a run's record or a voice's index")
	}
	if !isCurrent(t, content[markerKey]) {
		outdated("the store")
	}
	for name := range modelParts {
		if !isCurrent(t, readArchive(t, editionPath(fmt.Sprintf(modelArchive, name)))[model.File]) {
			outdated("the model " + name + ", or of a part of it")
		}
	}
	var traced struct{ Version int }
	check(t, json.Unmarshal(readArchive(t, editionPath(filesArchive))[output.TraceFile], &traced))
	if traced.Version != trace.New().Version {
		outdated(output.TraceFile)
	}
}

func TestAnUpgradeUndoesNoRollback(t *testing.T) {
	inEveryStore(t, func(t *testing.T, s *store.Store) {
		_, _, err := registry.RollBack(t.Context(), s, voiceName)
		check(t, err)
		for number, want := range map[int]string{1: registry.Unchanged, 2: registry.RolledBack} {
			_, version, err := registry.Find(t.Context(), s, fmt.Sprint(voiceName, "@", number))
			check(t, err)
			v, err := model.Decode(fetch(t, s, number)[model.File])
			check(t, err)
			retrained := registry.Candidate{Version: registry.Version{Corpus: version.Corpus}}
			retrained.Content = files{model.File: v.Encode()}
			retrained.Score = func(context.Context, []byte) (score.Scores, string, error) { return score.Scores{}, "", nil }
			got, err := registry.Publish(t.Context(), s, voiceName, retrained)
			if err != nil || got.Verdict != want || got.Version != number || got.Latest != 1 {
				t.Errorf("version %d in today's format is published as %+v, with the error %v", number, got, err)
			}
		}
	})
}
