package audio

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
)

func pack(fields ...any) []byte {
	var data []byte
	for _, field := range fields {
		data, _ = binary.Append(data, le, field)
	}
	return data
}

func chunk(id string, body []byte) []byte {
	return pack([]byte(id), uint32(len(body)), body, make([]byte, len(body)%2))
}

func riff(chunks ...[]byte) []byte {
	return chunk("RIFF", append([]byte("WAVE"), slices.Concat(chunks...)...))
}

func formatChunk(tag, channels, rate, bits int) []byte {
	block := channels * bits / 8
	return chunk(
		"fmt ",
		pack(uint16(tag), uint16(channels), uint32(rate), uint32(rate*block), uint16(block), uint16(bits)),
	)
}

func patched(data []byte, offset int, field any) []byte {
	data = slices.Clone(data)
	copy(data[offset:], pack(field))
	return data
}

func TestWAVDepthsAndChannels(t *testing.T) {
	for _, bits := range []int{8, 16, 24, 32} {
		for channels := 1; channels <= 3; channels++ {
			values := testSignal(4001, channels, bits)
			data := riff(formatChunk(tagPCM, channels, 22050, bits), chunk("data", pcm(values, bits)))
			checkDecodes(t, fmt.Sprint(bits, " bits, channels ", channels), data, Clip{22050, mixDown(values, channels, bits)})
		}
	}
}

// On a pipe sox cannot know the length, and above 16 bits it writes extensible headers.
func TestWAVFromSox(t *testing.T) {
	sox, values := testkit.Program(t, "sox"), testSignal(4001, 1, 16)
	for _, format := range []string{"-b 16", "-b 24", "-b 32 -c 4", "-e float -b 32", "-e float -b 64 -c 2"} {
		data := run(t, pcm(values, 16), sox, strings.Fields("-t s16 -r 16000 -c 1 - -t wav "+format+" -")...)
		checkDecodes(t, format, data, Clip{16000, mixDown(values, 1, 16)})
	}
}

func TestWAVLayouts(t *testing.T) {
	want := Clip{16000, []float32{1, -2, 32767, -32768}}
	plain := EncodeWAV(want)
	format, samples, odd := plain[12:36], plain[36:], chunk("LIST", []byte("odd"))
	const riffSize, dataSize = 4, 40
	for name, data := range map[string][]byte{
		"plain":           plain,
		"extra chunks":    riff(odd, format, odd, samples, odd),
		"missing padding": riff(format, odd[:len(odd)-1], samples),
		"ID3 tag":         append([]byte("ID3\x04\x00\x00\x00\x00\x00\x02.."), plain...),
		"size -1":         patched(plain, dataSize, int32(-1)),
		"size 0":          patched(patched(plain, riffSize, uint32(36)), dataSize, uint32(0)),
		"RF64": patched(riff(chunk("ds64", pack([]uint64{0, 8, 4})), format, patched(samples, 4, int32(-1)), odd),
			0, []byte("RF64")),
	} {
		checkDecodes(t, name, data, want)
	}
}

func TestBadWAV(t *testing.T) {
	format, samples := formatChunk(tagPCM, 1, 16000, 16), chunk("data", make([]byte, 8))
	float := func(v float64) []byte {
		return riff(formatChunk(tagFloat, 1, 8000, 32), chunk("data", pack([]float32{0, float32(v)})))
	}
	for reason, data := range map[string][]byte{
		"no samples":    riff(format, chunk("data", nil), chunk("LIST", []byte("tags"))),
		"no format":     riff(samples, format),
		"encoding 0x7":  riff(formatChunk(7, 1, 8000, 8), samples),
		"damaged":       riff(formatChunk(tagPCM, 0, 8000, 16), samples),
		"rate is 0 Hz":  riff(formatChunk(tagPCM, 1, 0, 16), samples),
		"one hour":      riff(formatChunk(tagPCM, 1, minRate, 8), chunk("data", make([]byte, minRate*maxSeconds+2))),
		"is NaN":        float(math.NaN()),
		"is -Inf":       float(math.Inf(-1)),
		"is 12000, but": float(12000),
	} {
		checkRefuses(t, data, reason)
	}
	whole := riff(format, samples)
	for size := 4; size < len(whole); size++ {
		checkRefuses(t, whole[:size], "cut short")
	}
}

func TestEncodeWAVRoundsAndClips(t *testing.T) {
	got := EncodeWAV(Clip{48000, []float32{0.4, -1.6, 1e9, -1e9, float32(math.NaN())}})
	want := riff(formatChunk(tagPCM, 1, 48000, 16), chunk("data", pack([]int16{0, -2, 32767, -32768, 0})))
	if !slices.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func BenchmarkDecodeWAV(b *testing.B) {
	benchmarkDecode(b, EncodeWAV(Clip{16000, make([]float32, 48000)}), Decode)
}

// benchmarkDecode reports frames of 5 ms a second.
func benchmarkDecode(b *testing.B, data []byte, decode func([]byte) (Clip, error)) {
	seconds := 0.0
	for b.Loop() {
		clip, err := decode(data)
		if err != nil {
			b.Fatal(err)
		}
		seconds += float64(len(clip.Samples)) / float64(clip.Rate)
	}
	b.ReportMetric(200*seconds/b.Elapsed().Seconds(), "frames/s")
}
