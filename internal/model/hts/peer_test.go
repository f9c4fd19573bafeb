package hts

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// runHTS runs shell commands with HTS's programs. HTS may not be redistributed,
// so these tests skip without it, even in CI.
func runHTS(t *testing.T, dir, script string) string {
	t.Helper()
	bin := os.Getenv("HTS_BIN")
	if bin == "" {
		t.Skip("needs HTS_BIN, a folder of HTS's programs")
	}
	shell := exec.Command("sh", "-ec", script)
	shell.Env = append(os.Environ(), "PATH="+must(filepath.Abs(bin))(t)+":"+os.Getenv("PATH"))
	return run(t, dir, shell)
}

// readmeCommands returns the commands under a heading of the README, so that
// what users are told is what is tested.
func readmeCommands(heading string) string {
	_, rest, _ := strings.Cut(readme, heading)
	return strings.Split(rest, "\n\n")[1]
}

func TestHERestGivesTheSameLikelihood(t *testing.T) {
	checkHERestAgrees(t, newRandomVoice(t, 2, oddPhones, 4))
}

func TestHTSGivesAperiodicityNoWeight(t *testing.T) {
	f, dir := newRandomVoiceWithBands(t, 2, oddPhones, 4, 5), t.TempDir()
	checkHERestAgrees(t, f)

	check(t, Export(dir, f.Voice, nil))
	check(t, os.WriteFile(filepath.Join(dir, "new.list"), []byte(modelList(f.contexts(1))), 0o666))
	runHTS(t, dir, readmeCommands("Models for other contexts"))
	made := read(t, dir, "new_cmp.mmf")
	weighted := regexp.MustCompile(`<SWEIGHTS> 5\s+(1\.0+e\+00 ){4}0\.0+e\+00`).FindAllString(made, -1)
	if states := strings.Count(made, "<STATE>"); states == 0 || len(weighted) != states {
		t.Errorf("%d of HHEd's %d states have the weights", len(weighted), states)
	}
}

func checkHERestAgrees(t *testing.T, f randomVoice) {
	dir := t.TempDir()
	utterances := []Utterance{
		f.utterance("slt", "timed", true, f.contexts(30)),
		f.utterance("สมชาย", "../un timed", false, append(f.contexts(30), oddPhones...)),
		f.utterance("slt", "Timed", true, []string{strings.Repeat("ก", htkTokenBytes/3), "///", "12", "1e5"}),
	}
	check(t, Export(dir, f.Voice, each(utterances...)))
	reported := regexp.MustCompile(`Utterance prob per frame = (\S+)`).
		FindAllStringSubmatch(runHTS(t, dir, readmeCommands("One Baum-Welch pass")), -1)
	if len(reported) != len(utterances) {
		t.Fatalf("HERest aligned %d utterances of %d", len(reported), len(utterances))
	}

	accumulator := hsmm.NewAccumulator(hsmm.NewScorer(f.Model), hsmm.Search{Exhaustive: true}, 100)
	for i, u := range utterances {
		speech := &hsmm.Utterance{Utterance: acoustic.Utterance{Frames: u.Features.Frames, Static: u.Features.Static}}
		for _, l := range u.Labels.Labels {
			speech.Tokens = append(speech.Tokens, acoustic.Token{Phone: label.Phone(l.Context), Answers: f.answers(l.Context)})
		}
		ends := make([]int32, hsmm.States*len(speech.Tokens))
		for j := range ends {
			ends[j] = int32((j + 1) * speech.Frames / len(ends))
		}
		_, logLikelihood, err := accumulator.Add(speech, hsmm.Alignment{Earliest: ends, Latest: ends})
		check(t, err)
		got, want := must(strconv.ParseFloat(reported[i][1], 64))(t), logLikelihood/float64(speech.Frames)
		if t.Logf("HERest %.6f, hsmm %.6f", got, want); !(math.Abs(got-want) < 1e-4) {
			t.Errorf("%s: the likelihoods differ", u.Name)
		}
	}
}

func TestHHEdMakesUnseenContexts(t *testing.T) {
	for name, c := range map[string]struct{ depth, tokens int }{"stumps": {0, 0}, "no corpus": {6, 0}, "corpus": {6, 20}} {
		t.Run(name, func(t *testing.T) {
			f, dir := newRandomVoice(t, 3, oddPhones, c.depth), t.TempDir()
			if c.tokens == 0 {
				check(t, Export(dir, f.Voice, nil))
			} else {
				check(t, Export(dir, f.Voice, each(f.utterance("a", "b", true, f.contexts(c.tokens)))))
			}
			unseen := slices.Compact(slices.Sorted(slices.Values(f.contexts(200))))
			check(t, os.WriteFile(filepath.Join(dir, "new.list"), []byte(modelList(unseen)), 0o666))
			runHTS(t, dir, readmeCommands("Models for other contexts"))
			checkModels(t, f, readMMF(t, dir, "new_cmp.mmf"), readMMF(t, dir, "new_dur.mmf"), unseen, near)
		})
	}
}

// A tree that HHEd grows from questions.hed must put each context where the
// voice's own answers would.
func TestHHEdClustersWithTheQuestions(t *testing.T) {
	f, dir := newRandomVoice(t, 4, oddPhones, 2), t.TempDir()
	contexts := f.contexts(300)
	var utterances []Utterance
	for chunk := range slices.Chunk(contexts, 20) {
		utterances = append(utterances, f.utterance("a", "b", false, chunk))
	}
	check(t, Export(dir, f.Voice, each(utterances...)))
	runHTS(t, dir, `
mkdir next
echo 'UT {*.state[2].stream[1]}' > untie.hed
HHEd -C hts.conf -p -i -H cmp.mmf -M next untie.hed full.list
HERest -C hts.conf -S train.scp -I full.mlf -m 1 -u mvwdmv -s stats \
  -H next/cmp.mmf -N dur.mmf -M next -R next full.list full.list
(echo 'RO 0 stats'; cat questions.hed; echo 'TB 0 again_ {*.state[2].stream[1]}'; echo 'ST next/mgc.inf') > cluster.hed
HHEd -C hts.conf -p -i -m -a 0.01 -H next/cmp.mmf cluster.hed full.list`)

	index := map[string]int{}
	for i := range f.Questions.Len() {
		index[questionName(f.Questions, i)] = i
	}
	_, first, _ := strings.Cut(read(t, dir, "next", "mgc.inf"), "\n{\n")
	first, _, _ = strings.Cut(first, "\n}")
	nodes := map[string][]string{}
	for row := range strings.Lines(first) {
		nodes[strings.Fields(row)[0]] = strings.Fields(row)[1:]
	}
	for _, name := range []string{"L==%E0%B8%81", "L==%22a", "L==%7D", "N<=3"} {
		if !strings.Contains(first, " "+name+" ") {
			t.Errorf("HHEd never asks %s", name)
		}
	}
	models := readMMF(t, dir, "next", "cmp.mmf")
	for _, context := range contexts {
		at := "0"
		for nodes[at] != nil {
			at = nodes[at][1+bit(f.answers(context).Yes(index[unquote(nodes[at][0])]))]
		}
		if got := models.cites[context][0]; got != unquote(at) {
			t.Fatalf("HHEd puts %q in %s, want %s", context, got, at)
		}
	}
}
