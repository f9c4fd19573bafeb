package phonology

import (
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestLabelsDescribeTheSentence(t *testing.T) {
	word := []Syllable{
		{Onset: "m", Vowel: "a", Coda: "ng", Tone: Rising, Stressed: true, InWord: Place{1, 2}},
		{Onset: "t", Vowel: "i", Tone: High, InWord: Place{2, 2}},
	}
	s := Lexicon{word}.Sentence(rand.New(rand.NewPCG(1, 1)))
	for i, want := range map[int]string{
		0: "x^x-pau+m=a@x/A:x_x/B:x_x/C:x_x/D:x_x/E:x_x/F:x_x",
		2: "pau^m-a+ng=t@2/A:x_x/B:3_1/C:1_0/D:1_2/E:1_8/F:1_1",
		4: "a^ng-t+i=m@1/A:3_1/B:1_0/C:3_1/D:2_1/E:2_7/F:1_1",
	} {
		if got := s.Label(i); got != want {
			t.Errorf("label %d is %s, want %s", i, got, want)
		}
	}
}

func TestEachQuestionAsksAboutItsOwnFieldAndSplitsTheLanguage(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	lexicon := NewLexicon(random)
	var sentences []Sentence
	var labels []string
	for range 40 {
		s := lexicon.Sentence(random)
		sentences = append(sentences, s)
		for i := range s {
			labels = append(labels, s.Label(i))
		}
	}
	lines := strings.Split(strings.TrimSpace(Questions()), "\n")
	if len(lines) < 150 || len(lines) > 250 {
		t.Errorf("%d questions", len(lines))
	}
	names := map[string]bool{}
	for _, f := range fields {
		for _, c := range f.classes {
			line := strings.Fields(lines[0])
			lines = lines[1:]
			name, patterns := line[1], regexp.QuoteMeta(strings.Trim(line[2], "{}"))
			question := regexp.MustCompile("^(" + strings.NewReplacer(`\*`, ".*", ",", "|").Replace(patterns) + ")$")
			yes, seen := 0, 0
			for _, s := range sentences {
				for i := range s {
					got := question.MatchString(labels[seen])
					if got != slices.Contains(c.members, f.value(s, i)) {
						t.Fatalf("%s answers %t for %s", name, got, labels[seen])
					}
					if seen++; got {
						yes++
					}
				}
			}
			if yes == 0 || yes == seen || names[name] {
				t.Errorf("%s: yes to %d of %d labels; name repeated: %t", name, yes, seen, names[name])
			}
			names[name] = true
		}
	}
}
