package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/text/label"
)

var (
	markedUTF16   = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	unmarkedUTF16 = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
)

// savedAs returns text as an editor with these settings writes it.
func savedAs(t *testing.T, e encoding.Encoding, lineEnd, text string) string {
	t.Helper()
	saved, err := e.NewEncoder().String(strings.ReplaceAll(text, "\n", lineEnd))
	check(t, err)
	return saved
}

// praatShort turns Praat's long format into its short one.
func praatShort(long string) string {
	header, body, _ := strings.Cut(long, "\n\n")
	return header + "\n\n" + regexp.MustCompile(`(?m)^ *(\w+ \[\d*\]:\n|[a-z: ]+ = |tiers\? )`).ReplaceAllString(body, "")
}

func textGridOf(tiers ...label.Tier) string {
	return string(label.TextGrid(float64(tiers[0].Labels[len(tiers[0].Labels)-1].End)*label.Unit, tiers...))
}

// replaceWithGrid puts a TextGrid in the place of a recording's other annotation.
func replaceWithGrid(t *testing.T, path, grid string) {
	t.Helper()
	check(t, os.Remove(path))
	writeFile(t, strings.TrimSuffix(path, filepath.Ext(path))+".TextGrid", grid)
}

func wantAllUsed(t *testing.T, got, want trained) {
	t.Helper()
	wantSameModel(t, got, want)
	if len(got.Skipped)+len(want.Skipped) > 0 {
		t.Errorf("%v and %v were skipped", got.Skipped, want.Skipped)
	}
}

func labelVariations(t *testing.T) []func([]label.Label) string {
	each := func(line func(l label.Label) string) func([]label.Label) string {
		return func(labels []label.Label) (text string) {
			for _, l := range labels {
				text += line(l) + "\n"
			}
			return text
		}
	}
	saved := func(e encoding.Encoding, lineEnd string) func([]label.Label) string {
		return func(labels []label.Label) string { return savedAs(t, e, lineEnd, string(label.Format(labels))) }
	}
	ending := func(frames int64) func([]label.Label) string {
		return func(labels []label.Label) string {
			labels[len(labels)-1].End += frames * 50_000
			return string(label.Format(labels))
		}
	}
	states := func(line func(context string, state int64) string) func([]label.Label) string {
		return each(func(l label.Label) (text string) {
			for i := range int64(5) {
				text += fmt.Sprintln(l.Start+(l.End-l.Start)*i/5, l.Start+(l.End-l.Start)*(i+1)/5, line(l.Context, i+2))
			}
			return text
		})
	}
	onFirst := func(state int64, text string) string { return map[int64]string{2: text}[state] }
	return []func([]label.Label) string{
		saved(unicode.UTF8BOM, "\r\n"), saved(markedUTF16, "\r"), saved(unmarkedUTF16, " \u200b\n\n"),
		ending(4), ending(-4),
		states(func(context string, n int64) string { return fmt.Sprintf("%s[%d]", context, n) }),
		states(func(context string, n int64) string { return fmt.Sprintf("%s[%d] %s", context, n, onFirst(n, context)) }),
		states(func(context string, n int64) string { return fmt.Sprintf("s%d -61.5 %s", n, onFirst(n, context)) }),
		each(func(l label.Label) string {
			return fmt.Sprintf("%d %d %s -70.25 syllable word", l.Start, l.End, l.Context)
		}),
		each(func(l label.Label) string {
			return fmt.Sprintf(`%d %d "\%o%s"`, l.Start, l.End, l.Context[0], l.Context[1:])
		}),
		each(func(l label.Label) string {
			return fmt.Sprintf("%10d\t%10.1f  %s", l.Start+1234, float64(l.End)+1233.6, l.Context)
		}),
		each(func(l label.Label) string { return fmt.Sprint(l.Start+50_000, " ", l.End, " ", l.Context) }),
	}
}

func TestVariationsOfLabelsGiveTheSameModel(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	variations := labelVariations(t)
	p := syntheticProject(t, 1, len(variations)+1)
	stems := p.stems(t)
	for _, stem := range stems { // the generator's times fall on half frames too
		labels := readLabels(t, stem+".lab")
		for i, l := range labels {
			labels[i].Start, labels[i].End = l.Start-l.Start%50_000, l.End-l.End%50_000
		}
		writeFile(t, stem+".lab", label.Format(labels))
	}
	want := p.train(t, brief()...)

	for i, vary := range variations {
		writeFile(t, stems[i]+".lab", vary(readLabels(t, stems[i]+".lab")))
	}
	last := stems[len(variations)] + ".lab"
	replaceWithGrid(t, last, textGridOf(label.Tier{Name: "phones", Labels: readLabels(t, last)}))
	// Merlin leaves out the stars, and knows an LL- question by its name.
	merlin := strings.ReplaceAll(string(readFile(t, p.questions)), "*", "")
	writeFile(t, p.questions, savedAs(t, markedUTF16, "\r\n\r\n", merlin))
	wantAllUsed(t, p.afresh(t).train(t, brief()...), want)
}

func TestPhonesOfTextGridsGiveTheModelOfTheirContexts(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 1, 6)
	var tiers [][]label.Label
	questions := map[string]bool{}
	for _, stem := range p.stems(t) {
		labels, names := readLabels(t, stem+".lab"), []string{"xx", "xx"}
		phones := slices.Clone(labels)
		for i, l := range labels {
			name := strings.NewReplacer("pau", "sil", "a", "ä", "^", `"`).Replace(label.Phone(l.Context))
			names, phones[i].Context = append(names, name), name
			questions[fmt.Sprintf("QS 'C-%s' {'*-%[1]s+*'}\nQS 'RR-%[1]s' {'*=%[1]s@*'}\n", name)] = true
		}
		names = append(names, "xx", "xx")
		for i := range labels {
			labels[i].Context = fmt.Sprintf("%s^%s-%s+%s=%s@", names[i], names[i+1], names[i+2], names[i+3], names[i+4])
		}
		writeFile(t, stem+".lab", label.Format(labels))
		tiers = append(tiers, phones)
	}
	writeFile(t, p.questions, strings.Join(slices.Sorted(maps.Keys(questions)), ""))
	want := p.train(t, brief()...)

	for i, stem := range p.stems(t) {
		speaker := []string{"", "Ann - "}[i%2]
		grid := textGridOf(
			label.Tier{Name: speaker + "phones", Labels: tiers[i]},
			label.Tier{Name: speaker + "words", Labels: []label.Label{{End: 1e6, Context: "a word"}}},
		)
		grid = strings.ReplaceAll(grid, `"sil"`, []string{`""`, `"sp"`, `"sil"`}[i%3])
		replaceWithGrid(
			t,
			stem+".lab",
			[]string{grid, praatShort(grid), norm.NFD.String(grid), savedAs(t, markedUTF16, "\r\n", grid)}[i%4],
		)
	}
	p = p.afresh(t)
	wantAllUsed(t, p.train(t, brief()...), want)

	first, out := p.stems(t)[0], t.TempDir()
	tutti(t, 0, "align", p.out, "--corpus", p.corpus, "--out", out)
	tutti(t, 0, "export", p.out, "--format", "hts", "--corpus", p.corpus, "--out", filepath.Join(out, "hts"))
	for _, path := range []string{glob(t, out, "phones", "*", "*.lab")[0], glob(t, out, "hts", "labels", "full", "*.lab")[0]} {
		if got := readLabels(t, path); len(got) != len(tiers[0]) || label.Phone(got[1].Context) != tiers[0][1].Context {
			t.Errorf("%s has %v", path, got)
		}
	}
	tutti(t, 0, "synth", p.out, first+".TextGrid", "--out", filepath.Join(out, "synthetic.wav"))
	wantAudible(t, filepath.Join(out, "synthetic.wav"), len(tiers[0]))
}

// spellInThai gives each word of a corpus's transcripts a Thai spelling. It returns
// the transcripts' words, and the lexicon.
func spellInThai(t *testing.T, p project) (transcripts [][]string, lexicon string) {
	syllables := strings.Fields("เรา ไป กิน ข้าว ที่ บ้าน แม่ วัน นี้ ได้ เดิน น้ำ")
	spellings := map[string]string{}
	for _, stem := range p.stems(t) {
		var words []string
		for word := range strings.FieldsSeq(string(readFile(t, stem+".txt"))) {
			sound, _, _ := strings.Cut(word, "/")
			if !strings.Contains(sound, "-") {
				continue
			}
			if n := len(spellings); spellings[sound] == "" {
				spellings[sound] = syllables[n%12] + syllables[n/12%12] + syllables[(5*n+1)%12]
				lexicon += spellings[sound] + "\t" + sound + "\n"
			}
			words = append(words, spellings[sound])
		}
		transcripts = append(transcripts, words)
	}
	return transcripts, lexicon
}

func TestVariationsOfTranscriptsGiveTheSameModel(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 1, Utterances: 7, Seed: 1, Transcripts: true})
	transcripts, lexicon := spellInThai(t, p)
	var paths []string
	for i, stem := range p.stems(t) {
		paths = append(paths, writeFile(t, stem+".txt", strings.Join(transcripts[i], " ")+"\n"))
	}
	writeFile(t, paths[0], strings.Join(transcripts[0], ""))
	options := append(brief(), "--lexicon", writeFile(t, filepath.Join(t.TempDir(), "words.tsv"), lexicon))
	want := p.train(t, options...)

	writeFile(t, options[len(options)-1], savedAs(t, charmap.Windows874, "\r\n", lexicon))
	writeFile(t, paths[0], strings.Join(transcripts[0], "\u200b"))
	for i, e := range []encoding.Encoding{charmap.Windows874, unmarkedUTF16, unicode.UTF8BOM} {
		writeFile(t, paths[1+i], savedAs(t, e, "\r\n\r\n", string(readFile(t, paths[1+i]))))
	}
	intervals := func(name string, texts ...string) label.Tier {
		tier := label.Tier{Name: name}
		for i, text := range texts {
			tier.Labels = append(tier.Labels, label.Label{Start: int64(2*i+1) * 1e6, End: int64(2*i+2) * 1e6, Context: text})
		}
		return tier
	}
	replaceWithGrid(t, paths[4], textGridOf(intervals("words", transcripts[4]...), intervals("phones", "spn")))
	replaceWithGrid(
		t,
		paths[5],
		savedAs(t, markedUTF16, "\n", textGridOf(intervals("Ann - words", append(transcripts[5], "<eps>")...))),
	)
	replaceWithGrid(t, paths[6], praatShort(textGridOf(intervals("Ann", strings.Join(transcripts[6], " ")))))
	p = p.afresh(t)
	wantAllUsed(t, p.train(t, options...), want)

	out := t.TempDir()
	tutti(t, 0, "align", p.out, "--corpus", p.corpus, "--out", out)
	if aligned := glob(t, out, "phones", "*", "*.lab"); len(aligned) != len(paths) {
		t.Errorf("only %v were aligned", aligned)
	}
	tutti(t, 0, "synth", p.out, p.stems(t)[4]+".TextGrid", "--out", filepath.Join(out, "grid.wav"))
	tutti(t, 0, "synth", p.out, "--text", strings.Join(transcripts[4], " "), "--out", filepath.Join(out, "text.wav"))
	if !slices.Equal(readFile(t, out, "grid.wav"), readFile(t, out, "text.wav")) {
		t.Error("a TextGrid and its text give different synthetic speech")
	}
}

func TestMerlinsNumbersReachTheEngine(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 1, 6)
	writeFile(t, p.questions, "QS \"C-sil\" {-sil+,-pau+}\nCQS \"Place\" {/Fs:(\\d+)/}\nCQS \"Size\" {/Cs:(\\d+)/}\n")
	p.train(t, brief()...)
	wantText(t, string(readFile(t, p.out, "voice.htsvoice")), "QS Place", `"*/Fs:1/*"`)
	wantSpeech(t, p.out, p.unseen)
}
