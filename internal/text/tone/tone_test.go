package tone

import (
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/text/question"
)

func sample() System {
	return System{
		Names: []string{"1", "12", "ว"}, Trend: [][]string{{"1", "ว"}, {"12"}},
		Current: "*/T:*_{tone}=*", Previous: "*/T:{tone}_*", Syllable: "*@1/*",
	}
}

func TestFinder(t *testing.T) {
	finder, err := NewFinder(sample())
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		context string
		tone    int
		opens   bool
		fault   string
	}{
		{context: "a-b+c@1/T:12_1=x", tone: 1, opens: true},
		{context: "a-b+c@2/T:1_12=x", tone: 2},
		{context: "a-b+c@2/T:1_ว=x", tone: 3},
		{context: "a-sil+c@1/T:1_1=x"},
		{context: "a-b+c@1/T:1_7=x", fault: "none of the tones"},
		{context: "a-b+c@1/T:1_1=x/U:_12=", fault: "several tones"},
	} {
		tone, opens, err := finder.Find(c.context)
		if tone != c.tone || opens != c.opens || (err != nil) != (c.fault != "") ||
			err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("%s gives %d, %v, %v", c.context, tone, opens, err)
		}
	}
}

func TestProbeGoesByAnswersNotByNames(t *testing.T) {
	own, err := question.Parse("", `
QS "Tone" {*-b+*}
QS "innocent" {*_12=*}
QS "both" {*-e+*_ว=*}
QS "first" {*/T:x_*}
QS "After-one" {*/T:1_*}
QS "same-digit-elsewhere" {*@1/*}`)
	if err != nil {
		t.Fatal(err)
	}
	set, err := sample().WithQuestions(own)
	if err != nil {
		t.Fatal(err)
	}
	probe := NewProbe(sample(), set)
	if probe.Add("ก-b+c@1/T:x_1=x"); probe.Complete() {
		t.Error("no previous tone has been seen")
	}
	probe.Add("ก-e+c@1/T:ว_1=x")
	var tonal []string
	for i, q := range set.Questions() {
		if probe.Tonal.Yes(i) {
			tonal = append(tonal, q.Name)
		}
	}
	want := []string{
		"innocent",
		"both",
		"After-one",
		"Has-Tone-ว",
		"Has-Tone-12",
		"Has-Tone-1",
		"Has-Tone-1|ว",
		"After-Tone-12",
		"After-Tone-ว",
	}
	if !slices.Equal(tonal, want) || !probe.Complete() {
		t.Errorf("got %q, want %q", tonal, want)
	}
	if _, err := sample().Fixed(Constancy, set); err == nil {
		t.Error("a structure without groups is accepted")
	}
}

func TestValidate(t *testing.T) {
	for fault, spoil := range map[string]func(*System){
		"from 2 to":        func(s *System) { s.Names = nil },
		"given twice":      func(s *System) { s.Names[1] = "1" },
		"into exactly one": func(s *System) { s.Trend = s.Trend[:1] },
		"no pattern":       func(s *System) { s.Current = "" },
		"{tone} once":      func(s *System) { s.Next = "*=1" },
		"no question can":  func(s *System) { s.Syllable = "*a b*" },
	} {
		s := sample()
		spoil(&s)
		if err := s.Validate(); err == nil || !strings.Contains(err.Error(), fault) {
			t.Errorf("got %v, want %q", err, fault)
		}
	}
}

func TestBarePausesTakeThePausesSubtree(t *testing.T) {
	set, err := question.NewSet(sample().rootQuestions(Single))
	if err != nil {
		t.Fatal(err)
	}
	for context, want := range map[string]bool{"sil": true, "a-pau+c@1/T:1_1=x": true, "sil-b+c@1/T:1_1=x": false} {
		answers := make(question.Answers, set.Words())
		if set.Answer(context, answers); (answers[0] == 1) != want {
			t.Errorf("%s is a pause: %v", context, !want)
		}
	}
}
