package feature

import (
	"encoding/binary"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
)

var little = binary.LittleEndian

func pack(order binary.ByteOrder, fields ...any) (data []byte) {
	for _, field := range fields {
		data, _ = binary.Append(data, order, field)
	}
	return data
}

func converted[T any](values []float32, f func(float32) T) []T {
	result := make([]T, len(values))
	for i, v := range values {
		result[i] = f(v)
	}
	return result
}

// spoken returns the streams of a vowel between two noises.
func spoken(t testing.TB, c Config) (mgc, lf0, bap []float32) {
	a := newAnalyzer(
		t,
		c,
	).Analyze(slices.Concat(noise(2000, 100, 0), vowel(16000, 0.5, 30, steady(200)), noise(2000, 100, 0)))
	return a.Cepstra, a.LogF0(fullRange), a.Aperiodicity
}

func cmpFile(order binary.ByteOrder, period int32, mgc, lf0, bap []float32) []byte {
	frames, width := len(lf0), windows*(len(mgc)+len(lf0)+len(bap))/len(lf0)
	data := pack(order, int32(frames), period, int16(4*width), int16(9))
	var streams [][]float32
	for i, static := range [][]float32{mgc, lf0, bap} {
		if len(static) > 0 {
			streams = append(streams, WithDeltas(static, len(static)/frames, i == 1))
		}
	}
	for t := range frames {
		for _, rows := range streams {
			data = append(data, pack(order, rows[t*len(rows)/frames:][:len(rows)/frames])...)
		}
	}
	return data
}

func TestGivenFeaturesAreKept(t *testing.T) {
	c := usualConfig()
	c.Bands = 5
	mgc, lf0, bap := spoken(t, c)
	unvoicedAs := func(mark float64) []float32 {
		return converted(
			lf0,
			func(v float32) float32 { return map[bool]float32{true: float32(mark), false: v}[v == Unvoiced] },
		)
	}
	check := func(a *Analysis, err error) {
		t.Helper()
		if err != nil || !slices.Equal(a.Cepstra, mgc) || !slices.Equal(a.LogF0(PitchRange{60, 70}), lf0) ||
			!slices.Equal(a.Aperiodicity, bap) {
			t.Fatalf("the features changed; error %v", err)
		}
		if again, err := DecodeAnalyses(EncodeAnalyses([]*Analysis{a})); err != nil || !reflect.DeepEqual(again[0], a) {
			t.Errorf("they changed in the store; error %v", err)
		}
	}
	check(c.ReadCMP(cmpFile(little, 50000, mgc, lf0, bap)))
	check(c.ReadCMP(cmpFile(binary.BigEndian, 50000, mgc, unvoicedAs(0), bap)))
	check(c.ReadStreams(pack(little, mgc), pack(little, unvoicedAs(0)), pack(little, bap)))
	check(c.ReadStreams(pack(little, mgc), pack(little, unvoicedAs(math.Inf(-1)), lf0[:5]), pack(little, bap)))
	check(c.ReadStreams(pack(little, mgc, mgc[:3*25]), pack(little, lf0), pack(little, bap, bap[:5])))
	file := cmpFile(little, 50000, mgc, lf0, bap)
	c.Bands, bap = 0, nil
	check(c.ReadCMP(file))
}

func TestKeysFollowTheValues(t *testing.T) {
	c := usualConfig()
	a := newAnalyzer(t, c).Analyze(vowel(16000, 0.2, 30, steady(200)))
	keysWith := func(logF0 float32) (spectrum, rest uint64) {
		given, err := c.ReadStreams(pack(little, a.Cepstra), pack(little, slices.Repeat([]float32{logF0}, a.Frames)), nil)
		if err != nil {
			t.Fatal(err)
		}
		return given.Keys()
	}
	want, _ := a.Keys()
	spectrum, low := keysWith(5)
	if _, high := keysWith(6); spectrum != want || low == high {
		t.Errorf("the spectrum's key is %x, want %x; those of two tracks are %x and %x", spectrum, want, low, high)
	}
}

func TestFaultyFeaturesAreNamed(t *testing.T) {
	c, wider, banded := usualConfig(), usualConfig(), usualConfig()
	wider.Order, banded.Bands = 34, 5
	mgc, lf0, _ := spoken(t, c)
	mgc35, _, _ := spoken(t, wider)
	double := func(v float32) float64 { return float64(v) * (1 + 1e-9) }
	exact := func(v float32) float64 { return float64(v) }
	hertz := converted(lf0, func(v float32) float32 { return float32(math.Exp(float64(v))) })
	withNaN := func(values []float32) []float32 {
		return slices.Concat(values[:50], []float32{float32(math.NaN())}, values[51:])
	}
	streams := func(mgc, lf0 any) error {
		_, err := c.ReadStreams(pack(little, mgc), pack(little, lf0), nil)
		return err
	}
	cmp := func(c Config, data []byte) error {
		_, err := c.ReadCMP(data)
		return err
	}
	whole := cmpFile(little, 50000, mgc, lf0, nil)
	for i, test := range []struct {
		err  error
		want string
	}{
		{streams(mgc, lf0[6:]), "150 frames and the .lf0 file 144; check that they belong together"},
		{streams(mgc, slices.Repeat(lf0, 2)[3:]), "a ratio of 2 suggests float64 data, a wrong dimension"},
		{streams(mgc, WithDeltas(converted(lf0, func(float32) float32 { return 5 }), 1, true)), "a ratio of 3"},
		{streams(mgc, converted(lf0, double)), "the .lf0 file holds float64"},
		{streams(mgc, converted(lf0, exact)), "the .lf0 file holds float64"},
		{streams(converted(mgc, double), converted(lf0, double)), "the .mgc file holds float64"},
		{streams(converted(mgc, exact), lf0), "the .mgc file holds float64"},
		{streams(pack(binary.BigEndian, mgc), lf0), "big-endian"},
		{streams(mgc35, lf0), "set analysis.order to 34"},
		{streams(mgc35[:35*100], lf0[:140]), "set analysis.order to 34"},
		{streams(mgc35[:35*100], lf0[:138]), "set analysis.order to 34"},
		{streams(WithDeltas(mgc, 25, false), lf0), "leave out the deltas"},
		{streams(mgc[1:], lf0), "no whole number of frames"},
		{streams(mgc, hertz), "looks like Hz"},
		{streams(withNaN(mgc), lf0), "NaN as a mel-cepstral coefficient in frame 2"},
		{streams(mgc, withNaN(lf0)), "NaN as log F0 in frame 50"},
		{streams(mgc, lf0[:0]), "the .lf0 file is empty"},
		{streams([]byte("1.5\n2"), lf0), "binary and complete"},
		{cmp(c, nil), "empty"},
		{cmp(c, whole[:len(whole)-4]), "cut short"},
		{cmp(c, whole[12:]), "no HTK header"},
		{cmp(wider, whole), "set analysis.order to 24"},
		{cmp(c, cmpFile(binary.BigEndian, 50000, mgc35, lf0, nil)), "set analysis.order to 34"},
		{cmp(c, cmpFile(little, 100000, mgc, lf0, nil)), "10 ms apart"},
		{cmp(c, cmpFile(little, 50000, mgc, hertz, nil)), "looks like Hz"},
		{cmp(banded, cmpFile(little, 50000, mgc, lf0, mgc)), "25 values of aperiodicity"},
		{streams(mgc, make([]float32, 720_001)), "one hour"},
	} {
		if test.err == nil || !strings.Contains(test.err.Error(), test.want) {
			t.Errorf("case %d gives %v, want %q", i, test.err, test.want)
		}
	}
}

func checkAllocation(t *testing.T, size int, f func()) {
	testkit.AllocatesAtMost(t, 1<<20+8*size, f)
}

func fuzzGiven(t *testing.T, size int, read func() (*Analysis, error)) {
	var a *Analysis
	var err error
	checkAllocation(t, size, func() { a, err = read() })
	if err != nil {
		return
	}
	if _, err := DecodeAnalyses(EncodeAnalyses([]*Analysis{a})); err != nil || a.Frames == 0 ||
		len(a.LogF0(fullRange)) != a.Frames {
		t.Fatalf("accepted %d frames; error %v", a.Frames, err)
	}
}

func smallConfig(bands uint8) Config {
	c := usualConfig()
	c.Order, c.Bands = 1, int(bands%3)
	return c
}

func FuzzReadCMP(f *testing.F) {
	f.Add(cmpFile(little, 50000, []float32{1, 2, 3, 4}, []float32{5, Unvoiced}, []float32{-1, 0}), uint8(1))
	f.Fuzz(func(t *testing.T, data []byte, bands uint8) {
		fuzzGiven(t, len(data), func() (*Analysis, error) { return smallConfig(bands).ReadCMP(data) })
	})
}

func FuzzReadStreams(f *testing.F) {
	f.Add(pack(little, []float32{1, 2, 3, 4}), pack(little, []float32{5, 0, 0}), pack(little, []float32{-1, 0}), uint8(1))
	f.Fuzz(func(t *testing.T, mgc, lf0, bap []byte, bands uint8) {
		fuzzGiven(
			t,
			len(mgc)+len(lf0)+len(bap),
			func() (*Analysis, error) { return smallConfig(bands).ReadStreams(mgc, lf0, bap) },
		)
	})
}
