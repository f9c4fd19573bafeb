package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// targetsProject has four training speakers, and two more, ann and bob, to adapt to and test on.
func targetsProject(t *testing.T, transcripts bool) (p project, adaptation string) {
	t.Helper()
	p = generate(t, synthetic.Options{Speakers: 6, Utterances: 7, Seed: 1, Transcripts: transcripts})
	p.env = quick
	adaptation = t.TempDir()
	speakers := glob(t, p.corpus, "synthetic*") // the women first
	for i, folder := range []string{speakers[2], speakers[5]} {
		for j, path := range glob(t, folder, "*") { // each recording has two files
			to := filepath.Join([]string{adaptation, p.test}[j/8], []string{"ann", "bob"}[i], filepath.Base(path))
			writeFile(t, to, readFile(t, path))
		}
		check(t, os.RemoveAll(folder))
	}
	writeFile(t, filepath.Join(p.test, "speakers.tsv"), "speaker\tgender\nann\tfemale\nbob\tmale\n")
	return p, adaptation
}

func wantSameVoice(t *testing.T, a, b string) {
	t.Helper()
	if !bytes.Equal(readFile(t, a, "model.tutti"), readFile(t, b, "model.tutti")) {
		t.Errorf("the voices in %s and %s differ", a, b)
	}
}

// csvColumn returns the cells of results.csv below a heading.
func csvColumn(t *testing.T, folder, heading string) (cells []string) {
	t.Helper()
	rows, err := csv.NewReader(bytes.NewReader(readFile(t, folder, "results.csv"))).ReadAll()
	check(t, err)
	at := slices.Index(rows[0], heading)
	if at < 0 {
		t.Fatalf("results.csv lacks %s: %q", heading, rows[0])
	}
	for _, row := range rows[1:] {
		cells = append(cells, row[at])
	}
	return cells
}

// Each adapted voice must be that of tutti adapt, with the scores that tutti eval gives it on the whole test corpus.
func TestTrainAdaptsToEachSpeaker(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	for name, settings := range map[string][]string{
		"labels": nil, "transcripts": nil, "tonal features": {"tonal_features=pi+tg"},
		"stress": {"stress=single"}, "stress from audio": {"stress=single", "test.stress_from=audio"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, adaptation := targetsProject(t, name != "labels")
			// In one batch, a speaker's alignments follow another's.
			options := set(append(settings, "adapt.rounds=1", "adapt.limit=3", "jobs.batch_frames=1000000")...)
			got := p.train(t, append(options, "--adapt", adaptation, "--test", p.test)...)
			store := []string{"--store", filepath.Join(p.out, "store")}
			if len(got.Adapted) != 2 || got.Test.Utterances != 6 || got.Test.WithoutOffsets != nil {
				t.Fatalf("it adapted %+v, and scored %+v", got.Adapted, got.Test)
			}
			if want := evaluate(t, p.out, p.test, options...).WithoutOffsets; !reflect.DeepEqual(got.Test.Average, want) {
				t.Errorf("the average voice has %+v, and by eval %+v", got.Test.Average, want)
			}
			for i, voice := range got.Adapted {
				folder := filepath.Join(p.out, "adapted", voice.Speaker)
				alone, _ := adapt(t, p.out, filepath.Join(adaptation, voice.Speaker), slices.Concat(options, store)...)
				wantSameVoice(t, folder, alone)
				own := p.variant(t, output.Ranked{Folder: voice.Folder})
				want := evaluate(t, folder, p.test, slices.Concat(options, store)...).Speakers[i]
				if !reflect.DeepEqual(got.Test.Speakers[i], want) || !reflect.DeepEqual(own.Test.Scores, want.Scores) {
					t.Errorf("%s has the MCD %v, and by eval %v", voice.Speaker, *got.Test.Speakers[i].MCD, *want.MCD)
				}
				if base := fmt.Sprintf("%x", sha256.Sum256(got.model)); own.AdaptedFrom.String() != base || own.Utterances != 3 {
					t.Errorf("%s is from %v and %d utterances, want %s and 3", voice.Speaker, own.AdaptedFrom, own.Utterances, base)
				}
			}
			ann, bob := *got.Test.Speakers[0].MCD, *got.Test.Speakers[1].MCD
			if pooled := *got.Test.MCD; pooled <= min(ann, bob) || pooled >= max(ann, bob) {
				t.Errorf("%v and %v pool to %v", ann, bob, pooled)
			}
			if name != "labels" && (got.Test.ToneError == nil || len(got.Test.Tones) != 5) {
				t.Errorf("the pooled scores lack tones: %+v", got.Test)
			}
			wantText(t, string(readFile(t, p.out, "report.html")), "./adapted/bob/report.html", "scores of the adapted voices")
		})
	}
}

func TestAdaptationThatCannotWorkIsRefusedBeforeTraining(t *testing.T) {
	t.Parallel()
	p, adaptation := targetsProject(t, true)
	for want, options := range map[string][]string{
		"cannot adapt backend=gpr; set backend=hsmm": {"--adapt", adaptation, "--set", "backend=gpr"},
		"test.select=speaker!=bob":                   {"--adapt", filepath.Join(adaptation, "ann")},
		`no attribute "age"`:                         {"--adapt", adaptation, "--set", "test.select=age=3"},
		"--publish takes one voice":                  {"--adapt", adaptation, "--publish", "news"},
		"missing":                                    {"--adapt", "missing"},
	} {
		_, log := tutti(t, 2, p.words(append(options, "--test", p.test)...)...)
		wantText(t, log, want)
	}
	_, log := tutti(t, 2, p.sweepWords("--adapt", adaptation, "--vary", "backend=hsmm,gpr")...)
	wantText(t, log, "cannot adapt backend=gpr")
	_, log = tutti(t, 2, p.sweepWords("--vary", "adapt.method=cmllr,shift")...)
	wantText(t, log, "adapt.method has no effect", "--adapt")
	if made, _ := os.ReadDir(p.out); len(made) > 0 {
		t.Errorf("work has begun: %v", made)
	}
}

func TestSweepRanksAdaptedVoicesOnEachTestSet(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p, adaptation := targetsProject(t, true)
	options := []string{"--adapt", adaptation, "--rank-by", "warped_mcd_db", "--vary", "adapt.method=shift,csmaplr-map"}
	ranking := p.sweep(t, 0, slices.Concat(options, set("test.select=inherit", "corpus.limit=12"),
		[]string{"--vary", "corpus.select=gender=female,gender=male"})...)
	if ranking.RankedAs != result.AsAdapted || len(ranking.Variants) != 4 {
		t.Fatalf("%d variants are ranked as %s", len(ranking.Variants), ranking.RankedAs)
	}
	for i, speaker := range []string{"ann", "bob"} {
		best, worse := ranking.Variants[2*i], ranking.Variants[2*i+1]
		if gap := *worse.WarpedMCD - *best.WarpedMCD; gap <= 0 || worse.Intervals["warped_mcd_db"].Difference != gap ||
			best.TestSet != worse.TestSet || len(best.Speakers) != 1 || best.Speakers[0].Name != speaker {
			t.Errorf("on %s, %s beats %s by %+v", speaker, best.Folder, worse.Folder, worse.Intervals["warped_mcd_db"])
		}
		if same := worse.AverageIntervals["warped_mcd_db"]; same.DifferenceHigh != 0 || same.Low <= 0 {
			t.Errorf("one average voice differs from itself: %+v", same)
		}
		trainings := 0
		for _, v := range []output.Ranked{best, worse} {
			s := p.variant(t, v)
			at := slices.IndexFunc(s.Stages, func(s result.Stage) bool { return s.Kind == "cluster" })
			if trainings += min(s.Stages[at].Jobs.Run, 1); len(s.Adapted) != 1 {
				t.Errorf("%s was adapted to %+v", v.Folder, s.Adapted)
			}
		}
		// The reference is that of the whole test corpus, so choosing speakers changes no one's scores.
		whole := evaluate(t, filepath.Join(p.out, best.Folder, "adapted", speaker), p.test).Speakers[i]
		if trainings != 1 || !reflect.DeepEqual(whole, best.Speakers[0]) {
			t.Errorf("%d trainings give %s the MCD %v, and eval %v", trainings, speaker, *best.MCD, *whole.MCD)
		}
	}
	page := string(readFile(t, p.out, "report.html"))
	wantText(t, page, "ranked as adapted voices", "cannot be paired", "Test set gender=male", "As average voices",
		"Synthetic speech, adapted to bob", "Synthetic speech, average voice")
	if clips := strings.Count(page, `src="data:audio/wav`); clips != 8 {
		t.Errorf("the page has %d clips", clips)
	}
	got := slices.Concat(csvColumn(t, p.out, "rank"), csvColumn(t, p.out, "test_set")[1:3],
		csvColumn(t, p.out, "average_mcd_db")[:1])
	want := []string{"1", "2", "1", "2", "gender=female", "gender=male", fmt.Sprint(*ranking.Variants[0].Average.MCD)}
	if !slices.Equal(got, want) {
		t.Errorf("results.csv has %q, want %q", got, want)
	}

	t.Run("a speaker without test sentences is named, and listeners hear adapted voices", func(t *testing.T) {
		p.test = filepath.Join(p.test, "ann")
		_, log := tutti(t, 0, p.sweepWords(append(options, "--listening", "2")...)...)
		wantText(t, log, "are not scored", "bob")
		distinct := map[string]bool{}
		for _, path := range glob(t, p.out, "listening", "*.wav") {
			distinct[string(readFile(t, path))] = true
		}
		if len(distinct) != 6 { // each alone, and in pairs; their one average voice would make 4
			t.Errorf("two variants make %d different clips of two sentences", len(distinct))
		}
	})
}

func TestSweepRemovesOffsetsBeforeRanking(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p, _ := targetsProject(t, true)
	p.test = filepath.Join(p.test, "ann")
	options := []string{"--vary", "corpus.select=gender=female,gender=male", "--vary", "clustering.tone_questions=false,true"}
	ranking := p.sweep(t, 0, options...)
	var plain, ranked []float64
	for _, v := range ranking.Variants {
		plain, ranked = append(plain, *v.WarpedF0RMSE), append(ranked, *v.WithoutOffsets.WarpedF0RMSE)
		if *v.WithoutOffsets.F0RMSE > *v.F0RMSE || *v.WithoutOffsets.MCD > *v.MCD ||
			*v.WithoutOffsets.ToneError != *v.ToneError {
			t.Errorf("%s has %v cents and %v dB, and without offsets %v and %v", v.Folder, *v.F0RMSE, *v.MCD,
				*v.WithoutOffsets.F0RMSE, *v.WithoutOffsets.MCD)
		}
		in := v.WithoutOffsetsIntervals["warped_f0_rmse_cents"]
		if math.Abs(in.Difference-(*v.WithoutOffsets.WarpedF0RMSE-ranked[0])) > 1e-9 {
			t.Errorf("%s has the interval %+v", v.Folder, in)
		}
	}
	// A male voice is most of an octave below her.
	if ranking.RankedAs != result.WithoutOffsets || !slices.IsSorted(ranked) || slices.Max(ranked) > slices.Max(plain)/2 {
		t.Errorf("as %s, the errors are %v, and with offsets %v", ranking.RankedAs, ranked, plain)
	}
	if best := ranking.Variants[0]; *evaluate(t, filepath.Join(p.out, best.Folder), p.test).F0RMSE != *best.F0RMSE {
		t.Error("f0_rmse_cents is no longer that of eval")
	}
	const note = "offset in pitch and spectrum is removed"
	table, _ := tutti(t, 0, p.sweepWords(options...)...)
	wantText(t, table, note, fmt.Sprintf("%.1f", ranked[3]))
	wantText(t, string(readFile(t, p.out, "report.html")), note, "data:audio/wav", "Synthetic speech")
	if got := csvColumn(t, p.out, "without_offsets_warped_f0_rmse_cents")[3]; got != fmt.Sprint(ranked[3]) {
		t.Errorf("results.csv has %s, want %v", got, ranked[3])
	}
}

func TestAdaptToSeveralSpeakers(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p, adaptation := targetsProject(t, false)
	base := p.train(t)
	// manifest renames ann and bob.
	manifest := func(corpus string, names ...string) string {
		text := "audio\tspeaker\n"
		for i, folder := range []string{"ann", "bob"} {
			for _, path := range glob(t, corpus, folder, "*.wav") {
				text += path + "\t" + names[i] + "\n"
			}
		}
		return writeFile(t, filepath.Join(t.TempDir(), "corpus.tsv"), text)
	}
	names := []string{"../<script>", "store"}
	out, summary := adapt(t, p.out, manifest(adaptation, names...), "--test", manifest(p.test, names...))
	if summary.Speakers != 2 || summary.Utterances != 8 || summary.Test.Utterances != 6 {
		t.Errorf("it used %d utterances of %d speakers, and scored %+v", summary.Utterances, summary.Speakers, summary.Test)
	}
	hash := fmt.Sprintf("%x", sha256.Sum256(base.model))
	for i, folder := range output.SpeakerFolders([]input.Target{{Speaker: names[0]}, {Speaker: names[1]}}) {
		speaker := []string{"ann", "bob"}[i]
		alone, want := adapt(t, p.out, filepath.Join(adaptation, speaker), "--test", filepath.Join(p.test, speaker))
		wantSameVoice(t, filepath.Join(out, folder), alone)
		if got := summary.Test.Speakers[i]; summary.Adapted[i].Folder != folder || got.Name != names[i] ||
			!reflect.DeepEqual(got.Scores, want.Test.Scores) || loadVoice(t, alone).AdaptedFrom.String() != hash {
			t.Errorf("%+v has the MCD %v, and alone %v", summary.Adapted[i], *got.MCD, *want.Test.MCD)
		}
		wantText(t, string(readFile(t, out, folder, "report.html")), hash, "data:audio/wav")
	}
	page, second := string(readFile(t, out, "report.html")), summary.Adapted[1].Folder
	if wantText(t, page, hash, "../&lt;script&gt;", "./"+second+"/report.html"); strings.Contains(page, "<script") {
		t.Error("the page has a script")
	}

	_, log := tutti(t, 2, "adapt", filepath.Join(out, second), "--corpus", manifest(adaptation, "a", "store"), "--out", out)
	wantText(t, log, "would replace MODEL")
	_, log = tutti(t, 2, "adapt", p.out, "--corpus", manifest(adaptation, "ann", "cy"), "--test", p.test, "--out", out)
	wantText(t, log, "no speech to adapt to", "bob")
	_, log = tutti(t, 0, "adapt", p.out, "--corpus", filepath.Join(adaptation, "ann"), "--test", p.test, "--out", out)
	wantText(t, log, "scored on all 2 speakers", "an earlier run's", second)
	_, log = tutti(t, 0, "adapt", p.out, "--corpus", adaptation, "--out", out)
	wantText(t, log, "an earlier run's", filepath.Join(out, "model.tutti"))

	for _, path := range glob(t, adaptation, "bob", "*.wav") {
		clip, err := audio.Decode(readFile(t, path))
		check(t, err)
		random := rand.New(rand.NewPCG(1, 1))
		for i := range clip.Samples {
			clip.Samples[i] = float32(20 * random.NormFloat64())
		}
		writeFile(t, path, audio.EncodeWAV(clip))
	}
	_, log = tutti(t, 0, "adapt", p.out, "--corpus", adaptation, "--out", out)
	wantText(t, log, "very quiet", `no voiced frames, and teach the voice nothing of F0: "bob"`, "cannot be trusted")
	for _, path := range glob(t, adaptation, "bob", "*.wav") {
		writeFile(t, path, "no audio")
	}
	_, log = tutti(t, 2, "adapt", p.out, "--corpus", adaptation, "--out", t.TempDir())
	wantText(t, log, `speaker "bob"`, "no utterance can be used")
}

func TestCompare(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p, adaptation := targetsProject(t, true)
	p.train(t, "--adapt", adaptation)
	ann, bob := filepath.Join(p.out, "adapted", "ann"), filepath.Join(p.out, "adapted", "bob", "model.tutti")
	test, out := filepath.Join(p.test, "ann"), t.TempDir()
	words := []string{"compare", bob, p.out, ann, "--corpus", test}
	text, _ := tutti(t, 0, append(words, "--out", out, "--json")...)
	ranking := decode[output.Ranking](t, text)
	for i, model := range []string{ann, p.out, bob} {
		v := ranking.Variants[i]
		if v.Settings["model"] != model || !reflect.DeepEqual(v.Scores, evaluate(t, model, test).Scores) ||
			(v.Intervals["warped_f0_rmse_cents"].DifferenceLow > 0) != (i > 0) {
			t.Errorf("at %d is %v, with %+v", i+1, v.Settings, v.Intervals["warped_f0_rmse_cents"])
		}
	}
	page := string(readFile(t, out, "report.html"))
	if wantText(t, page, "The best voice is", "Synthetic speech"); strings.Count(page, "<audio") != 3 ||
		strings.Contains(page, "voice.htsvoice") || csvColumn(t, out, "model")[0] != ann {
		t.Error("the page lacks a voice's audio or links to files that are not there, or results.csv has another order")
	}
	text, _ = tutti(t, 0, "compare", bob, ann, "--corpus", p.test, "--set", "test.select=gender=female", "--json")
	if got, want := decode[output.Ranking](t, text).Variants[0], evaluate(t, ann, p.test).Speakers[0]; !reflect.DeepEqual(
		got.Scores, want.Scores) {
		t.Errorf("test.select gives the MCD %v, and the whole corpus %v", *got.MCD, *want.MCD)
	}
	table, _ := tutti(t, 0, append(words, "--remove-offsets")...)
	wantText(t, table, "offset in pitch and spectrum is removed",
		fmt.Sprintf("%.1f", *ranking.Variants[2].WithoutOffsets.WarpedF0RMSE))

	_, log := tutti(t, 2, append(words, "--out", ann)...)
	wantText(t, log, "holds a voice")
	mine := filepath.Dir(writeFile(t, filepath.Join(t.TempDir(), "results.csv"), "mine"))
	_, log = tutti(t, 2, append(words, "--out", mine)...)
	wantText(t, log, "no comparison's")
	tutti(t, 0, append(words, "--out", out)...)
	_, log = tutti(t, 2, append(words, "missing")...)
	wantText(t, log, "missing")
	other := p.afresh(t, quick...)
	other.train(t, set("analysis.order=10")...)
	_, log = tutti(t, 0, append(words, other.out)...)
	wantText(t, log, "not comparable")
	table, log = tutti(t, 1, append(words, other.out, "--reference", p.out)...)
	wantText(t, table+log, "failed", "1 of 4 voices could not be scored", "different analysis")
}

// A key that a sweep refuses to vary must indeed change no voice.
func TestUnusedKeysChangeNoVoice(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p, adaptation := targetsProject(t, true)
	for base, unused := range map[string]string{
		"adapt.method=shift sat.rounds=0 clustering.shared_tree.cohorts=2": "adapt.prior=1 adapt.map_prior=1 " +
			"adapt.voicing_prior=1 adapt.grow_trees=false adapt.class.frames=1 adapt.class.voiced_frames=1 " +
			"adapt.class.phones=1 sat.passes=3 sat.class.frames=1 clustering.mdl_factor=0.1 " +
			"clustering.shared_tree.cohort_minutes=0 clustering.bap.structure=simple codewords.mean_passes=1 " +
			"codewords.streams=all latent.streams=all jobs.tree_rows=50 pruning.audit=true corpus.prefer=features",
		"adapt.grow_trees=false clustering.method=pooled pruning.enabled=false corpus.limit=4 adapt.limit=1": "" +
			"adapt.mdl_factor=9 adapt.label_times=false clustering.shared_tree.quorum=1 pruning.margin_frames=9 " +
			"pruning.scout_every=1 pruning.memory_nats=20 corpus.raw_rate=8000",
	} {
		options := append(set(strings.Fields(base)...), "--adapt", filepath.Join(adaptation, "ann"))
		q := p.afresh(t, quick...)
		q.test = filepath.Join(p.test, "ann")
		for setting := range strings.FieldsSeq(unused) {
			key, value, _ := strings.Cut(setting, "=")
			keys := config.Keys(new(recipe.Default()))
			usual := keys[slices.IndexFunc(keys, func(k config.Key) bool { return k.Name == key })].Default
			_, log := tutti(t, 2, q.sweepWords(append(options, "--vary", key+"="+value+","+usual)...)...)
			wantText(t, log, key+" has no effect")
		}
		q.train(t, options...)
		p.train(t, append(options, set(strings.Fields(unused)...)...)...)
		wantSameVoice(t, filepath.Join(p.out, "adapted", "ann"), filepath.Join(q.out, "adapted", "ann"))
	}
}
