package main

import (
	"bytes"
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

	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/text/label"
)

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	check(t, json.Unmarshal([]byte(text), &value))
	return value
}

func adapt(t *testing.T, model, corpus string, options ...string) (out string, summary result.Summary) {
	t.Helper()
	out = t.TempDir()
	text, _ := tutti(t, 0, append([]string{"adapt", model, "--corpus", corpus, "--out", out, "--json"}, options...)...)
	return out, decode[result.Summary](t, text)
}

func evaluate(t *testing.T, model, corpus string, options ...string) result.Evaluation {
	t.Helper()
	text, _ := tutti(t, 0, append([]string{"eval", model, "--corpus", corpus, "--json"}, options...)...)
	return decode[result.Evaluation](t, text)
}

func readLabels(t *testing.T, path string) []label.Label {
	t.Helper()
	sequence, err := label.Parse(path, string(readFile(t, path)))
	check(t, err)
	return sequence.Labels
}

// averageVoice trains on synthetic speakers, and splits one more into a corpus
// to adapt to and one to test on.
func averageVoice(t *testing.T) (p project, adaptation, test string) {
	t.Helper()
	p, adaptation, test = syntheticProject(t, 5, 16), t.TempDir(), t.TempDir()
	for i, stem := range p.stems(t)[4*16:] {
		for _, extension := range []string{".wav", ".lab"} {
			check(t, os.Rename(stem+extension, filepath.Join([]string{adaptation, test}[i/11], filepath.Base(stem)+extension)))
		}
	}
	p.train(t, brief()...)
	return p, adaptation, test
}

func TestAdaptedVoice(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p, adaptation, test := averageVoice(t)
	average := evaluate(t, p.out, test)
	adapted, summary := adapt(t, p.out, adaptation, "--test", test)

	t.Run("every method brings the voice closer", func(t *testing.T) {
		if summary.Adaptation != "csmaplr-map" || summary.Utterances != 11 ||
			*summary.Test.MCD != *evaluate(t, adapted, test).MCD {
			t.Errorf("summary: %+v", summary)
		}
		for _, method := range []string{"csmaplr", "cmllr", "mllr", "shift"} {
			_, got := adapt(t, p.out, adaptation, "--test", test, "--set", "adapt.method="+method)
			if *got.Test.MCD > *average.MCD || *got.Test.F0RMSE > *average.F0RMSE ||
				method == "shift" && *got.Test.MCD < *summary.Test.MCD {
				t.Errorf("%s gives %.2f dB and %.0f cents; the average voice %.2f and %.0f; the default %.2f dB",
					method, *got.Test.MCD, *got.Test.F0RMSE, *average.MCD, *average.F0RMSE, *summary.Test.MCD)
			}
		}
	})
	t.Run("one sentence is enough", func(t *testing.T) {
		if _, got := adapt(t, p.out, adaptation, "--test", test, "--set", "corpus.limit=1"); *got.Test.F0RMSE > *average.F0RMSE {
			t.Errorf("%.0f cents; the average voice has %.0f", *got.Test.F0RMSE, *average.F0RMSE)
		}
	})
	t.Run("the same bytes with one worker and small jobs, and no job the second time", func(t *testing.T) {
		again, _ := adapt(t, p.out, adaptation, "--workers", "1", "--set", "jobs.tree_rows=100")
		if !bytes.Equal(readFile(t, again, "model.tutti"), readFile(t, adapted, "model.tutti")) {
			t.Error("model.tutti differs")
		}
		if _, got := adapt(t, p.out, adaptation, "--test", test, "--store", filepath.Join(adapted, "store")); got.Jobs.Run != 0 {
			t.Errorf("%d jobs ran", got.Jobs.Run)
		}
	})
	t.Run("its trees grow, and label times count", func(t *testing.T) {
		_, fixed := adapt(t, p.out, adaptation, "--set", "adapt.grow_trees=false")
		if grown, old := (trained{Summary: summary}).leaves(), (trained{Summary: fixed}).leaves(); grown <= old {
			t.Errorf("the trees have %d leaves, and without growing %d", grown, old)
		}
		untimed, _ := adapt(t, p.out, adaptation, "--set", "adapt.label_times=false")
		if bytes.Equal(readFile(t, untimed, "model.tutti"), readFile(t, adapted, "model.tutti")) {
			t.Error("the labels' times change nothing")
		}
	})
	t.Run("the report has contours, audio and scores", func(t *testing.T) {
		wantText(
			t,
			string(readFile(t, adapted, "report.html")),
			"<audio",
			"data:audio/wav",
			"ynthetic speech",
			"MCD",
			"those of the labels",
		)
	})
	t.Run("mistakes", func(t *testing.T) {
		_, log := tutti(t, 2, "adapt", p.out, "--corpus", adaptation, "--out", p.out)
		wantText(t, log, "would replace MODEL")
		_, log = tutti(t, 2, "export", adapted, "--format", "rhvoice", "--out", t.TempDir())
		wantText(t, log, "analysis.aperiodicity")
		_, log = tutti(
			t,
			2,
			"synth",
			adapted,
			writeFile(t, filepath.Join(t.TempDir(), "text.lab"), "hello\nworld\n"),
			"--out",
			t.TempDir(),
		)
		wantText(t, log, "text.lab", `"hello"`)
		_, log = tutti(t, 2, "synth", adapted, p.unseen, "--label-times", "--out", t.TempDir())
		wantText(t, log, "needs labels with times")
	})
	for name, out := range map[string]string{"average": p.out, "adapted": adapted} {
		t.Run("hts_engine makes the same of the "+name+" voice", func(t *testing.T) { compareWithEngine(t, out, p.unseen) })
	}
	t.Run("align finds the times of a new speaker's phones", func(t *testing.T) { checkAlignment(t, p.out, test) })
}

func readFloats(t *testing.T, path string) []float32 {
	t.Helper()
	data := readFile(t, path)
	values := make([]float32, len(data)/4)
	_, err := binary.Decode(data, binary.LittleEndian, values)
	check(t, err)
	return values
}

func compareWithEngine(t *testing.T, out, labels string) {
	dir := t.TempDir()
	ours, theirs := filepath.Join(dir, "ours"), filepath.Join(dir, "theirs")
	tutti(t, 0, "synth", out, labels, "--out", ours+".wav", "--features", "--set", "global_variance=false")
	tutti(t, 0, "export", out, "--format", "htsvoice", "--out", theirs)
	header, data, _ := bytes.Cut(readFile(t, theirs), []byte("[DATA]"))
	if !bytes.Contains(header, []byte("USE_GV[MCP]:1")) {
		t.Fatalf("the voice has no global variance:\n%s", header)
	}
	writeFile(
		t,
		theirs,
		strings.NewReplacer("USE_GV[MCP]:1", "USE_GV[MCP]:0", "USE_GV[LF0]:1", "USE_GV[LF0]:0").
			Replace(string(header))+
			"[DATA]"+string(
			data,
		),
	)
	if log, err := exec.Command(testkit.Program(t, "hts_engine"), "-m", theirs, "-od", theirs+".lab", "-om", theirs+".mgc", "-of", theirs+".lf0", labels).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, log)
	}
	if !slices.EqualFunc(
		readLabels(t, ours+".states"),
		readLabels(t, theirs+".lab"),
		func(a, b label.Label) bool { return a.End == b.End },
	) {
		t.Error("the durations differ")
	}
	for _, stream := range []string{".mgc", ".lf0"} {
		if !slices.EqualFunc(
			readFloats(t, ours+stream),
			readFloats(t, theirs+stream),
			func(a, b float32) bool { return max(a-b, b-a) < 1e-3 },
		) {
			t.Errorf("%s differs", stream)
		}
	}
}

func checkAlignment(t *testing.T, model, corpus string) {
	out := t.TempDir()
	tutti(t, 0, "align", model, "--corpus", corpus, "--out", out)
	near, all := 0, 0
	for _, path := range glob(t, corpus, "*.lab") {
		want, got := readLabels(t, path), readLabels(t, filepath.Join(out, "phones", filepath.Base(path)))
		states := readFile(t, out, "states", filepath.Base(path))
		if len(got) != len(want) || bytes.Count(states, []byte("]\n")) != 5*len(want) {
			t.Fatalf("%s has %d phones, and its alignment %d:\n%s", path, len(want), len(got), states)
		}
		for i := range want {
			if all++; math.Abs(float64(got[i].End-want[i].End))*label.Unit <= 0.03 {
				near++
			}
		}
		wantText(
			t,
			string(readFile(t, out, "textgrids", stem(path)+".TextGrid")),
			`name = "phones"`,
			`name = "states"`,
			`"sil[6]"`,
		)
	}
	if near < all*8/10 {
		t.Errorf("%d of %d boundaries are within 30 ms", near, all)
	}
}

func TestAperiodicityGivesAVoiceForRHVoice(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 2, 8)
	without := p.train(t, brief("sat.rounds=1")...)
	with := p.train(t, brief("sat.rounds=1", "analysis.aperiodicity=true")...)
	if len(with.Trees) != len(without.Trees)+5 {
		t.Errorf("%d trees with aperiodicity, and %d without", len(with.Trees), len(without.Trees))
	}
	out := filepath.Join(t.TempDir(), "anna")
	tutti(t, 0, "export", p.out, "--format", "rhvoice", "--out", out)
	wantText(t, string(readFile(t, out, "16000", "voice.data")), "STREAM_TYPE:MCP,LF0,BAP")
	wantText(t, string(readFile(t, out, "voice.info")), "anna")
	tutti(t, 0, "synth", p.out, p.unseen, "--out", out)
	wantSpeech(t, p.out, p.unseen)
}

// TestAdaptationToARealSpeaker checks the figures that docs/quality.md gives.
func TestAdaptationToARealSpeaker(t *testing.T) {
	t.Parallel()
	p, sentences, test := sharedProject(
		t,
		"english",
	), testkit.Shared(
		t,
		"corpora",
		"english",
		"adapt",
	), testkit.Shared(
		t,
		"corpora",
		"english",
		"test",
	)
	trained := p.train(t, "--test", test)
	var rounds []float64
	for _, stage := range trained.Stages {
		if stage.LogLikPerFrame != nil && (strings.HasPrefix(stage.Phase, "adaptive") || stage.Name == "tied 2, pass 5") {
			rounds = append(rounds, *stage.LogLikPerFrame)
		}
	}
	if len(rounds) < 4 || !slices.IsSorted(rounds) {
		t.Errorf("log likelihoods over adaptive training: %v", rounds)
	}
	for _, speaker := range trained.PerSpeaker {
		if counts := speaker.Transforms; counts == nil || min(counts.Spectrum, counts.F0, counts.Duration) < 1 {
			t.Errorf("%s has the transforms %v", speaker.Name, counts)
		}
	}

	out, adapted := adapt(t, p.out, sentences, "--test", test)
	_, shifted := adapt(t, p.out, sentences, "--test", test, "--set", "adapt.method=shift")
	average, got := trained.Test, adapted.Test
	if average.Reference != "corpus" || *got.MCD > *average.MCD-1 || *got.F0RMSE > 0.7**average.F0RMSE ||
		*got.MCD > *shifted.Test.MCD-0.3 {
		t.Errorf(
			"average: %.2f dB, %.0f cents; adapted: %.2f dB, %.0f cents; shifted: %.2f dB",
			*average.MCD,
			*average.F0RMSE,
			*got.MCD,
			*got.F0RMSE,
			*shifted.Test.MCD,
		)
	}
	pooled := p
	pooled.out = t.TempDir()
	pooled.train(t, "pooled", "--set", "sat.rounds=0", "--store", filepath.Join(p.out, "store"))
	pooledAdapted, _ := adapt(t, pooled.out, sentences)
	reference := sharedProject(t, "slt")
	reference.train(t)
	ours, theirs := evaluate(
		t,
		out,
		test,
		"--reference",
		reference.out,
	), evaluate(
		t,
		pooledAdapted,
		test,
		"--reference",
		reference.out,
	)
	if ours.Reference != "model" || *ours.MCD > *theirs.MCD || *ours.F0RMSE > *theirs.F0RMSE {
		t.Errorf(
			"the default recipe gives %.2f dB and %.0f cents, and pooled training %.2f and %.0f",
			*ours.MCD,
			*ours.F0RMSE,
			*theirs.MCD,
			*theirs.F0RMSE,
		)
	}

	engine, wav := testkit.Program(t, "hts_engine"), filepath.Join(t.TempDir(), "synthetic.wav")
	for _, labels := range glob(t, test, "*", "*.lab") {
		for _, dir := range []string{p.out, out} {
			check(t, exec.Command(engine, "-m", filepath.Join(dir, "voice.htsvoice"), "-ow", wav, labels).Run())
			clip, err := audio.Decode(readFile(t, wav))
			check(t, err)
			if peak := max(slices.Max(clip.Samples), -slices.Min(clip.Samples)); peak >= 32767 {
				t.Errorf("hts_engine clips %s with the voice in %s", labels, dir)
			}
		}
	}
}

func TestFilesAreNotOverwrittenAndForeignLabelsAreRefused(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 1, 8)
	wantText(
		t,
		strings.Join(p.train(t, append(brief(), "--test", p.corpus)...).Warnings, "\n"),
		"8 recordings of the test corpus also went into",
	)
	first, model := p.stems(t)[0], filepath.Join(p.out, "model.tutti")
	refused := func(reason string, words ...string) {
		t.Helper()
		_, log := tutti(t, 2, words...)
		wantText(t, log, reason)
	}
	refused("may be their recording", "synth", model, first+".lab", "--out", filepath.Dir(first))
	refused("which is no .htsvoice", "export", p.out, "--format", "htsvoice", "--out", model)
	refused("inside the corpus", "align", model, "--corpus", p.corpus, "--out", filepath.Join(p.corpus, "times"))
	refused("the folder that holds one", "eval", filepath.Join(p.out, "voice.htsvoice"), "--corpus", p.corpus)

	bare := p.afresh(t)
	bare.questions = writeFile(t, filepath.Join(t.TempDir(), "few.hed"), `QS "any" {*/Ct:*}`)
	wantText(t, strings.Join(bare.train(t, brief()...).Warnings, "\n"), "too small to tell the phones apart")

	relabel := func(context func(string) string) {
		for _, stem := range p.stems(t) {
			labels := readLabels(t, stem+".lab")
			for i := range labels {
				labels[i].Context = context(labels[i].Context)
			}
			writeFile(t, stem+".lab", label.Format(labels))
		}
	}
	relabel(label.Phone)
	refused("no question is true", p.words()...)
	refused("no question is true", "eval", model, "--corpus", p.corpus)
	refused("no question is true", "synth", model, first+".lab", "--out", t.TempDir())
	relabel(func(phone string) string { return "X" + phone })
	refused("never heard 100% of the phones", "adapt", model, "--corpus", p.corpus, "--out", t.TempDir())
}

func TestAdaptationPaysOnRealSpeech(t *testing.T) {
	average, slt := sharedProject(t, "english"), sharedProject(t, "slt")
	t.Parallel()
	average.train(t)
	for sentences, margin := range map[int]float64{6: -0.3, 30: 0.05, 300: 0.05} {
		options := append(set(fmt.Sprint("corpus.limit=", sentences)), "--test", testkit.Shared(t, "corpora", "slt", "test"))
		_, adapted := adapt(t, average.out, slt.corpus, options...)
		text, _ := tutti(t, 0, slt.words(append(options, "--json")...)...)
		got, alone := adapted.Test, decode[result.Summary](t, text).Test
		t.Logf("%d sentences, adapted and alone: MCD %.2f and %.2f dB, warped %.2f and %.2f; "+
			"voicing error %.1f and %.1f%%, warped %.1f and %.1f", sentences, *got.MCD, *alone.MCD, *got.WarpedMCD,
			*alone.WarpedMCD, *got.VoicingError, *alone.VoicingError, *got.WarpedVoicingError, *alone.WarpedVoicingError)
		if max(*got.MCD-*alone.MCD, *got.WarpedMCD-*alone.WarpedMCD) > margin ||
			max(*got.VoicingError-*alone.VoicingError, *got.WarpedVoicingError-*alone.WarpedVoicingError) > 1 {
			t.Errorf("with %d sentences, the scores are not within %+g dB and a point of voicing", sentences, margin)
		}
	}
}

func TestWarpedScoresDoNotDependOnTheReference(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 2, Utterances: 8, Seed: 1, Transcripts: true})
	p.train(t, brief()...)
	own, other := evaluate(t, p.out, p.corpus), evaluate(t, p.out, p.corpus, "--reference", p.out)
	if *own.MCD == *other.MCD || *own.WarpedMCD != *other.WarpedMCD || *own.WarpedF0RMSE != *other.WarpedF0RMSE {
		t.Errorf("%v and %v dB, and warped %v and %v", *own.MCD, *other.MCD, *own.WarpedMCD, *other.WarpedMCD)
	}
}
