package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"

	"golang.org/x/sync/errgroup"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/textfile"
	"github.com/tutti-speech/tutti/tools/bench/internal/harness"
)

// derive writes a corpus of n synthetic speakers made from real ones, unless
// dir has them already. Speaker i is the same for any n.
func derive(source *corpus.Corpus, dir string, n int) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range n {
		group.Go(func() error {
			folder := filepath.Join(dir, speakerName(i))
			if _, err := os.Stat(folder); err == nil {
				return nil
			}
			hidden := filepath.Join(dir, "."+speakerName(i))
			if err := deriveSpeaker(source.Speakers[i%len(source.Speakers)], i, i/len(source.Speakers), hidden); err != nil {
				return err
			}
			return os.Rename(hidden, folder)
		})
	}
	return group.Wait()
}

func speakerName(i int) string { return fmt.Sprintf("synthetic-%04d", i) }

// deriveSpeaker plays a real speaker faster or slower, which moves pitch,
// formants and tempo, through a channel of its own.
func deriveSpeaker(base corpus.Speaker, seed, variant int, folder string) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	r := rand.New(rand.NewPCG(uint64(seed), 0))
	speed := 0.9 + float64(r.IntN(33))/160
	tilt := float32(0.8*r.Float64() - 0.4)
	gain := float32(0.3 + 0.4*r.Float64())
	for i, u := range base.Utterances {
		clip, err := harness.ReadAudio(u.Audio)
		if err != nil {
			return err
		}
		clip = audio.Clip{Rate: int(float64(clip.Rate)*speed + 0.5), Samples: clip.Samples}.Resample(clip.Rate)
		var previous float32
		for t, x := range clip.Samples {
			clip.Samples[t] = gain*(x+tilt*previous) + 4*(r.Float32()-0.5)
			previous = x
		}
		labels, err := ownContexts(u.Label, variant)
		if err != nil {
			return err
		}
		stem := filepath.Join(folder, strconv.Itoa(i))
		if err := os.WriteFile(stem+".wav", audio.EncodeWAV(clip), 0o666); err != nil {
			return err
		}
		if err := os.WriteFile(stem+".lab", labels, 0o666); err != nil {
			return err
		}
	}
	return nil
}

var utteranceCounts = regexp.MustCompile(`/J:(\d+)\+(\d+)-`)

// ownContexts gives each variant of an utterance other counts of syllables and
// words, within the range that the English questions tell apart. Times are dropped.
func ownContexts(path string, variant int) (lines []byte, err error) {
	const syllables, words = 28, 13
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	sequence, err := label.Parse(path, text)
	if err != nil {
		return nil, err
	}
	for _, l := range sequence.Labels {
		at := utteranceCounts.FindStringSubmatchIndex(l.Context)
		if at == nil {
			return nil, textfile.Errorf(path, l.Line, "no /J: field; the scale benchmark needs HTS's English labels")
		}
		s, _ := strconv.Atoi(l.Context[at[2]:at[3]]) // digits
		w, _ := strconv.Atoi(l.Context[at[4]:at[5]])
		lines = fmt.Appendf(lines, "%s/J:%d+%d-%s\n",
			l.Context[:at[0]], 1+(s+variant)%syllables, 1+(w+variant)%words, l.Context[at[1]:])
	}
	return lines, nil
}
