package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"os/exec"
	"strings"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/tools/bench/internal/harness"
)

// analysis compares the analysers. Neither is charged for decoding the audio.
type analysis struct {
	cepstra              usage   // tutti's, with framing and windowing
	framing, mcep, pitch usage   // SPTK's
	distortion           float64 // mean, in dB
}

func analyse(ctx context.Context, o options, config feature.Config, s summary) (a analysis, err error) {
	analyzer, err := feature.NewAnalyzer(config)
	if err != nil {
		return a, err
	}
	runs := make([]usage, o.runs)
	for i := range runs {
		if err := eachRecording(o, config.SampleRate, func(_ string, samples []float32) error {
			measureHere(func() { analyzer.Cepstra(samples) }, &runs[i])
			return ctx.Err()
		}); err != nil {
			return a, err
		}
	}
	a.cepstra = median(runs)

	ranges := map[string]string{} // SPTK cannot find a speaker's F0 range, so it gets tutti's
	for _, speaker := range s.Speakers {
		ranges[speaker.Name] = fmt.Sprintf("-L %g -H %g", speaker.Low, speaker.High)
	}
	fft := 1 << bits.Len(uint(config.FrameLength-1))
	frames := 0
	err = eachRecording(o, config.SampleRate, func(speaker string, samples []float32) error {
		wave, err := binary.Append(nil, binary.NativeEndian, samples)
		sptk := func(input []byte, total *usage, format string, args ...any) (output []byte) {
			if err == nil {
				command := exec.CommandContext(ctx, "sptk", strings.Fields(fmt.Sprintf(format, args...))...)
				command.Stdin = bytes.NewReader(input)
				output, err = measure(command, total)
				total.PeakMB = 0 // it is below this process's, which hides it
			}
			return output
		}
		sptk(wave, &a.pitch, "pitch -a 0 -s %g -p %d %s -o 2",
			float64(config.SampleRate)/1000, config.FrameShift, ranges[speaker])
		data := sptk(wave, &a.framing, "frame -l %d -p %d", config.FrameLength, config.FrameShift)
		data = sptk(data, &a.framing, "window -l %d -L %d -w 0 -n 1", config.FrameLength, fft)
		data = sptk(data, &a.mcep, "mcep -a %g -m %d -l %d -e 1e-8", config.Alpha, config.Order, fft)
		if err != nil {
			return err
		}
		ours := analyzer.Cepstra(samples)
		if len(data) != 4*len(ours) {
			return fmt.Errorf("SPTK gives %d coefficients and tutti %d", len(data)/4, len(ours))
		}
		theirs := make([]float32, len(ours))
		_, err = binary.Decode(data, binary.NativeEndian, theirs)
		a.distortion += distortion(ours, theirs, config.Order+1)
		frames += len(ours) / (config.Order + 1)
		return err
	})
	a.distortion /= float64(frames)
	return a, err
}

// distortion sums over frames the mel-cepstral distortion in dB,
// 10/ln 10 · √(2 Σ (a-b)²). Unusually, it counts the gain too.
func distortion(a, b []float32, dim int) (total float64) {
	for frame := 0; frame < len(a); frame += dim {
		squares := 0.0
		for i := frame; i < frame+dim; i++ {
			squares += math.Pow(float64(a[i]-b[i]), 2)
		}
		total += 10 / math.Ln10 * math.Sqrt(2*squares)
	}
	return total
}

func eachRecording(o options, rate int, visit func(speaker string, samples []float32) error) error {
	c, err := corpus.Scan(o.corpus, corpus.Labels)
	if err != nil {
		return err
	}
	c.Limit(o.limit)
	for _, speaker := range c.Speakers {
		for _, u := range speaker.Utterances {
			clip, err := harness.ReadAudio(u.Audio)
			if err != nil {
				return err
			}
			if err := visit(speaker.Name, clip.Resample(rate).Samples); err != nil {
				return fmt.Errorf("%s: %w", u.Audio, err)
			}
		}
	}
	return nil
}
