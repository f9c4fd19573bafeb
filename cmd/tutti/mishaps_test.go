package main

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// These are the mishaps that people report of other toolkits. The first, sums that go
// wrong over many hours, is TestVarianceHoldsOverSeventeenHours in package hsmm.

// toFeatures replaces a recording by .mgc and .lf0 files of so many frames more than its labels have.
func toFeatures(t *testing.T, stem string, extra int, edit func(mgc, lf0 []float32) ([]float32, []float32)) {
	t.Helper()
	labels := readLabels(t, stem+".lab")
	frames := int(labels[len(labels)-1].End/50000) + extra
	mgc, lf0 := make([]float32, 25*frames), make([]float32, frames)
	for i := range mgc {
		frame, d := float64(i/25), float64(i%25)
		mgc[i], lf0[i/25] = float32((4+math.Sin(frame/9+d))/(1+d*d)), float32(5+0.1*math.Sin(frame/20))
	}
	if edit != nil {
		mgc, lf0 = edit(mgc, lf0)
	}
	for extension, values := range map[string][]float32{".mgc": mgc, ".lf0": lf0} {
		data, err := binary.Append(nil, binary.LittleEndian, values)
		check(t, err)
		writeFile(t, stem+extension, data)
	}
	check(t, os.Remove(stem+".wav"))
}

// wantLeftOut takes a part of the reason for each stem, and allows no other to be left out.
func wantLeftOut(t *testing.T, problems []result.Problem, reasons map[string]string) {
	t.Helper()
	problems = slices.DeleteFunc(slices.Clone(problems), func(p result.Problem) bool { return !p.LeftOut })
	for stem, reason := range reasons {
		if !slices.ContainsFunc(problems, func(p result.Problem) bool {
			return strings.HasPrefix(p.File, stem+".") && strings.Contains(p.Reason, reason)
		}) {
			t.Errorf("%s is not left out for %q", stem, reason)
		}
	}
	if len(problems) != len(reasons) || t.Failed() {
		t.Errorf("left out are %v", problems)
	}
}

func TestNaNIsNeverPublishedAndTooManySkipsStopTheRun(t *testing.T) {
	t.Parallel()
	p := syntheticProject(t, 1, 6)
	stem := p.stems(t)[0]
	toFeatures(t, stem, 0, func(mgc, lf0 []float32) ([]float32, []float32) {
		mgc[1000] = float32(math.NaN())
		return mgc, lf0
	})
	_, log := tutti(t, 2, p.words(brief()...)...)
	wantText(t, log, "corpus.max_skipped_percent", stem, "NaN")
	wantSoundModel(t, p.train(t, brief("corpus.max_skipped_percent=20")...))
}

func TestUtteranceOutOfTheBeamIsWidenedOrElseQuarantined(t *testing.T) {
	t.Parallel()
	p := syntheticProject(t, 2, 8)
	stems := p.stems(t)
	// These times are all far too early, but the phones are right.
	labels := readLabels(t, stems[0]+".lab")
	end := labels[len(labels)-1].End
	for i := range labels {
		labels[i].Start, labels[i].End = labels[i].Start*3/4, labels[i].End*3/4
	}
	labels[len(labels)-1].End = end
	writeFile(t, stems[0]+".lab", label.Format(labels))
	makeUnalignable(t, stems[1])
	got := p.train(t, brief("pruning.margin_frames=1")...)
	wantLeftOut(t, got.Problems, map[string]string{stems[1]: "cannot align"})
	if last := got.Stages[len(got.Stages)-1]; got.Utterances != 15 || last.Frames != got.Frames {
		t.Errorf("%d utterances of %d frames are used, and the last stage has %d", got.Utterances, got.Frames, last.Frames)
	}
}

func TestConstantFramesAreNamedAndFlooredVariancesCounted(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 1, 8)
	floored := func(r trained) (count int) {
		for _, tree := range r.Trees[:5] {
			count += tree.Floored
		}
		return count
	}
	before := floored(p.train(t, brief()...))
	for _, stem := range p.stems(t) {
		labels := readLabels(t, stem+".lab")
		editAudio(t, stem, func(s []float32) []float32 {
			clear(s[:labels[0].End/625])
			clear(s[labels[len(labels)-1].Start/625:])
			return s
		})
	}
	stem := p.stems(t)[0]
	editAudio(t, stem, func(s []float32) []float32 { return make([]float32, len(s)) })
	got := p.train(t, brief("corpus.max_skipped_percent=20")...)
	wantLeftOut(t, got.Problems, map[string]string{stem: "sil"})
	if wantSoundModel(t, got); floored(got) < before+75 {
		t.Errorf("%d variances are floored with digital silence, and %d without", floored(got), before)
	}
}

func TestPhoneWithoutUsableExamples(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 2, 8)
	stems := p.stems(t)
	for stem, phone := range map[string]string{stems[0]: "-rare+", stems[1]: "-lost+"} {
		writeFile(t, stem+".lab", strings.Replace(string(readFile(t, stem+".lab")), "-sil+", phone, 1))
	}
	writeFile(t, stems[1]+".wav", "")
	f := p.check(t, 2)
	if !slices.Contains(f.Phones, result.Covered{Name: "rare", Count: 1, Speakers: 1}) ||
		!slices.Contains(f.PerSpeaker[1].MissingPhones, "rare") ||
		slices.ContainsFunc(f.Phones, func(c result.Covered) bool { return c.Name == "lost" }) {
		t.Errorf("the coverage is %v and %v", f.Phones, f.PerSpeaker)
	}
	got := p.train(t, brief()...)
	wantText(t, got.log, `"rare" (1)`, "back off")
	wantSoundModel(t, got)
	tutti(t, 0, "synth", p.out, stems[1]+".lab", "--out", t.TempDir())
}

func TestLengthsThatDiffer(t *testing.T) {
	t.Parallel()
	p := syntheticProject(t, 1, 6)
	s := p.stems(t)
	toFeatures(t, s[0], -3, nil)
	toFeatures(t, s[1], 3, func(mgc, lf0 []float32) ([]float32, []float32) { return mgc, lf0[:len(lf0)-3] })
	toFeatures(t, s[2], -115, nil)
	toFeatures(t, s[3], 0, func(mgc, lf0 []float32) ([]float32, []float32) { return mgc, lf0[:len(lf0)-40] })
	wantLeftOut(t, p.check(t, 2).Problems, map[string]string{s[2]: "labels end at", s[3]: "frames"})
}

func TestStreamWithTwiceTheFrames(t *testing.T) {
	t.Parallel()
	p := syntheticProject(t, 1, 2)
	stem := p.stems(t)[0]
	toFeatures(t, stem, 0, func(mgc, lf0 []float32) ([]float32, []float32) { return mgc, slices.Repeat(lf0, 2)[3:] })
	wantLeftOut(t, p.check(t, 2).Problems, map[string]string{stem: "frame shift"})
}

func TestLabelsInIPAAndEmptyLabels(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 1, 12)
	ipa := strings.NewReplacer("-aa+", "-ɑː+")
	for _, path := range append(glob(t, p.corpus, "*", "*.lab"), p.questions, p.unseen) {
		writeFile(t, path, ipa.Replace(string(readFile(t, path))))
	}
	stem := p.stems(t)[0]
	writeFile(t, stem+".lab", "\n")
	wantLeftOut(t, p.train(t, brief()...).Problems, map[string]string{stem: "no labels"})
	if !slices.Contains(loadVoice(t, p.out).Model.Phones, "ɑː") {
		t.Error("the model lacks the vowel")
	}
	wantSpeech(t, p.out, p.unseen)
}

func TestNamesThatCollideOrSortOddly(t *testing.T) {
	t.Parallel()
	p := syntheticProject(t, 2, 5)
	want := p.train(t, brief()...)
	for i, stem := range p.stems(t) {
		name := filepath.Join(filepath.Dir(stem), []string{"9999", "10000", "a b", "a_b", "a  b"}[i%5])
		check(t, os.Rename(stem+".wav", name+".wav"))
		check(t, os.Rename(stem+".lab", name+".lab"))
	}
	// This would shift every pair by one, if they were made in order.
	writeFile(t, filepath.Join(filepath.Dir(p.stems(t)[0]), "0.lab"), readFile(t, p.unseen))
	wantSameModel(t, p.train(t, brief()...), want)
}

func TestEncodingsOfText(t *testing.T) {
	t.Parallel()
	p := syntheticProject(t, 1, 4)
	s := p.stems(t)
	text := func(stem string) string {
		return "\ufeff" + strings.ReplaceAll(string(readFile(t, stem+".lab")), "\n", "\r\n")
	}
	wide, err := binary.Append(nil, binary.BigEndian, utf16.Encode([]rune(text(s[0]))))
	check(t, err)
	writeFile(t, s[0]+".lab", wide)
	writeFile(t, s[1]+".lab", text(s[1]))
	latin := readFile(t, s[2]+".lab")
	latin[300] = 0xe9
	writeFile(t, s[2]+".lab", latin)
	wantLeftOut(t, p.check(t, 2).Problems, map[string]string{s[2]: "offset 300"})
}

func TestCountsAddUpAndOvershootIsClamped(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 1, 12)
	s := p.stems(t)
	check(t, os.Rename(s[0]+".lab", s[0]+"x.lab"))
	options := brief("corpus.max_skipped_percent=20")
	want := p.train(t, options...)
	labels := readLabels(t, s[1]+".lab")
	labels[len(labels)-1].End += 150_000
	writeFile(t, s[1]+".lab", label.Format(labels))
	wantSameModel(t, p.train(t, options...), want)
	f := p.check(t, 2)
	wantLeftOut(t, f.Problems, map[string]string{s[0]: "no labels", s[0] + "x": "no recording"})
	if got := fmt.Sprint(f.Recordings, f.Utterances, f.LeftOut); got != "12 11 1" {
		t.Errorf("found, used and left out are %s", got)
	}
}
