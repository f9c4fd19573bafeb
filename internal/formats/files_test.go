package formats

import (
	"bytes"
	"encoding/csv"
	"math/rand/v2"
	"path"
	"path/filepath"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/listening"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/trace"
)

const tonesSheet, pairsSheet = "tones.csv", "pairs.csv"

// listeningFiles returns a key and its sheets, as filled in by a listener who
// always prefers the variant good, and hears every tone 2 of the variant bad as wrong.
func listeningFiles(t *testing.T) files {
	const good = 1
	variants := []listening.Variant{
		{Name: "bad", Model: store.Sum([]byte("bad")).String()},
		{Name: "good", Model: store.Sum([]byte("good")).String()},
	}
	ma, si := listening.Syllable{Phones: "m a", Tone: "1"}, listening.Syllable{Phones: "s i", Tone: "2"}
	key := listening.Design(variants, []string{"1", "2"}, []listening.Sentence{
		{Source: "one.txt", Text: "ma si", Syllables: []listening.Syllable{ma, si}},
		{Source: "two.txt", Text: "si ma", Syllables: []listening.Syllable{si, ma}},
	}, rand.New(rand.NewPCG(1, 1)))
	dir := t.TempDir()
	check(t, key.Write(dir, func(int) ([]audio.Clip, error) {
		return slices.Repeat([]audio.Clip{{Rate: sampleRate, Samples: []float32{1000}}}, len(variants)), nil
	}))
	firstIsGood := map[string]bool{}
	for _, trial := range key.Trials {
		firstIsGood[trial.File] = trial.Variants[0] == good
	}
	written := readFolder(t, dir)
	filled := files{listening.KeyFile: written[listening.KeyFile]}
	for sheet, answers := range map[string][2]string{tonesSheet: {"y", "n"}, pairsSheet: {"A", "B"}} {
		rows, err := csv.NewReader(bytes.NewReader(written[path.Join(listening.Folder, sheet)])).ReadAll()
		check(t, err)
		tone := slices.Index(rows[0], "tone")
		for _, row := range rows[1:] {
			if row[len(row)-1] = answers[1]; firstIsGood[row[0]] || tone >= 0 && row[tone] == "1" {
				row[len(row)-1] = answers[0]
			}
		}
		var text bytes.Buffer
		check(t, csv.NewWriter(&text).WriteAll(rows))
		filled[sheet] = text.Bytes()
	}
	return filled
}

func TestAListeningTestIsScored(t *testing.T) {
	inEveryEdition(t, filesArchive, func(t *testing.T, content files) {
		dir := content.writeTo(t, t.TempDir())
		key, err := listening.ReadKey(filepath.Join(dir, listening.KeyFile))
		check(t, err)
		checkNothingLost(t, listening.KeyFile, content[listening.KeyFile], key)
		var sheets []*listening.Sheet
		for name, rows := range map[string]int{tonesSheet: 8, pairsSheet: 2} {
			sheet, err := key.ReadSheet(filepath.Join(dir, name))
			check(t, err)
			if sheets = append(sheets, sheet); sheet.Answered != rows || sheet.Blank != 0 {
				t.Errorf("%s has %d answers and %d blanks, and should have %d answers", name, sheet.Answered, sheet.Blank, rows)
			}
		}
		results := key.Score(sheets)
		if e := results.Tones; len(e) != 2 || e[0].Variant != "good" || e[0].Percent != 0 || e[1].Percent != 50 {
			t.Errorf("the tone errors are %+v", e)
		}
		if p := results.Preference; len(p) != 2 || p[0].Variant != "good" || p[0].Percent != 100 || p[1].Percent != 0 {
			t.Errorf("the preferences are %+v", p)
		}
	})
}

func TestATraceIsReplayed(t *testing.T) {
	inEveryEdition(t, filesArchive, func(t *testing.T, content files) {
		loaded, err := trace.Load(filepath.Join(content.writeTo(t, t.TempDir()), output.TraceFile))
		check(t, err)
		checkNothingLost(t, output.TraceFile, content[output.TraceFile], loaded)
		if p := loaded.Simulate(trace.DefaultCluster(4)); p.Wall <= 0 || len(p.Stages) == 0 ||
			len(p.Stages) != len(loaded.Stages) {
			t.Errorf("the replay of %d stages gives %+v", len(loaded.Stages), p)
		}
	})
}
