package synthetic

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func generate(t *testing.T, o Options) map[string]string {
	t.Helper()
	dir, files := t.TempDir(), map[string]string{}
	if err := Write(dir, o); err != nil {
		t.Fatal(err)
	}
	err := fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(filepath.Join(dir, path))
		files[path] = string(data)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func TestALargerCorpusOnlyAddsFiles(t *testing.T) {
	small, large := generate(t, Options{Speakers: 2, Utterances: 2, Seed: 1}), generate(t, Options{Speakers: 3, Utterances: 3, Seed: 1})
	reseeded := generate(t, Options{Speakers: 2, Utterances: 2, Seed: 2})
	for path, data := range small {
		if path != "corpus/speakers.tsv" && large[path] != data {
			t.Errorf("%s changed", path)
		}
		if strings.HasSuffix(path, ".wav") && reseeded[path] == data {
			t.Errorf("%s ignores the seed", path)
		}
	}
	if want := 3*3*2 + 2 + unseenSentences; len(large) != want {
		t.Errorf("%d files, want %d", len(large), want)
	}
	if got := large["corpus/speakers.tsv"]; got != "speaker\tgender\nsynthetic-f1\tfemale\nsynthetic-m1\tmale\nsynthetic-f2\tfemale\n" {
		t.Errorf("speakers.tsv is %q", got)
	}
}

func TestLabelsTileTheAudio(t *testing.T) {
	const wavHeader = 44
	timed, untimed := generate(t, Options{Speakers: 2, Utterances: 5}), generate(t, Options{Speakers: 2, Utterances: 5, Untimed: true})
	sentences := map[string]bool{}
	for path, text := range untimed {
		stem, isLabel := strings.CutSuffix(path, ".lab")
		if isLabel {
			sentences[text] = true
		}
		if !isLabel || strings.HasPrefix(path, "unseen/") {
			continue
		}
		reached, names := 0, ""
		for line := range strings.Lines(timed[path]) {
			var start, end int
			var name string
			if _, err := fmt.Sscan(line, &start, &end, &name); err != nil || start != reached || end-start < 350_000 {
				t.Fatalf("%s: %q after %d: %v", path, line, reached, err)
			}
			reached, names = end, names+name+"\n"
		}
		wav := timed[stem+".wav"]
		if samples := (len(wav) - wavHeader) / 2; reached*sampleRate != samples*labelUnits {
			t.Errorf("%s ends at %d, with %d samples", path, reached, samples)
		}
		if names != text || wav != untimed[stem+".wav"] {
			t.Errorf("%s: Untimed changed more than the times", path)
		}
	}
	if want := 10 + unseenSentences; len(sentences) != want {
		t.Errorf("%d different sentences, want %d", len(sentences), want)
	}
}

func TestWriteExplainsFailures(t *testing.T) {
	file := filepath.Join(t.TempDir(), "taken")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for want, o := range map[string]Options{
		"0 speakers": {Utterances: 1}, "-1 utterances": {Speakers: 1, Utterances: -1}, file: {Speakers: 1, Utterances: 1},
	} {
		if err := Write(file, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gives %v, want an error with %q", o, err, want)
		}
	}
}

func BenchmarkWrite(b *testing.B) {
	dir := b.TempDir()
	for b.Loop() {
		if err := Write(dir, Options{Speakers: 6, Utterances: 40}); err != nil {
			b.Fatal(err)
		}
	}
}
