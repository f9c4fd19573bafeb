package audio

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
)

// speechLike returns whole numbers: harmonics that glide and swell, over a little noise.
func speechLike(rate int, seconds float64) []float32 {
	random, samples := rand.New(rand.NewPCG(1, 2)), make([]float32, int(seconds*float64(rate)))
	for i := range samples {
		t, sum := float64(i)/float64(rate), 0.0
		for k := 1.0; k < 20; k++ {
			sum += math.Sin(2*math.Pi*k*(130*t+20*t*t)+k*k) / k
		}
		samples[i] = float32(math.Round(5000*sum*math.Sin(7*t+0.3) + 30*random.NormFloat64()))
	}
	return samples
}

func mapped(samples []float32, f func(float32) float32) []float32 {
	result := make([]float32, len(samples))
	for i, v := range samples {
		result[i] = f(v)
	}
	return result
}

func wavOf(rate int, channels ...[]float32) []byte {
	var values []int64
	for i := range channels[0] {
		for _, channel := range channels {
			values = append(values, int64(channel[i]))
		}
	}
	return riff(formatChunk(tagPCM, len(channels), rate, 16), chunk("data", pcm(values, 16)))
}

func TestNoChannelWeakensTheSpeech(t *testing.T) {
	speech := speechLike(16000, 0.3)
	inverted, hiss := mapped(
		speech,
		func(v float32) float32 { return -v },
	), mapped(
		speech,
		func(v float32) float32 { return 2000 + float32(int(v)%9) },
	)
	for name, channels := range map[string][][]float32{
		"identical": {speech, speech, speech}, "silent left": {make([]float32, len(speech)), speech},
		"offset and hiss": {speech, hiss}, "inverted": {speech, inverted},
	} {
		wav := wavOf(16000, channels...)
		checkDecodes(t, name, wav, Clip{16000, speech})
		checkDecodes(t, name+" as FLAC", encodeFLAC(t, wav, "-8"), Clip{16000, speech})
	}
}

func TestWarnings(t *testing.T) {
	speech := speechLike(16000, 1)
	limited := func(gain, low, high float32) []float32 {
		return mapped(speech, func(v float32) float32 { return min(max(gain*v, low), high) })
	}
	for name, test := range map[string]struct {
		wav  []byte
		want string
	}{
		"clean":         {wavOf(16000, speech), ""},
		"padded":        {wavOf(16000, slices.Concat(make([]float32, 16000), speech, make([]float32, 24000))), ""},
		"a higher rate": {wavOf(96000, speechLike(96000, 1)), ""},
		"clipped":       {wavOf(16000, limited(5, -32768, 32767)), "at its peak of 0.0 dBFS"},
		"turned down":   {wavOf(16000, limited(1, -4096, 4096)), "at its peak of -18.1 dBFS"},
		"on one side":   {wavOf(16000, limited(1, -5000, 32767)), "clipped"},
		"one channel":   {wavOf(16000, speech, limited(5, -32768, 32767)), "clipped"},
		"quiet":         {wavOf(16000, limited(0.01, -32768, 32767)), "very quiet"},
		"a gap": {wavOf(16000, slices.Concat(speech, make([]float32, 48000), speech)),
			"3.0 s of digital silence from 1.0 s"},
		"telephone": {wavOf(8000, speechLike(8000, 1)), "8000 Hz, below the voice's 16000"},
	} {
		clip, warnings, err := Read(test.wav, nil, 16000)
		if err != nil || clip.Rate != 16000 || len(warnings) != min(len(test.want), 1) ||
			!strings.Contains(strings.Join(warnings, ""), test.want) {
			t.Errorf("%s: got %q and error %v, want %q", name, warnings, err, test.want)
		}
	}
	for _, level := range []float32{0, -700} {
		if _, _, err := Read(wavOf(16000, slices.Repeat([]float32{level, level + 1}, 800)), nil, 16000); err == nil ||
			!strings.Contains(err.Error(), "no signal") {
			t.Errorf("silence at %v gives %v", level, err)
		}
	}
}

func TestLevelsAreTheExtremes(t *testing.T) {
	samples := speechLike(16000, 0.2)
	for i, s := range measure(samples).blocks {
		if part := samples[i*blockSamples:][:blockSamples]; s != (extremes{slices.Min(part), slices.Max(part)}) {
			t.Fatalf("extremes %d of %v is %v", i, part, s)
		}
	}
}

func TestStudioSpeechRaisesNoDoubt(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testkit.Shared(t, "corpora", "slt", "test"), "*", "*.flac"))
	for _, path := range paths[:20] {
		data, _ := os.ReadFile(path)
		if _, warnings, err := Read(data, nil, 16000); err != nil || warnings != nil {
			t.Errorf("%s: %q, %v", path, warnings, err)
		}
	}
}

func TestRaw(t *testing.T) {
	sox, speech := testkit.Program(t, "sox"), speechLike(48000, 0.3)
	wav := wavOf(48000, speech)
	check := func(data []byte, raw Raw, want []float32, reason string) {
		t.Helper()
		clip, _, err := Read(data, &raw, 48000)
		if reason == "" && (err != nil || !slices.Equal(clip.Samples, want)) ||
			reason != "" && (err == nil || !strings.Contains(err.Error(), reason)) {
			t.Errorf("%v gives %d samples and error %v, want %q", raw, len(clip.Samples), err, reason)
		}
	}
	for kind := range rawFormats {
		for order, flag := range map[string]string{"le": "-L", "be": "-B"} {
			data := run(t, wav, sox, "-t", "wav", "-", "-t", kind, flag, "-")
			check(data, Raw{48000, kind + order}, speech, "")
			check(data, Raw{48000, kind + map[string]string{"le": "be", "be": "le"}[order]}, nil, "looks like "+kind+order)
		}
	}
	coarse := mapped(speech, func(v float32) float32 { return float32(int(v) &^ 255) })
	check(wavOf(48000, coarse)[44:], Raw{48000, "s16le"}, coarse, "")
	check(
		wavOf(48000, mapped(speech, func(v float32) float32 { return v / 200 }))[44:],
		Raw{48000, "s16be"},
		nil,
		"looks like s16le",
	)
	check(wav, Raw{}, speech, "")
	check(wav[44:], Raw{0, "s16le"}, nil, "corpus.raw_rate")
	check(wav[45:], Raw{48000, "s16le"}, nil, "no whole number")
	check(
		run(t, wav, sox, "-t", "wav", "-", "-t", "f32", "-", "vol", "0.7"),
		Raw{48000, "s16le"},
		nil,
		"noise when read as s16le",
	)
}

func encodeMP3(t testing.TB, wav []byte, options string) []byte {
	path := filepath.Join(t.TempDir(), "a.mp3") // on a pipe, lame cannot go back to write its tag
	run(t, wav, testkit.Program(t, "lame"), append(strings.Fields("--quiet "+options+" -"), path)...)
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// errorLevel returns the power of got - want, in decibels relative to want.
func errorLevel(got, want []float32) float64 {
	var noise, signal float64
	for i, v := range want {
		noise, signal = noise+float64((got[i]-v)*(got[i]-v)), signal+float64(v*v)
	}
	return 10 * math.Log10(noise/signal)
}

func TestMP3KeepsItsTimes(t *testing.T) {
	for _, rate := range []int{16000, 22050, 24000, 32000, 44100, 48000} {
		speech := speechLike(rate, 0.7)
		for i := rate / 3; i < rate/3+40; i++ { // a click calls for short blocks
			speech[i] += float32(i % 7 * 2000)
		}
		for i, options := range []string{"-b 64", "-b 128 --add-id3v2 --tt title", "-V 2", "-b 160 -p", "-b 96 -t"} {
			data := encodeMP3(t, wavOf(rate, slices.Repeat([][]float32{speech}, 1+i%2)...), options)
			clip, err := Decode(data)
			if extra := len(clip.Samples) - len(speech); err != nil || clip.Rate != rate || extra < 0 ||
				extra > 0 && !strings.HasSuffix(options, "-t") {
				t.Errorf("%d Hz, %s: %d samples too many at %d Hz, and error %v", rate, options, extra, clip.Rate, err)
				continue
			}
			if level := errorLevel(clip.Samples, speech); level > -18 {
				t.Errorf("%d Hz, %s: it is %.0f dB from the original", rate, options, level)
			}
			if strings.HasSuffix(options, "-t") { // without the tag, lame guesses another delay
				continue
			}
			path := filepath.Join(t.TempDir(), "a.mp3")
			if err := os.WriteFile(path, data, 0o666); err != nil {
				t.Fatal(err)
			}
			twin, err := Decode(run(t, nil, "lame", "--quiet", "--decode", path, "-"))
			if err != nil {
				t.Fatal(err)
			}
			if level := errorLevel(clip.Samples, twin.Samples[:len(speech)]); level > -60 {
				t.Errorf("%d Hz, %s: it is %.0f dB from lame's decoding", rate, options, level)
			}
		}
	}
}

func TestBadMP3(t *testing.T) {
	whole := encodeMP3(t, wavOf(16000, speechLike(16000, 0.5)), "-b 64")
	frame := parseMP3Header(whole).size
	checkRefuses(t, whole[:len(whole)-10], "cut short")
	checkRefuses(t, whole[:5*frame], "cut short")
	checkRefuses(t, patched(whole, 5*frame, byte(7)), "damaged at 0.144 s")
	checkRefuses(t, encodeMP3(t, wavOf(8000, speechLike(8000, 0.5)), "-b 32"), "8000 Hz")
}

func TestSmallFilesThatExpandHugelyCostNothing(t *testing.T) {
	const firstFrame = 42
	flac := patched(escapedFLAC(), totalOffset, uint32(0))[:firstFrame]
	for number := range rune(1000) { // of 65,535 equal samples each
		frame := append([]byte("\xff\xf8\x70\x08"+string(number)), 0xff, 0xfe)
		frame = append(frame, crc8(frame), 0, 0, 5)
		flac = append(flac, binary.BigEndian.AppendUint16(frame, crc16(frame))...)
	}
	mp3 := slices.Repeat(append([]byte{0xff, 0xf3, 0x18, 0xc0}, make([]byte, 32)...), 110_000)
	for _, test := range []struct {
		data   []byte
		reason string
	}{{flac, "one hour"}, {patched(flac, totalOffset+3, byte(9)), "declares 9"}, {mp3, "one hour"}} {
		testkit.AllocatesAtMost(t, 4<<20, func() { checkRefuses(t, test.data, test.reason) })
	}
	if err := checkLength(24*60*48000, 2, 48000); err == nil || !strings.Contains(err.Error(), "23 minutes") {
		t.Errorf("24 minutes of stereo give %v", err)
	}
}

func TestTheHeadShowsTheLength(t *testing.T) {
	const hour, dataSize = 2 * 16000 * 3600, 40
	wav := patched(EncodeWAV(Clip{16000, make([]float32, 50)}), dataSize, int32(-1))
	for i, test := range []struct {
		err     error
		tooLong bool
	}{
		{CheckLength(wav, 44+hour, nil), false},
		{CheckLength(wav, 46+hour, nil), true},
		{CheckLength(wav[44:], hour, &Raw{16000, "s16le"}), false},
		{CheckLength(wav[44:], hour+2, &Raw{16000, "s16le"}), true},
		{CheckLength(escapedFLAC(), hour, nil), false},
		{CheckLength(patched(escapedFLAC(), totalOffset, int32(-1)), hour, nil), true},
	} {
		if (test.err != nil) != test.tooLong {
			t.Errorf("case %d gives %v", i, test.err)
		}
	}
}

func BenchmarkWarnings(b *testing.B) {
	s := sound{16000, [][]float32{speechLike(16000, 1)}}
	for b.Loop() {
		_, _ = s.warnings()
	}
}
