package feature

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/testkit"
)

var configs = []Config{
	usualConfig(),
	{8000, 40, 200, 12, 0.31, 0},
	{16000, 160, 256, 1, 0, 0},
	{22050, 110, 551, 34, 0.45, 0},
	{24000, 120, 600, 30, 0.466, 0},
	{48000, 240, 1200, 49, 0.55, 0},
}

func newAnalyzer(t testing.TB, config Config) *Analyzer {
	t.Helper()
	a, err := NewAnalyzer(config)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func signal(length int, at func(n float64) float64) []float32 {
	x := make([]float32, length)
	for n := range x {
		x[n] = float32(at(float64(n)))
	}
	return x
}

// noise is Gaussian noise through one pole.
func noise(length int, deviation, pole float64) []float32 {
	random, y := rand.New(rand.NewPCG(3, 4)), 0.0
	return signal(length, func(float64) float64 {
		y = pole*y + deviation*random.NormFloat64()
		return y
	})
}

// vowel is a synthetic /a/: harmonics of f0(seconds) through three resonances,
// with white noise that many decibels down.
func vowel(rate int, seconds, noiseBelow float64, f0 func(seconds float64) float64) []float32 {
	phase := 0.0
	x := signal(int(seconds*float64(rate)), func(n float64) (sum float64) {
		hertz := f0(n / float64(rate))
		phase += 2 * math.Pi * hertz / float64(rate)
		for k := 1.0; k*hertz < 3900; k++ {
			sum += math.Sin(k*phase) / k
		}
		return sum
	})
	for _, formant := range []float64{700, 1200, 2600} {
		radius, y1, y2 := math.Exp(-math.Pi*120/float64(rate)), 0.0, 0.0
		a := 2 * radius * math.Cos(2*math.Pi*formant/float64(rate))
		for n, v := range x {
			y1, y2 = float64(v)+a*y1-radius*radius*y2, y1
			x[n] = float32(y1)
		}
	}
	energy := 0.0
	for _, v := range x {
		energy += float64(v) * float64(v)
	}
	const level = 3000
	gain := float32(level / math.Sqrt(energy/float64(len(x))))
	for n, v := range noise(len(x), level*math.Pow(10, -noiseBelow/20), 0) {
		x[n] = gain*x[n] + v
	}
	return x
}

func steady(hertz float64) func(float64) float64 { return func(float64) float64 { return hertz } }

// sample returns up to count of the paths that match pattern, evenly spread.
// The variable TEST_SAMPLE overrides count.
func sample(t testing.TB, pattern string, count int) []string {
	t.Helper()
	paths, _ := filepath.Glob(pattern)
	if len(paths) == 0 {
		t.Fatalf("nothing matches %s", pattern)
	}
	if n, err := strconv.Atoi(os.Getenv("TEST_SAMPLE")); err == nil {
		count = n
	}
	if count >= len(paths) {
		return paths
	}
	for i := range count {
		paths[i] = paths[i*len(paths)/count]
	}
	return paths[:count]
}

// speakers returns a sample of the speakers that match pattern.
func speakers(t testing.TB, pattern string, count int) []string {
	t.Helper()
	root, folders := testkit.Shared(t, "corpora"), []string{}
	for _, path := range sample(t, filepath.Join(root, pattern, "*.flac"), count) {
		folder, _ := filepath.Rel(root, filepath.Dir(path))
		folders = append(folders, folder)
	}
	return slices.Compact(folders)
}

// recordings returns a sample of the recordings of the speakers that match pattern.
func recordings(t testing.TB, pattern string, count int) (signals [][]float32) {
	t.Helper()
	for _, path := range sample(t, filepath.Join(testkit.Shared(t, "corpora"), pattern, "*.flac"), count) {
		data, _ := os.ReadFile(path)
		clip, err := audio.Decode(data)
		if err != nil {
			t.Fatal(err)
		}
		signals = append(signals, clip.Samples)
	}
	return signals
}

func floats(data []byte) []float32 {
	values := make([]float32, len(data)/4)
	for i := range values {
		values[i] = math.Float32frombits(binary.LittleEndian.Uint32(data[4*i:]))
	}
	return values
}

// sptk passes samples through a pipeline of SPTK's programs.
func sptk(t *testing.T, samples []float32, pipeline string) []float32 {
	t.Helper()
	testkit.Program(t, "sptk")
	input, _ := binary.Append(nil, binary.LittleEndian, samples)
	command := exec.CommandContext(t.Context(), "sh", "-c", pipeline)
	command.Stdin = bytes.NewReader(input)
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v", pipeline, err)
	}
	return floats(output)
}

func usualConfig() Config {
	return Config{SampleRate: 16000, FrameShift: 80, FrameLength: 400, Order: 24, Alpha: 0.42}
}
