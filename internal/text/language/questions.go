package language

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tutti-speech/tutti/internal/text/question"
)

// pauseClass is the class of Silence and Pause.
const pauseClass = "Pause"

// pattern matches the labels in which a field has a value. No value holds a
// slash or a colon, so it matches no others.
func pattern(key, value string) string { return "*/" + key + ":" + value + "/*" }

// field is the place of one value in a label.
type field struct {
	name    string // in the names of questions
	pattern func(value string) string
}

func keyed(name, key string) field {
	return field{name, func(value string) string { return pattern(key, value) }}
}

func between(name, before, after string) field {
	return field{name, func(value string) string { return before + value + after }}
}

// sides returns the fields of the left, current and right unit.
func sides(name, letter string) []field {
	return []field{keyed("L-"+name, "L"+letter), keyed("C-"+name, "C"+letter), keyed("R-"+name, "R"+letter)}
}

// ends returns the fields of a position from the front and from the back.
func ends(name, letter string) []field {
	return []field{keyed(name+"-Forward", "F"+letter), keyed(name+"-Backward", "B"+letter)}
}

// test is a question without its field.
type test struct {
	name   string
	values []string
}

func equals(values ...string) (tests []test) {
	for _, value := range values {
		tests = append(tests, test{"==" + value, []string{value}})
	}
	return tests
}

// upTo tells apart the numbers up to a limit; greater ones answer no throughout.
func upTo(limit int) (tests []test) {
	var values []string
	for n := 1; n <= limit; n++ {
		values = append(values, strconv.Itoa(n))
		if tests = append(tests, equals(values[n-1])...); n > 1 {
			tests = append(tests, test{"<=" + values[n-1], values})
		}
	}
	return tests
}

func (l *Language) phoneTests() []test {
	tests := []test{{":" + pauseClass, []string{Silence, Pause}}}
	for _, class := range sortedKeys(l.profile.Classes) {
		tests = append(tests, test{":" + class, l.profile.Classes[class]})
	}
	return append(tests, equals(slices.Concat([]string{Silence, Pause}, l.inventory.phones)...)...)
}

// toneTests asks for each tone, each group, and the tones outside each group.
func (l *Language) toneTests() []test {
	tones := l.profile.Tones
	if len(tones.Names) == 0 {
		return nil
	}
	tests := append(equals(tones.Names...), equals(absent)...)
	for _, group := range slices.Concat(tones.Constancy, tones.Trend) {
		for _, inside := range []bool{true, false} {
			members := slices.DeleteFunc(slices.Clone(tones.Names), func(name string) bool { return slices.Contains(group, name) != inside })
			if len(group) > 1 && len(members) > 1 {
				tests = append(tests, test{"==" + strings.Join(members, "|"), members})
			}
		}
	}
	return tests
}

// generateQuestions keeps each field's questions together, which lets trees weigh them at once.
func (l *Language) generateQuestions() *question.Set {
	var questions []question.Question
	ask := func(tests []test, fields ...field) {
		for _, f := range fields {
			for _, t := range tests {
				q := question.Question{Name: f.name + t.name}
				for _, value := range t.values {
					q.Patterns = append(q.Patterns, f.pattern(value))
				}
				questions = append(questions, q)
			}
		}
	}
	count := func(limit int) []test { return append(equals(absent), upTo(limit)...) }
	// Of questions that split the data alike, the first is taken, so the nearest phones lead.
	ask(l.phoneTests(), between("C-Phone", "*-", "+*"), between("L-Phone", "*~", "-*"), between("R-Phone", "*+", "=*"),
		between("LL-Phone", "", "~*"), between("RR-Phone", "*=", "/*"))
	ask(equals("i", "n", "f"), sides("Part", "p")...)
	ask(l.toneTests(), sides("Tone", "t")...)
	ask(count(4), sides("Syllable-Phones", "s")...)
	ask(count(4), ends("Phone-In-Syllable", "s")...)
	ask(count(6), ends("Syllable-In-Word", "w")...)
	if tags := l.profile.PartsOfSpeech; len(tags) > 0 {
		ask(append(equals(tags...), equals(absent)...), sides("Part-Of-Speech", "g")...)
	}
	ask(count(6), sides("Word-Syllables", "w")...)
	ask(count(20), ends("Word-In-Phrase", "h")...)
	ask(count(30), sides("Phrase-Syllables", "h")...)
	ask(count(8), ends("Phrase-In-Sentence", "u")...)
	ask(upTo(50), keyed("Sentence-Syllables", "Us"))
	ask(upTo(40), keyed("Sentence-Words", "Uw"))
	set, _ := question.NewSet(questions) // compile has checked that a name means one thing
	return set
}
