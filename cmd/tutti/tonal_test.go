package main

import (
	"fmt"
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
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/synth"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// thaiGroups gives each tone's subtree, as the paper does.
var thaiGroups = map[string]string{"single": "aaaaa", "simple": "abcde", "constancy": "aabac", "trend": "aaabc"}

// ownTones says where the synthetic corpus's label files hold their tones.
func ownTones(t *testing.T) []string {
	tones := builtIn(t, "thai").Tones()
	return set(
		"tones.names=0,1,2,3,4",
		"tones.pattern="+tones.Current,
		"tones.previous_pattern="+tones.Previous,
		"tones.next_pattern="+tones.Next,
		"tones.constancy=0 1 3,2,4",
		"tones.trend=0 1 2,3,4",
	)
}

// wantStyle says each label in every tone, beside neighbours of every tone, and
// checks the leaves that it reaches in some banks.
func wantStyle(t *testing.T, v *model.Voice, labels []label.Label, banks []int, structure string, toneQuestions bool) {
	t.Helper()
	retone := func(context, pattern, tone string) string {
		before, after, _ := strings.Cut(strings.Trim(pattern, "*"), "{tone}")
		return regexp.MustCompile(regexp.QuoteMeta(before)+"[0-4]"+regexp.QuoteMeta(after)).
			ReplaceAllLiteralString(context, before+tone+after)
	}
	groupOf, heeded := map[[2]int]byte{}, false
	for _, l := range labels {
		var variants label.Sequence
		for tone := range 5 {
			context := retone(l.Context, v.Tones.Current, strconv.Itoa(tone))
			neighbour := strconv.Itoa(4 - tone)
			variants.Labels = append(variants.Labels, label.Label{Context: context},
				label.Label{Context: retone(retone(context, v.Tones.Previous, neighbour), v.Tones.Next, neighbour)})
		}
		tokens := tokensOf(t, v, variants)
		for _, bank := range banks {
			leafOf := map[byte]int{}
			for i, token := range tokens {
				group, leaf := thaiGroups[structure][i/2], v.Model.Banks[bank].Tree.Leaf(token.Answers)
				if label.IsPause(token.Phone) {
					group = '-'
				}
				if other, seen := groupOf[[2]int{bank, leaf}]; seen && other != group {
					t.Fatalf("leaf %d of tree %d mixes the groups %c and %c", leaf, bank, other, group)
				}
				if other, seen := leafOf[group]; seen && other != leaf {
					heeded = true
				}
				groupOf[[2]int{bank, leaf}], leafOf[group] = group, leaf
			}
		}
	}
	if heeded != toneQuestions {
		t.Errorf("tones change leaves within a group: %v, want %v", heeded, toneQuestions)
	}
}

var pdfIndex = regexp.MustCompile(`(?m)^\s*PDF index\s*->\s*(\d+)`)

// wantEngineLeaves compares the leaves that hts_engine reports with the model's.
func wantEngineLeaves(t *testing.T, out string, v *model.Voice, labels []label.Label) {
	t.Helper()
	dir := t.TempDir()
	var text strings.Builder
	for _, l := range labels {
		text.WriteString(l.Context + "\n")
	}
	log, err := exec.Command(testkit.Program(t, "hts_engine"), "-m", filepath.Join(out, "voice.htsvoice"), "-ot", filepath.Join(dir, "trace"),
		writeFile(t, filepath.Join(dir, "labels"), text.String())).
		CombinedOutput()
	if err != nil {
		t.Fatalf("hts_engine: %v\n%s", err, log)
	}
	var got, want []int
	for _, match := range pdfIndex.FindAllSubmatch(readFile(t, dir, "trace"), -1) {
		index, _ := strconv.Atoi(string(match[1]))
		got = append(got, index-1)
	}
	for _, token := range tokensOf(t, v, label.Sequence{Labels: labels}) {
		want = append(want, v.Model.Banks[v.Model.DurationBank()].Tree.Leaf(token.Answers))
		for state := range hsmm.States {
			want = append(
				want,
				v.Model.Banks[state].Tree.Leaf(token.Answers),
				v.Model.Banks[hsmm.States+state].Tree.Leaf(token.Answers),
			)
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("hts_engine picks the leaves\n%v, want\n%v", got, want)
	}
}

func loadVoice(t *testing.T, out string) *model.Voice {
	t.Helper()
	v, err := model.Load(filepath.Join(out, "model.tutti"))
	check(t, err)
	return v
}

func banks(first, end int) (all []int) {
	for bank := first; bank < end; bank++ {
		all = append(all, bank)
	}
	return all
}

func TestStylesOfTree(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	o := synthetic.Options{Speakers: 2, Utterances: 20, Test: 2, Seed: 1}
	labelled := generate(t, o)
	o.Transcripts = true
	var labels []label.Label
	for _, stem := range labelled.stems(t)[:6] {
		labels = append(labels, readLabels(t, stem+".lab")...)
	}
	for method, c := range map[string]struct {
		project
		options []string
	}{"pooled": {labelled, ownTones(t)}, "shared-tree": {generate(t, o), nil}} {
		for _, variant := range c.sweep(t, 0, append(append(brief("clustering.method="+method, "sat.rounds=0", "global_variance=false"), c.options...), "tree-structures")...).Variants {
			t.Run(method+" "+variant.Folder, func(t *testing.T) {
				out := filepath.Join(c.out, variant.Folder)
				v := loadVoice(t, out)
				wantStyle(
					t,
					v,
					labels,
					banks(0, 11),
					variant.Settings["clustering.structure"].(string),
					variant.Settings["clustering.tone_questions"].(bool),
				)
				wantEngineLeaves(t, out, v, labels[:60])
			})
		}
	}

	t.Run("a style for each stream", func(t *testing.T) {
		labelled.train(t, append(ownTones(t), brief(
			"clustering.structure=trend",
			"clustering.tone_questions=false",
			"clustering.lf0.structure=simple",
			"clustering.lf0.tone_questions=true",
			"clustering.duration.structure=single",
		)...)...)
		v := loadVoice(t, labelled.out)
		wantStyle(t, v, labels, banks(0, 5), "trend", false)
		wantStyle(t, v, labels, banks(5, 10), "simple", true)
		wantStyle(t, v, labels, banks(10, 11), "single", false)
	})
}

func TestTonesThatAreLacking(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 3, Utterances: 24, Seed: 1, Transcripts: true})
	// Transcripts that call every falling tone mid.
	drop := func(stems []string) {
		for _, stem := range stems {
			writeFile(t, stem+".txt", strings.ReplaceAll(string(readFile(t, stem+".txt")), "-2", "-0"))
		}
	}
	strict := append(brief("clustering.structure=simple", "clustering.shared_tree.mdl_factor=0.3"), "strict-shared-tree")
	drop(p.stems(t)[:24])
	got := p.train(t, strict...)
	v := loadVoice(t, p.out)
	for bank, size := range got.Trees[:10] {
		tree := v.Model.Banks[bank].Tree
		falling := tree.Nodes[tree.Nodes[tree.Nodes[tree.Nodes[0].No].No].No]
		if name := v.Questions.Questions()[falling.Question].Name; size.Fixed != 5 || name != "Has-Tone-2" ||
			falling.Yes.IsLeaf() {
			t.Errorf("tree %d has %d fixed splits, and one speaker keeps %s from growing", bank, size.Fixed, name)
		}
	}

	drop(p.stems(t))
	got = p.train(t, strict...)
	wantText(t, got.log, "no syllable of tone 2")
	if got.Trees[0].Fixed != 4 {
		t.Errorf("%d splits are fixed, want 4", got.Trees[0].Fixed)
	}
	say := func(tone int) []byte {
		wav := filepath.Join(t.TempDir(), "synthetic.wav")
		tutti(t, 0, "synth", p.out, "--text", fmt.Sprint("m-aa-", tone), "--out", wav)
		return readFile(t, wav)
	}
	if !slices.Equal(say(2), say(0)) || slices.Equal(say(4), say(0)) {
		t.Error("the missing tone, and only that, should be said as the first")
	}
}

func TestMistakesAboutTones(t *testing.T) {
	t.Parallel()
	p := syntheticProject(t, 1, 2)
	for want, options := range map[string][]string{
		"need tones":            set("clustering.lf0.structure=simple"),
		"must hold {tone} once": set("tones.names=0,1", "tones.pattern=*/T:*"),
		"none of the tones":     set("tones.names=0,1", "tones.pattern=*/nowhere:{tone}*"),
		"set tones.trend":       append(ownTones(t), set("tones.trend=", "clustering.structure=trend")...),
		"into exactly one":      append(ownTones(t), set("tones.trend=0 1,2")...),
		"either --questions":    {"--language", "thai"},
		"goes with --language":  {"--lexicon", os.DevNull},
		"tutti sweep":           {"tree-structures"},
	} {
		_, log := tutti(t, 2, p.words(options...)...)
		wantText(t, log, want)
	}
}

func tokensOf(t *testing.T, v *model.Voice, labels label.Sequence) []acoustic.Token {
	t.Helper()
	tokens, _, err := synth.Tokens(v, labels, nil)
	if err != nil {
		t.Fatal(err)
	}
	return tokens
}
