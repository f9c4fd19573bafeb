package audio

import (
	"bytes"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
)

// testSignal returns interleaved integers of that many bits, in stretches that
// lead an encoder to each of its methods: tones, silence, noise, coarse steps
// and clicks.
func testSignal(count, channels, bits int) []int64 {
	random := rand.New(rand.NewPCG(1, uint64(bits)))
	values, full := make([]int64, count*channels), float64(int64(1)<<(bits-1)-1)
	for i := range values {
		n, channel := float64(i/channels), float64(i%channels)
		tone := 0.4*math.Sin(n/7+channel/20) + 0.3*math.Sin(n/2.1) + 0.002*random.NormFloat64()
		switch i / channels / 1500 % 7 {
		case 0:
			values[i] = int64(full * tone)
		case 1:
			values[i] = -3
		case 2:
			values[i] = int64(full * (2*random.Float64() - 1))
		case 3:
			values[i] = int64(full*tone) &^ 7
		case 4:
			values[i] = int64(full * math.Pow(random.Float64(), 2000))
		case 5:
			values[i] = int64(full * (0.5*math.Sin(n/7) + channel*0.05*random.Float64()))
		case 6:
			values[i] = int64(full * (0.5*math.Sin(n/7) + (1-channel)*0.05*random.Float64()))
		}
	}
	return values
}

func mixDown(values []int64, channels, bits int) []float32 {
	var samples []float32
	for frame := range slices.Chunk(values, channels) {
		sum := 0.0
		for _, v := range frame {
			sum += float64(float32(math.Ldexp(float64(v), 16-bits)))
		}
		samples = append(samples, float32(sum/float64(channels)))
	}
	return samples
}

func pcm(values []int64, bits int) []byte {
	var data []byte
	for _, v := range values {
		if bits == 8 {
			v += 128
		}
		data = append(data, le.AppendUint64(nil, uint64(v))[:bits/8]...)
	}
	return data
}

func run(t testing.TB, input []byte, program string, arguments ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	command := exec.CommandContext(t.Context(), program, arguments...)
	command.Stdin, command.Stderr = bytes.NewReader(input), &stderr
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, &stderr)
	}
	return output
}

func checkDecodes(t *testing.T, name string, data []byte, want Clip) {
	t.Helper()
	got, err := Decode(data)
	if err != nil || got.Rate != want.Rate || !slices.Equal(got.Samples, want.Samples) {
		t.Errorf("%s: got %d samples at %d Hz and error %v; want %d given samples at %d Hz",
			name, len(got.Samples), got.Rate, err, len(want.Samples), want.Rate)
	}
}

func checkRefuses(t *testing.T, data []byte, reason string) {
	t.Helper()
	if _, err := Decode(data); err == nil || !strings.Contains(err.Error(), reason) ||
		!strings.Contains(err.Error(), "; ") {
		t.Errorf("got error %v; want %q and a remedy", err, reason)
	}
}

func TestOtherFilesAreRefused(t *testing.T) {
	for data, reason := range map[string]string{
		"":                                  "empty",
		"OggS\x00\x02":                      "not WAV, FLAC or MP3",
		"ID3\x04\x00\x00\x7f\x7f\x7f\x7f..": "not WAV, FLAC or MP3",
		"RIFF\x04\x00\x00\x00AVI ":          "not WAV",
		"version https://git-lfs.github":    "git lfs pull",
	} {
		checkRefuses(t, []byte(data), reason)
	}
}

// fuzzReading allows a decoder that many bytes for each of its input, beyond a few blocks.
func fuzzReading(t *testing.T, data []byte, raw *Raw, expansion int) {
	var s sound
	var err error
	testkit.AllocatesAtMost(t, 16<<20+expansion*len(data), func() { s, err = decode(data, raw) })
	if err != nil {
		return
	}
	s = s.activeChannels()
	_, _ = s.warnings() // it must not panic
	clip := s.mix()
	if checkRate(clip.Rate) != nil || len(clip.Samples) == 0 {
		t.Fatalf("accepted %d samples at %d Hz", len(clip.Samples), clip.Rate)
	}
	for _, v := range clip.Samples {
		if math.IsNaN(float64(v)) || math.IsInf(float64(v), 0) {
			t.Fatalf("accepted the sample %v", v)
		}
	}
}

func FuzzWAV(f *testing.F) {
	f.Add(EncodeWAV(Clip{16000, []float32{1, -2, 3}})[4:])
	f.Add(riff(formatChunk(tagFloat, 2, 8000, 32), chunk("data", make([]byte, 16)))[4:])
	f.Fuzz(func(t *testing.T, data []byte) { fuzzReading(t, append([]byte("RIFF"), data...), nil, 64) })
}

func FuzzFLAC(f *testing.F) {
	f.Add(escapedFLAC()[4:])
	f.Add(patched(escapedFLAC(), totalOffset, uint32(0))[4:])
	// A dozen bytes can truly hold 65,535 equal samples, in a slice that grows by quarters.
	f.Fuzz(func(t *testing.T, data []byte) { fuzzReading(t, append([]byte("fLaC"), data...), nil, 5*4*65535/12) })
}

func FuzzMP3(f *testing.F) {
	for _, rate := range []int{16000, 22050, 44100} {
		f.Add(encodeMP3(f, wavOf(rate, speechLike(rate, 0.1)), "-b 64"))
		f.Add(encodeMP3(f, wavOf(rate, speechLike(rate, 0.1), speechLike(rate/2, 0.2)), "-b 32"))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) > 0 && data[0] == 0xff {
			fuzzReading(t, data, nil, 4000)
		}
	})
}

func FuzzRaw(f *testing.F) {
	f.Add([]byte{1, 0, 2, 0, 9, 0, 3, 0, 0, 0, 1, 0}, "s16le")
	f.Add(make([]byte, 12), "f32be")
	f.Fuzz(func(t *testing.T, data []byte, encoding string) { fuzzReading(t, data, &Raw{16000, encoding}, 64) })
}
