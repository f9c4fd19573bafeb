package audio

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mewkiz/flac"

	"github.com/tutti-speech/tutti/internal/testkit"
)

// referenceFLAC decodes with an independent library.
func referenceFLAC(data []byte) (Clip, error) {
	stream, err := flac.New(bytes.NewReader(data))
	if err != nil {
		return Clip{}, err
	}
	var values []int64
	for {
		frame, err := stream.ParseNext()
		if errors.Is(err, io.EOF) {
			return Clip{
				int(stream.Info.SampleRate),
				mixDown(values, int(stream.Info.NChannels), int(stream.Info.BitsPerSample)),
			}, nil
		} else if err != nil {
			return Clip{}, err
		}
		for i := range frame.BlockSize {
			for _, channel := range frame.Subframes {
				values = append(values, int64(channel.Samples[i]))
			}
		}
	}
}

func encodeFLAC(t *testing.T, wav []byte, options string) []byte {
	return run(
		t,
		wav,
		testkit.Program(t, "flac"),
		strings.Fields("-s -c --lax --no-padding --channel-map=none "+options+" -")...)
}

// escapedFLAC builds what the flac program does not write: frames numbered by
// sample, and a residual without Rice codes. It holds 100, 97, 99, 99, 5, 5.
func escapedFLAC() []byte {
	fields := func(widthsAndValues ...int) []byte {
		var data []byte
		position := 0
		for field := range slices.Chunk(widthsAndValues, 2) {
			for bit := field[0] - 1; bit >= 0; bit, position = bit-1, position+1 {
				if position%8 == 0 {
					data = append(data, 0)
				}
				data[position/8] |= byte(field[1]>>bit&1) << (7 - position%8)
			}
		}
		return data
	}
	frame := func(first, size int, subframe []byte) []byte {
		data := fields(16, 0xfff9, 4, 6, 4, 5, 4, 0, 3, 4, 1, 0, 8, first, 8, size-1)
		data = append(append(data, crc8(data)), subframe...)
		return binary.BigEndian.AppendUint16(data, crc16(data))
	}
	return slices.Concat(
		[]byte("fLaC"),
		fields(8, 0x80, 24, 34, 16, 16, 16, 16, 48, 0, 20, 16000, 3, 0, 5, 15, 36, 6, 128, 0),
		frame(0, 4, fields(7, 9, 1, 0, 16, 100, 2, 0, 4, 0, 4, 15, 5, 3, 3, -3, 3, 2, 3, 0)),
		frame(4, 2, fields(8, 0, 16, 5)),
	)
}

func TestFLACEqualsWAV(t *testing.T) {
	options := []string{
		"-0 -b 192",
		"-5 -b 576",
		"-8 -b 500",
		"-l 32 -b 1024 -m",
		"-l 2 -b 16 -m",
		"-8 -b 65535",
		"-l 0 -b 4608 -m",
	}
	rates := []int{16000, 11025, 44100, 11000, 66150, 48000, 70001}
	for _, bits := range []int{8, 16, 24, 32} {
		for channels := 1; channels <= 3; channels++ {
			values := testSignal(10501, channels, bits)
			for i, option := range options {
				wav := riff(formatChunk(tagPCM, channels, rates[i], bits), chunk("data", pcm(values, bits)))
				want, err := Decode(wav)
				if err != nil {
					t.Fatal(err)
				}
				checkDecodes(t, fmt.Sprint(bits, " bits, channels ", channels, " ", option), encodeFLAC(t, wav, option), want)
			}
		}
	}
}

func TestFLACMatchesReferenceOnSpeech(t *testing.T) {
	for _, corpus := range []string{"slt/train", "english/train", "mandarin/train", "thai", "expressive"} {
		paths, _ := filepath.Glob(filepath.Join(testkit.Shared(t, "corpora", corpus), "*", "*.flac"))
		for _, path := range paths[:3] {
			data, _ := os.ReadFile(path)
			want, err := referenceFLAC(data)
			if err != nil {
				t.Fatal(err)
			}
			checkDecodes(t, path, data, want)
		}
	}
}

const totalOffset = 22 // of the low 32 bits of a FLAC's number of samples

func TestFLACLayouts(t *testing.T) {
	plain, tag := escapedFLAC(), append([]byte("TAG"), make([]byte, 125)...)
	streamed := patched(plain, totalOffset, uint32(0))
	for name, data := range map[string][]byte{
		"plain":               plain,
		"unknown length":      streamed,
		"tags":                slices.Concat([]byte("ID3\x04\x00\x00\x00\x00\x00\x02.."), plain, tag),
		"tag, unknown length": slices.Concat(streamed, tag),
	} {
		checkDecodes(t, name, data, Clip{16000, []float32{100, 97, 99, 99, 5, 5}})
	}
}

func TestBadFLAC(t *testing.T) {
	const firstFrame, lastFrameSize = 42, 12
	plain := escapedFLAC()
	streamed := patched(plain, totalOffset, uint32(0))
	checkRefuses(t, patched(plain, totalOffset, int32(-1)), "one hour")
	checkRefuses(t, patched(plain, totalOffset+3, byte(4)), "declares 4")
	checkRefuses(t, streamed[:firstFrame], "no samples")
	checkRefuses(t, slices.Concat(streamed[:firstFrame], streamed[len(streamed)-lastFrameSize:]), "damaged at 0.000 s")
}

func TestFLACDamageIsNeverMisread(t *testing.T) {
	values := testSignal(500, 2, 16)
	want := mixDown(values, 2, 16)
	whole := encodeFLAC(t, riff(formatChunk(tagPCM, 2, 16000, 16), chunk("data", pcm(values, 16))), "-8 -b 192")
	for size := range whole {
		if _, err := Decode(whole[:size]); err == nil {
			t.Fatalf("accepted %d of %d bytes", size, len(whole))
		}
	}
	for bit := range 8 * len(whole) {
		clip, err := Decode(patched(whole, bit/8, whole[bit/8]^1<<(bit%8)))
		if err == nil && (clip.Rate != 16000 || !slices.Equal(clip.Samples, want)) {
			t.Fatalf("misread the file with bit %d flipped", bit)
		}
	}
}

func BenchmarkDecodeFLAC(b *testing.B) {
	data, err := os.ReadFile(testkit.Shared(b, "corpora", "slt", "train", "slt", "arctic_a0001.flac"))
	if err != nil {
		b.Fatal(err)
	}
	b.Run("tutti", func(b *testing.B) { benchmarkDecode(b, data, Decode) })
	b.Run("reference", func(b *testing.B) { benchmarkDecode(b, data, referenceFLAC) })
}
