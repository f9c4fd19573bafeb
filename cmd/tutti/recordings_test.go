package main

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// convert runs a program such as sox, with IN and OUT among its arguments.
func convert(t *testing.T, line, in, out string) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(out), 0o777))
	words := strings.Fields(line)
	words[slices.Index(words, "IN")], words[slices.Index(words, "OUT")] = in, out
	if log, err := exec.Command(testkit.Program(t, words[0]), words[1:]...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %v\n%s", words, err, log)
	}
}

// rearranged returns the project with a new corpus, into which place puts each utterance.
func (p project) rearranged(t *testing.T, place func(i int, stem, root, speaker, name string)) project {
	t.Helper()
	root := t.TempDir()
	for i, stem := range p.stems(t) {
		place(i, stem, root, filepath.Base(filepath.Dir(stem)), filepath.Base(stem))
	}
	p.corpus, p.out = root, t.TempDir()
	return p
}

func copyFile(t *testing.T, from string, to ...string) {
	t.Helper()
	writeFile(t, filepath.Join(to...), readFile(t, from))
}

// cmpStreams returns the static values in a .cmp file of 25 coefficients and log F0.
func cmpStreams(data []byte) (mgc, lf0 []byte) {
	for frame := range slices.Chunk(data[12:], 4*78) {
		mgc, lf0 = append(mgc, frame[:4*25]...), append(lf0, frame[4*75:4*76]...)
	}
	return mgc, lf0
}

func bigEndianCMP(data []byte) []byte {
	data = slices.Clone(data)
	for field := range slices.Chunk(data, 4) {
		slices.Reverse(field)
	}
	data[8], data[9], data[10], data[11] = data[10], data[11], data[8], data[9] // two short fields
	return data
}

func TestHarmlessVariationsGiveTheSameModel(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	clean := syntheticProject(t, 2, 7)
	want := clean.train(t, brief()...)
	wantSame := func(t *testing.T, p project, settings ...string) {
		t.Helper()
		got := p.train(t, brief(settings...)...)
		if wantSameModel(t, got, want); len(got.Skipped) > 0 || got.Speakers != want.Speakers ||
			!slices.Equal(got.Warnings, want.Warnings) {
			t.Errorf("%d speakers; skipped %v; warnings %q", got.Speakers, got.Skipped, got.Warnings)
		}
	}

	t.Run("formats and names", func(t *testing.T) {
		formats := [][2]string{
			{
				".WAV",
				"sox IN -b 24 -t wav OUT",
			}, {".wav", "sox IN -b 32 OUT"}, {".wav", "sox IN -e float -b 32 OUT"}, {".wav", "sox IN -e float -b 64 -c 2 OUT"},
			{
				".FLAC",
				"sox IN -t flac OUT",
			}, {".flac", "sox IN -c 2 -b 24 OUT"}, {".raw", "sox IN -B OUT"}, {".wav", "sox IN -c 2 OUT"},
			{".wav", "sox -D IN OUT remix 0 1"}, {".flac", "sox -D IN OUT remix 1 1v-1"},
		}
		p := clean.rearranged(t, func(i int, stem, root, speaker, _ string) {
			format, base := formats[i%len(formats)], filepath.Join(
				root,
				"คุณ "+speaker,
				[]string{"", "day 1/ม้วน"}[i%2],
				fmt.Sprintf("เสียง %d.x", i%7),
			)
			convert(t, format[1], stem+".wav", base+format[0])
			check(t, os.Symlink(stem+".lab", base+[]string{".lab", ".LAB"}[i%2]))
			writeFile(t, filepath.Join(filepath.Dir(base), "._"+filepath.Base(base)+".wav"), "litter")
		})
		writeFile(t, filepath.Join(p.corpus, ".DS_Store"), "litter")
		p.out = filepath.Join(p.corpus, "voice")
		for range 2 {
			wantSame(t, p, "corpus.raw_rate=16000", "corpus.raw_encoding=s16be")
		}
	})

	t.Run("parallel trees and master label files", func(t *testing.T) {
		master := "#!MLF!#\n\"*/1?.lab\" -> \"spare\"\n"
		p := clean.rearranged(t, func(i int, stem, root, speaker, _ string) {
			name := fmt.Sprint(i % 7)
			switch labels := readFile(t, stem+".lab"); {
			case i == 13:
				name = "13"
				copyFile(t, stem+".lab", root, "spare", name+".lab")
			case i%3 == 0:
				master += fmt.Sprintf("\"*/%s/%s.lab\"\n%s.\n", speaker, name, labels)
			default:
				copyFile(t, stem+".lab", root, []string{speaker + "/lab", "labels/" + speaker}[i%2], name+".lab")
			}
			copyFile(t, stem+".wav", root, []string{"wav/" + speaker, speaker + "/wav"}[i/2%2], name+".wav")
		})
		writeFile(t, filepath.Join(p.corpus, "all.mlf"), strings.ReplaceAll(master, "\n", "\r\n"))
		wantSame(t, p)
		tutti(t, 0, "align", p.out, "--corpus", p.corpus, "--out", t.TempDir())
	})

	t.Run("manifest", func(t *testing.T) {
		manifest := "\ufeffMy recordings;;\r\nSpeaker;AUDIO;Label\r\n"
		p := clean.rearranged(t, func(i int, stem, root, speaker, _ string) {
			copyFile(t, stem+".wav", root, "sound", fmt.Sprint(i, ".wav"))
			copyFile(t, stem+".lab", root, "times", fmt.Sprint(99-i, ".lab"))
			manifest += fmt.Sprintf("%s;sound\\%d.wav;times\\%d.lab\r\n", speaker, i, 99-i)
		})
		p.corpus = writeFile(t, filepath.Join(p.corpus, "list.csv"), manifest)
		wantSame(t, p)
	})

	t.Run("HTS demo", func(t *testing.T) {
		p := clean.rearranged(t, func(i int, stem, root, speaker, _ string) {
			name := fmt.Sprintf("cmu_us_arctic_%s_a%04d", speaker, i%7)
			convert(t, "sox IN OUT", stem+".wav", filepath.Join(root, "data", "raw", name+".raw"))
			copyFile(t, stem+".lab", root, "data", "labels", "full", name+".lab")
			writeFile(t, filepath.Join(root, "data", "labels", "mono", name+".lab"), "sil\n")
		})
		copyFile(t, clean.unseen, p.corpus, "data", "labels", "gen", "alice01.lab")
		writeFile(
			t,
			filepath.Join(p.corpus, "data", "labels", "full.mlf"),
			"#!MLF!#\n\"*/cmu_us_arctic_*.lab\" -> \"/elsewhere/data/labels/full\"\n",
		)
		_, stderr := tutti(t, exitUsage, p.words()...)
		wantText(t, stderr, "corpus.raw_rate")
		_, stderr = tutti(t, exitUsage, p.words(set("corpus.raw_rate=16000", "corpus.raw_encoding=s16be")...)...)
		wantText(t, stderr, "looks like s16le")
		wantSame(t, p, "corpus.raw_rate=16000")
	})

	t.Run("features", func(t *testing.T) {
		p := clean.afresh(t)
		p.corpus = t.TempDir()
		tutti(t, 0, "export", clean.out, "--format", "hts", "--corpus", clean.corpus, "--out", p.corpus)
		wantSame(t, p, "corpus.speaker_pattern={speaker}_*")
		_, stderr := tutti(t, exitUsage, p.words(set("analysis.order=34")...)...)
		wantText(t, stderr, "set analysis.order to 24")

		for i, path := range glob(t, p.corpus, "cmp", "*") {
			data, name := readFile(t, path), strings.TrimSuffix(filepath.Base(path), ".cmp")
			writeFile(t, filepath.Join(p.corpus, "wav", name+".wav"), "not to be read")
			if i%3 == 0 {
				writeFile(t, path, bigEndianCMP(data))
				continue
			}
			mgc, lf0 := cmpStreams(data)
			writeFile(t, path, "not to be read")
			writeFile(t, filepath.Join(p.corpus, "mgc", name+".mgc"), mgc)
			writeFile(
				t,
				filepath.Join(p.corpus, []string{"mgc", "lf0"}[i%2], name+".lf0"),
				append(lf0, make([]byte, 4*(i%6))...),
			)
		}
		wantSame(t, p.afresh(t), "corpus.speaker_pattern={speaker}_*", "corpus.prefer=features")
	})
}

func TestResampledAndLossyAudioScoresNearlyTheSame(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	clean := syntheticProject(t, 1, 12)
	scores := func(p project) (mcd, f0 float64) {
		if r := p.train(t, brief()...); len(r.Skipped) > 0 {
			t.Errorf("skipped %v", r.Skipped)
		}
		var s score.Scores
		stdout, _ := tutti(t, 0, "eval", p.out, "--corpus", p.corpus, "--json")
		check(t, json.Unmarshal([]byte(stdout), &s))
		return *s.MCD, *s.F0RMSE
	}
	wantMCD, wantF0 := scores(clean)
	for extension, conversions := range map[string][]string{
		".wav": {"sox -R IN -r 22050 OUT", "sox -R IN -r 44100 -c 2 OUT", "sox -R IN -b 24 -r 48000 OUT"},
		".mp3": {"lame --quiet -b 128 --resample 22.05 IN OUT", "lame --quiet -b 128 --resample 44.1 IN OUT", "lame --quiet -V 0 --resample 48 IN OUT"},
	} {
		mcd, f0 := scores(clean.rearranged(t, func(i int, stem, root, _, name string) {
			convert(t, conversions[i%3], stem+".wav", filepath.Join(root, name+extension))
			copyFile(t, stem+".lab", root, name+".lab")
		}))
		if math.Abs(mcd/wantMCD-1) > 0.1 || math.Abs(f0/wantF0-1) > 0.2 {
			t.Errorf("%s scores %.2f dB and %.0f cents, want about %.2f and %.0f", extension, mcd, f0, wantMCD, wantF0)
		}
	}
}

func TestVoicesAtHigherRates(t *testing.T) {
	t.Parallel()
	clean := syntheticProject(t, 1, 8)
	for rate, order := range map[int]int{22050: 30, 48000: 34} {
		p := clean.rearranged(t, func(_ int, stem, root, _, name string) {
			// Crude interpolation leaves sound above 8 kHz, as a recording at that rate has.
			convert(t, fmt.Sprint("sox -R IN OUT rate -q ", rate), stem+".wav", filepath.Join(root, name+".wav"))
			copyFile(t, stem+".lab", root, name+".lab")
		})
		r := p.train(t, brief(fmt.Sprint("analysis.sample_rate=", rate))...)
		v, err := model.Decode(r.model)
		if check(t, err); v.Analysis.SampleRate != rate || v.Analysis.Order != order || len(r.Skipped) > 0 {
			t.Errorf("%d Hz gives %+v, and skips %v", rate, v.Analysis, r.Skipped)
		}
		wantSoundModel(t, r)
		wantSpeech(t, p.out, p.unseen)
	}
}

func TestEveryFaultOfARecordingShowsInOnePass(t *testing.T) {
	t.Parallel()
	p := syntheticProject(t, 1, 14)
	stems := p.stems(t)
	writeFile(t, stems[0]+".wav", "")
	writeFile(t, stems[0]+".lab", "0 x a-b+c\n")
	editAudio(t, stems[1], func(s []float32) []float32 { return make([]float32, len(s)) })
	editAudio(t, stems[2], func(s []float32) []float32 {
		for i := range s {
			s[i] *= 30
		}
		return s
	})
	clip, err := audio.Decode(readFile(t, stems[3]+".wav"))
	check(t, err)
	writeFile(t, stems[3]+".wav", audio.EncodeWAV(clip.Resample(8000)))
	check(t, os.Truncate(stems[4]+".wav", 2<<30))
	for i, frames := range map[int][2]int{5: {533, 418}, 6: {1393, 2783}} {
		check(t, os.Remove(stems[i]+".wav"))
		logF0, _ := binary.Append(nil, binary.LittleEndian, slices.Repeat([]float32{float32(math.Log(200))}, frames[1]))
		writeFile(t, stems[i]+".mgc", make([]byte, 4*25*frames[0]))
		writeFile(t, stems[i]+".lf0", logF0)
	}
	check(t, os.Remove(stems[7]+".lab"))
	master := writeFile(
		t,
		filepath.Join(p.corpus, "all.mlf"),
		"#!MLF!#\n\"*/"+filepath.Base(stems[7])+".lab\"\n0 500000 a-b+c\n500000 x a-b+c\n.\n",
	)

	r := p.train(t, brief("corpus.max_skipped_percent=50")...)
	var found []string
	for _, problem := range r.Problems {
		found = append(found, problem.String())
	}
	wantText(
		t,
		strings.Join(found, "\n"),
		stems[0]+".wav: the file is empty",
		stems[0]+".lab:1: ",
		stems[1]+".wav: the recording holds no signal",
		stems[2]+".wav: it is clipped",
		stems[3]+".wav: it is sampled at 8000 Hz",
		stems[4]+".wav: it has 2048 MiB",
		stems[5]+".mgc: the .mgc file has 533 frames and the .lf0 file 418",
		"2783; a ratio of 2 suggests float64",
		master+":4: ",
	)
	if r.Utterances != len(stems)-6 {
		t.Errorf("%d of %d are used, with the problems %q", r.Utterances, len(stems), found)
	}
}
