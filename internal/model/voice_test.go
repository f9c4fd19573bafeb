package model

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/recognise/decode"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
	"github.com/tutti-speech/tutti/internal/text/question"
)

func parse(t testing.TB, text string) *question.Set {
	questions, err := question.Parse("", text)
	if err != nil {
		t.Fatal(err)
	}
	return questions
}

// sample returns a voice whose trees have two leaves each.
func sample(t testing.TB) *Voice {
	v := &Voice{Analysis: fixture.Analysis(), Questions: parse(t, "QS \"C-a\" {*-a+*}\nQS \"C-b\" {*-b+*}\n")}
	v.Analysis.Order = 4
	m := hsmm.NewMonophones(v.Analysis.Streams(), []string{"a", "b"})
	v.Model = m.WithTrees(
		slices.Repeat([]*tree.Tree{{Nodes: []tree.Node{{Question: 1, No: ^0, Yes: ^1}}}}, len(m.Banks)),
		v.Questions.Len(),
	)
	for i := range v.Model.Banks {
		bank := &v.Model.Banks[i]
		pairs := func(a, b float32) []float32 { return slices.Repeat([]float32{a, b}, bank.Size()) }
		bank.Mean, bank.Variance = pairs(float32(i+1), 2), pairs(0.5, 3)
		bank.Floor, bank.Occupancy = slices.Repeat([]float64{0.01}, bank.Size()), []float32{10, 20}
		if bank.Layout.MultiSpace {
			bank.Voiced = pairs(0.25, 0.75)
		}
	}
	return v
}

func TestRoundTrip(t *testing.T) {
	want, path := sample(t), filepath.Join(t.TempDir(), "model.tutti")
	if _, err := Load(path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gives %v", err)
	}
	load := func(data []byte) (*Voice, error) {
		if err := os.WriteFile(path, data, 0o666); err != nil {
			t.Fatal(err)
		}
		return Load(path)
	}
	got, err := load(want.Encode())
	if err != nil {
		t.Fatal(err)
	}
	if got.Analysis != want.Analysis || !reflect.DeepEqual(got.Questions.Questions(), want.Questions.Questions()) ||
		!slices.Equal(got.Model.Banks[7].Mean, want.Model.Banks[7].Mean) || !bytes.Equal(got.Encode(), want.Encode()) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if _, err := load([]byte("[GLOBAL]\nHTS_VOICE_VERSION:1.0\n")); err == nil ||
		!strings.Contains(err.Error(), path+": not a tutti model") {
		t.Errorf("another kind of file gives %v", err)
	}
}

func TestEveryDamageIsDetected(t *testing.T) {
	data := sample(t).Encode()
	for i := range data {
		flipped := slices.Clone(data)
		flipped[i] ^= 1 << (i % 8)
		if _, err := Decode(flipped); err == nil {
			t.Errorf("a change to byte %d is accepted", i)
		}
		if _, err := Decode(data[:i]); err == nil {
			t.Errorf("the first %d bytes are accepted", i)
		}
	}
}

func TestPartsMustFit(t *testing.T) {
	for name, spoil := range map[string]func(*Voice){
		"another order":           func(v *Voice) { v.Analysis.Order++ },
		"no frame shift":          func(v *Voice) { v.Analysis.FrameShift = 0 },
		"fewer questions":         func(v *Voice) { v.Questions = parse(t, "QS \"C-a\" {*-a+*}\n") },
		"an untrained recogniser": func(v *Voice) { v.Recogniser = phones.New(v.Model.Phones, v.Analysis) },
		"words and no recogniser": func(v *Voice) { v.Counts = decode.NewCounts() },
		"an untrained model": func(v *Voice) {
			v.Model = hsmm.NewMonophones(v.Model.Streams, v.Model.Phones)
		},
	} {
		v := sample(t)
		spoil(v)
		if _, err := Decode(v.Encode()); err == nil {
			t.Errorf("a voice with %s is accepted", name)
		}
	}
}

// The checksum is mended, or no change would get past it.
func FuzzDecode(f *testing.F) {
	data := sample(f).Encode()
	f.Add(data[:len(data)-sha256.Size])
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, body []byte) {
		sum := sha256.Sum256(body)
		v, err := Decode(slices.Concat(body, sum[:]))
		if err != nil {
			return
		}
		for i, bank := range v.Model.Banks {
			if leaf := bank.Tree.Leaf(make(question.Answers, v.Questions.Words())); (leaf+1)*bank.Size() > len(bank.Mean) {
				t.Errorf("bank %d has no means for leaf %d", i, leaf)
			}
		}
		if again, err := Decode(v.Encode()); err != nil || !bytes.Equal(again.Encode(), v.Encode()) {
			t.Errorf("the voice does not come back: %v", err)
		}
	})
}
