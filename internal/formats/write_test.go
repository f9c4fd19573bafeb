package formats

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/result"
)

const generator = "`go test ./internal/formats -run Write -add`"

var add = flag.Bool("add", false, "write the samples that testdata lacks")

func TestWriteMissingSamples(t *testing.T) {
	if !*add {
		t.Skip("it runs with -add")
	}
	home, err := os.Getwd()
	check(t, err)
	stored, private := storedObjects(t), thisMachine(t)
	enterCorpus(t)

	samples := files{editionPath(storeArchive): makeStore(t).pack(t)}
	others := listeningFiles(t)
	others[output.TraceFile] = readKey(t, outFolder, output.TraceFile)
	samples[editionPath(filesArchive)] = others.pack(t)

	s, _ := openStore(t, nil)
	caught := newCatcher(s)
	for name, v := range makeModels(t, startWorker(t, s, caught)) {
		samples[editionPath(fmt.Sprintf(modelArchive, name))] = modelFiles(t, name, v).pack(t)
		caught.add(v.Encode())
	}
	for _, data := range [][]byte{newMarker(t), newRecord(t), newPointer(t), newUses(t)} {
		caught.add(data)
	}
	for _, d := range declared(t) {
		if _, found := stored[d.header]; !found {
			// The name keeps apart magics that differ only in case, as some file systems do not.
			name := strings.NewReplacer(" ", "-", "'", "").Replace(strings.ToLower(d.name))
			path := filepath.Join(objectsFolder, fmt.Sprintf("%s.%s.v%d.gz", name, d.magic[5:], d.version))
			if samples[path] = caught.best(t, d); samples[path] != nil {
				checkWhole(t, path, samples[path])
			}
		}
	}
	if t.Failed() {
		return
	}

	for path, data := range samples {
		if checkAnonymous(t, path, data); private.Match(data) {
			t.Fatalf("%s would hold %q, which is of this machine", path, private.Find(data))
		}
	}
	for path, data := range samples {
		writeIfMissing(t, filepath.Join(home, path), compress(t, data))
	}
}

func writeIfMissing(t *testing.T, path string, data []byte) {
	check(t, os.MkdirAll(filepath.Dir(path), 0o777))
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return
	}
	check(t, err)
	_, err = file.Write(data)
	if err = errors.Join(err, file.Close()); err != nil {
		t.Fatal(errors.Join(err, os.Remove(path)))
	}
	t.Logf("wrote %d bytes to %s", len(data), filepath.Base(path))
}

// makeModels trains those that modelParts names, and runs what else makes a format of its own.
func makeModels(t *testing.T, env cluster.Coordinator) map[string]*model.Voice {
	plain, tonal, stress, regression := tinyRecipe(), tinyRecipe(), tinyRecipe(), tinyRecipe()
	plain.GlobalVariance, stress.GlobalVariance = false, false
	tonal.TonalFeatures, tonal.Analysis.Aperiodicity, tonal.SAT.Rounds = "pi+tg", true, 1
	tonal.Clustering.Method, tonal.Clustering.SharedTree.CohortMinutes = "shared-tree", 0
	stress.Stress, stress.Latent.JobSyllables = "single", 16 // fewer than it has, so that jobs share the space
	stress.Jobs.TreeRows, stress.Jobs.BatchFrames = 10, 100  // small enough for tallies
	regression.Stress, regression.Backend = "separated", "gpr"

	models := map[string]*model.Voice{}
	for name, in := range map[string]*input.Input{
		"labels":     labelled(t, "labelled", plain),
		"tonal":      transcribed(t, "transcribed", tonal),
		"stress":     transcribed(t, "transcribed", stress),
		"regression": transcribed(t, "transcribed", regression),
	} {
		got, err := coordinator.Commands(env).Train(t.Context(), in, nil)
		if err != nil {
			t.Fatalf("training the model %s: %v", name, err)
		}
		v := got.Voice
		if models[name] = v; name != "tonal" { // one copy of these large parts is enough
			v.Classifier, v.Recogniser, v.Counts = nil, nil, nil
		}
	}
	adapted, err := coordinator.Commands(env).Train(t.Context(), labelled(t, "labelled/low", plain), models["labels"])
	check(t, err)
	models["adapted"], adapted.Voice.Recogniser = adapted.Voice, nil
	models["tonal"].Preferred = map[string]int{"sa": 1} // too little speech for training to prefer one
	test := transcribed(t, "transcribed/low", tonal)
	_, err = coordinator.Commands(env).
		Recognize(t.Context(), test, models["tonal"], func(result.Decoded) error { return nil })
	check(t, err)
	_, err = coordinator.Commands(env).
		FitFujisaki(t.Context(), test, models["tonal"], func(result.Fitted) error { return nil })
	check(t, err)
	return models
}
