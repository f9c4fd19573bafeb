package question

import (
	"math/rand/v2"
	"os"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
)

func read(t testing.TB, parts ...string) string {
	data, err := os.ReadFile(testkit.Shared(t, parts...))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func parse(t testing.TB, text string) *Set {
	s, err := Parse("q.hed", text)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// checkAnswers compares s with regular expressions, on ASCII contexts.
func checkAnswers(t *testing.T, s *Set, contexts []string) {
	wildcards := strings.NewReplacer(`\*`, ".*", `\?`, ".")
	compiled := map[string]*regexp.Regexp{}
	answers := make(Answers, s.Words())
	for _, context := range contexts {
		s.Answer(context, answers)
		matches := map[string]bool{}
		for i, q := range s.Questions() {
			want := false
			for _, p := range q.Patterns {
				if compiled[p] == nil {
					compiled[p] = regexp.MustCompile("^" + wildcards.Replace(regexp.QuoteMeta(p)) + "$")
				}
				if _, known := matches[p]; !known {
					matches[p] = compiled[p].MatchString(context)
				}
				want = want || matches[p]
			}
			if answers.Yes(i) != want {
				t.Fatalf("%v of %q: got %t", q, context, !want)
			}
		}
	}
}

func TestEnglishQuestions(t *testing.T) {
	s := parse(t, read(t, "oracle", "cluster", "questions.hed"))
	patterns := 0
	for _, q := range s.Questions() {
		patterns += len(q.Patterns)
	}
	if s.Len() != 1483 || patterns != 5402 {
		t.Errorf("%d questions and %d patterns", s.Len(), patterns)
	}
	var sample []string
	for i, context := range strings.Fields(read(t, "oracle", "cluster", "contexts.txt")) {
		if i%20 == 0 {
			sample = append(sample, context)
		}
	}
	checkAnswers(t, s, sample)
}

func TestRandomPatterns(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	word := func(letters string, length int) string {
		b := make([]byte, length)
		for i := range b {
			b[i] = letters[r.IntN(len(letters))]
		}
		return string(b)
	}
	for range 60 {
		long := word("ab", 30)
		questions := []Question{{"long", []string{"*" + long + "*"}}}
		for i := range 1 + r.IntN(100) {
			questions = append(
				questions,
				Question{strconv.Itoa(i), []string{word("aab-**?", 1+r.IntN(7)), word("ab*", 4)}[:1+r.IntN(2)]},
			)
		}
		s, err := NewSet(questions)
		if err != nil {
			t.Fatal(err)
		}
		contexts := []string{"c" + long, long[:29] + "c"}
		for range 40 {
			contexts = append(contexts, word("aabb-c", r.IntN(10)))
		}
		checkAnswers(t, s, contexts)
	}
}

func TestWildcards(t *testing.T) {
	for _, c := range []struct {
		pattern, context string
		want             bool
	}{
		{"*-?+*", "a-ก+b", false},
		{"*-???+*", "a-ก+b", true},
		{"*-ก?+*", "a-ก1+b", true},
		{"pau", "pau", true},
		{"pau", "a-pau+b", false},
		{"a*b", "a*xb", true},
		{strings.Repeat("*a", 40) + "*b", strings.Repeat("a", 200), false}, // exponential for plain backtracking
	} {
		answers := Answers{0}
		if parse(t, "QS q {"+c.pattern+"}").Answer(c.context, answers); answers.Yes(0) != c.want {
			t.Errorf("%q of %q: got %t", c.pattern, c.context, !c.want)
		}
	}
}

const styles = `# a comment
QS "C-a(Fw)<=1"	{*-a+*,*#1//*} // another
  QS bare{ "*,*" , '*}*',
	h#, }  QS 'third' {*-a'+*}
QS bare {h#,"*,*","*}*"}
`

func TestParseAndEncode(t *testing.T) {
	want := []Question{
		{"C-a(Fw)<=1", []string{"*-a+*", "*#1//*"}},
		{"bare", []string{"*,*", "*}*", "h#"}},
		{"third", []string{"*-a'+*"}},
	}
	decoded, err := Decode(parse(t, styles).Encode())
	if err != nil || !reflect.DeepEqual(decoded.Questions(), want) {
		t.Errorf("got %v, %v", decoded, err)
	}
}

func TestParseErrors(t *testing.T) {
	for text, want := range map[string]string{
		"# nothing":                    "q.hed:1: there are no questions",
		"QS a {x}\n\nQS a {y}":         `q.hed:3: question "a" has other patterns on line 1`,
		"QS a {x,\ny}\nCQS n {(\\d+)}": `q.hed:3: the pattern of CQS "n" does not say where`,
		"QS a {x\nQS b {y}":            `q.hed:1: question "a" lacks a comma or }`,
		"QS a {x,\nQS b {y}":           `q.hed:1: question "a" lacks a comma or }`,
		"QS a {x y}":                   `q.hed:1: question "a" lacks a comma or }`,
		"QS a {":                       `q.hed:1: question "a" lacks a comma or }`,
		"QS a {}":                      `q.hed:1: question "a" has no patterns`,
		"QS {x}":                       "q.hed:1: QS needs a name",
		"QS a b {x}":                   "q.hed:1: QS needs a name",
		"QS \"a {x}\nQS \"b\" {y}":     "q.hed:1: a quote is not closed",
		"QS a {“*x*”}":                 "curly",
		"QS a {*x*\"}":                 "unpaired",
		"QS a {*-a+*，*-b+*}":           "full-width",
		`CQS n {_(\d+)*}`:              "does not say where",
		`CQS n {_(\d+)1}`:              "does not say where",
		`CQS n {_(\w+)/}`:              "does not capture one number",
		`CQS n {_(\d+)/(\d+)_}`:        "does not capture one number",
		`CQS n {/A:*_(\d+)/}`:          "has a wildcard within it",
		`CQS n {_(\d+)/,-(\d+)/}`:      "has several patterns",
		"RO 100 stats":                 `q.hed:1: expected QS, found "RO 100 stats"`,
	} {
		if _, err := Parse("q.hed", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestNewSetErrors(t *testing.T) {
	for _, questions := range [][]Question{{{"", []string{"a"}}}, {{"a", nil}}, {{"a", []string{""}}},
		{{"a", []string{"x"}}, {"a", []string{"y"}}}} {
		if _, err := NewSet(questions); err == nil {
			t.Errorf("%v was accepted", questions)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(styles, "x-a+y")
	f.Add("QS a {*a?c*d,??}", "xabcxd")
	f.Add("QS LL-a {a^}\nQS LL-a {b^}\nCQS n {/A:([-\\d]+)_}", "a^b/A:-3_/A:4_")
	f.Fuzz(func(t *testing.T, text, context string) {
		var s *Set
		var err error
		// A CQS of 20 bytes becomes 800 patterns.
		testkit.AllocatesAtMost(t, 1<<20+20_000*len(text), func() { s, err = Parse("q.hed", text) })
		if err != nil {
			return
		}
		if again, err := Decode(s.Encode()); err != nil || !reflect.DeepEqual(again.Questions(), s.Questions()) ||
			!reflect.DeepEqual(again.numbers, s.numbers) {
			t.Fatalf("the set comes back as %v, %v", again, err)
		}
		answers := make(Answers, s.Words())
		s.Answer(context, answers)
		s.Differences(context, answers)
		for i, q := range s.Questions() {
			want := false
			for _, p := range q.Patterns {
				want = want || Match(p, context)
			}
			if answers.Yes(i) != want {
				t.Errorf("%v of %q: got %t", q, context, !want)
			}
		}
	})
}

func FuzzDecode(f *testing.F) {
	f.Add(parse(f, styles).Encode())
	f.Add(parse(f, `CQS n {_(\d+)}`).Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		var s *Set
		var err error
		testkit.AllocatesAtMost(t, 1<<20+8000*len(data), func() { s, err = Decode(data) })
		if err == nil {
			s.Differences("_1", make(Answers, s.Words()))
			if again, err := Decode(s.Encode()); err != nil || !reflect.DeepEqual(again.Questions(), s.Questions()) {
				t.Errorf("got %v, %v", again, err)
			}
		}
	})
}

func BenchmarkAnswer(b *testing.B) {
	s, contexts := parse(
		b,
		read(b, "oracle", "cluster", "questions.hed"),
	), strings.Fields(
		read(b, "oracle", "cluster", "contexts.txt"),
	)
	answers := make(Answers, s.Words())
	for i := 0; b.Loop(); i++ {
		s.Answer(contexts[i%len(contexts)], answers)
	}
}

func BenchmarkDecode(b *testing.B) {
	data := parse(b, read(b, "oracle", "cluster", "questions.hed")).Encode()
	for b.Loop() {
		if _, err := Decode(data); err != nil {
			b.Fatal(err)
		}
	}
}
