package codeword

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/text/tone"
)

var two = Fields{{Name: "A"}, {Name: "B", Neighbours: true}}

// given predicts the same whatever is said.
type given Codes

func (given) Fields() Fields                   { return two }
func (g given) Predict([]acoustic.Token) Codes { return Codes(g) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// sentence has three syllables, of which the first two share a tone and the last follows a pause.
func sentence(t *testing.T) (labels label.Sequence, tones *tone.Finder) {
	for i, context := range strings.Fields("x-sil+x x-m+x@1/T:1 x-a+x@2/T:1 x-a+x@1/T:1 x-pau+x x-i+x@1/T:2") {
		labels.Labels = append(labels.Labels, label.Label{Context: context, Line: i + 1})
	}
	tones, err := tone.NewFinder(tone.System{Names: []string{"1", "2"}, Current: "*/T:{tone}", Syllable: "*@1/*"})
	check(t, err)
	return labels, tones
}

func TestFieldsAreAppendedOnce(t *testing.T) {
	plain, tones := sentence(t)
	got, err := Complete(plain, tones, anyQuestions(t), given{{0, 1}, {2, 3}, {6, 7}})
	check(t, err)
	for i, v := range []string{"xxx1", "0x13", "0x13", "2137", "x3x7", "637x"} {
		want := fmt.Sprintf("%s&CW/CA:%c/LB:%c/CB:%c/RB:%c/", plain.Labels[i].Context, v[0], v[1], v[2], v[3])
		if got.Labels[i].Context != want {
			t.Errorf("got %s, want %s", got.Labels[i].Context, want)
		}
	}
	again, err := Complete(got, tones, anyQuestions(t), given{{4, 4}, {4, 4}, {4, 4}})
	if err != nil || !reflect.DeepEqual(again, got) || !reflect.DeepEqual(Strip(got), plain) {
		t.Errorf("labels with fields became %v, %v", again, err)
	}
	for _, bad := range []string{"", "&CW/CA:8/LB:x/CB:1/RB:3/", "&CW/CA:1/", "&CW/CA:1/LB:x/CB:1/RB:3/more"} {
		got.Labels[2].Context = plain.Labels[2].Context + bad
		if _, err := Complete(got, tones, anyQuestions(t), given{}); err == nil || !strings.Contains(err.Error(), ":3: ") {
			t.Errorf("the fields %q give %v", bad, err)
		}
	}
}

// Random patterns are made of the bytes that labels and their fields share.
func TestTokensAnswerAsTheirLabelsDo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	labels, tones := sentence(t)
	for _, size := range []int{1, 63, 64, 65, 128, 2000} {
		var questions []question.Question
		for q := range size {
			pattern := "*"
			for range 1 + random.IntN(4) {
				pattern += string("**??/:12xTB&"[random.IntN(12)])
			}
			questions = append(questions, question.Question{Name: fmt.Sprint(q), Patterns: []string{pattern}})
		}
		plain, err := question.NewSet(questions)
		check(t, err)
		extended, err := two.Extend(plain)
		check(t, err)
		if !slices.Equal(two.Plain(extended).Encode(), plain.Encode()) {
			t.Error("Plain does not undo Extend")
		}
		tokens, err := Tokens(labels, tones)
		check(t, err)
		for i := range tokens {
			tokens[i].Answers = make(question.Answers, plain.Words())
			plain.Answer(labels.Labels[i].Context, tokens[i].Answers)
		}
		for range 8 { // each round overwrites the last one's answers
			codes := make(Codes, 3)
			for s := range codes {
				codes[s] = []uint8{uint8(random.IntN(Levels)), uint8(random.IntN(Levels))}
			}
			tokens = two.Answer(tokens, codes, plain.Len())
			whole, err := Complete(labels, tones, extended, given(codes))
			check(t, err)
			for i, l := range whole.Labels {
				for q, asked := range extended.Questions() {
					want := slices.ContainsFunc(asked.Patterns, func(p string) bool { return question.Match(p, l.Context) })
					if tokens[i].Answers.Yes(
						q,
					) != want {
						t.Fatalf("%v is %v of %s, and its token says otherwise", asked, want, l.Context)
					}
				}
			}
		}
		if _, err := two.Extend(extended); err == nil {
			t.Error("a set was extended twice")
		}
	}
}

func FuzzCarriedFields(f *testing.F) {
	f.Add("&CW/CA:1/LB:x/CB:1/RB:3/")
	f.Add("")
	f.Fuzz(func(t *testing.T, fields string) {
		labels, tones := sentence(t)
		for i := range labels.Labels {
			labels.Labels[i].Context += fields
		}
		once, err := Complete(labels, tones, anyQuestions(t), given{{0, 1}, {2, 3}, {6, 7}})
		if err != nil {
			return
		}
		if twice, err := Complete(once, tones, anyQuestions(t), given{{4, 4}, {4, 4}, {4, 4}}); err != nil ||
			!reflect.DeepEqual(once, twice) {
			t.Errorf("%v becomes %v, %v", once, twice, err)
		}
	})
}

func anyQuestions(t *testing.T) *question.Set {
	set, err := question.NewSet([]question.Question{{Name: "a", Patterns: []string{"*-a+*"}}})
	check(t, err)
	return set
}
