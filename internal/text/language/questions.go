package language

import (
	"fmt"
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
	pattern string // with %s for the value
}

func keyed(name, key string) field {
	return field{name, pattern(key, "%s")}
}

// sides returns the fields of the left, current and right unit.
func sides(name, letter string) []field {
	return []field{keyed("L-"+name, "L"+letter), keyed("C-"+name, "C"+letter), keyed("R-"+name, "R"+letter)}
}

// ends returns the fields of a position from the front and from the back.
func ends(name, letter string) []field {
	return []field{keyed(name+"-Forward", "F"+letter), keyed(name+"-Backward", "B"+letter)}
}

// condition is a question without its field.
type condition struct {
	name   string
	values []string
}

func equals(values ...string) (conditions []condition) {
	for _, value := range values {
		conditions = append(conditions, condition{"==" + value, []string{value}})
	}
	return conditions
}

// upTo tells apart the numbers up to a limit; greater ones answer no throughout.
func upTo(limit int) (conditions []condition) {
	var values []string
	for n := 1; n <= limit; n++ {
		values = append(values, strconv.Itoa(n))
		conditions = append(conditions, equals(values[n-1])...)
		if n > 1 {
			conditions = append(conditions, condition{"<=" + values[n-1], values})
		}
	}
	return conditions
}

func (l *Language) phoneConditions() []condition {
	conditions := []condition{{":" + pauseClass, []string{Silence, Pause}}}
	for _, class := range sortedKeys(l.profile.Classes) {
		conditions = append(conditions, condition{":" + class, l.profile.Classes[class]})
	}
	return append(conditions, equals(slices.Concat([]string{Silence, Pause}, l.inventory.phones)...)...)
}

// toneConditions asks for each tone, each group, and the tones outside each group.
func (l *Language) toneConditions() []condition {
	tones := l.profile.Tones
	if len(tones.Names) == 0 {
		return nil
	}
	conditions := append(equals(tones.Names...), equals(absent)...)
	for _, group := range slices.Concat(tones.Constancy, tones.Trend) {
		for _, inside := range []bool{true, false} {
			members := slices.DeleteFunc(slices.Clone(tones.Names), func(name string) bool {
				return slices.Contains(group, name) != inside
			})
			if len(group) > 1 && len(members) > 1 {
				conditions = append(conditions, condition{"==" + strings.Join(members, "|"), members})
			}
		}
	}
	return conditions
}

// generateQuestions keeps each field's questions together, which lets trees weigh them at once.
func (l *Language) generateQuestions() *question.Set {
	var questions []question.Question
	ask := func(conditions []condition, fields ...field) {
		for _, f := range fields {
			for _, t := range conditions {
				q := question.Question{Name: f.name + t.name}
				for _, value := range t.values {
					q.Patterns = append(q.Patterns, fmt.Sprintf(f.pattern, value))
				}
				questions = append(questions, q)
			}
		}
	}
	count := func(limit int) []condition { return append(equals(absent), upTo(limit)...) }
	// Of questions that split the data alike, the first is taken, so the nearest phones lead.
	ask(l.phoneConditions(), field{"C-Phone", "*-%s+*"}, field{"L-Phone", "*~%s-*"}, field{"R-Phone", "*+%s=*"},
		field{"LL-Phone", "%s~*"}, field{"RR-Phone", "*=%s/*"})
	ask(equals("i", "n", "f"), sides("Part", "p")...)
	ask(l.toneConditions(), sides("Tone", "t")...)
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
