package language

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/text/tone"
)

func TestLabelsOfASentence(t *testing.T) {
	l := load(t, "thai", "")
	s, err := l.Read("kh-o-n^-0|th-a-j^-0/NCMN ch-@@-p^-2/VSTA, kh-aa-w^-2/NCMN")
	if err != nil {
		t.Fatal(err)
	}
	labels := l.Labels(s, s.Default())
	var phones []string
	for _, one := range labels.Labels {
		phones = append(phones, label.Phone(one.Context))
	}
	if got := strings.Join(phones, " "); labels.Timed || got != "sil kh o n^ th a j^ ch @@ p^ pau kh aa w^ sil" {
		t.Errorf("the phones are %s", got)
	}
	const want = "j^~ch-@@+p^=pau/Lp:i/Cp:n/Rp:f/Lt:0/Ct:2/Rt:2/Ls:3/Cs:3/Rs:3/Fs:2/Bs:2/Fw:1/Bw:1" +
		"/Lg:NCMN/Cg:VSTA/Rg:NCMN/Lw:2/Cw:1/Rw:1/Fh:2/Bh:1/Lh:x/Ch:3/Rh:1/Fu:1/Bu:2/Us:4/Uw:3/"
	if got := labels.Labels[8].Context; got != want {
		t.Errorf("the label is\n%s, not\n%s", got, want)
	}
}

func drawSentence(l *Language, random *rand.Rand) (s *Sentence, choices []Choice) {
	pick := func(names list) string { return names[random.IntN(len(names))] }
	p, s := l.profile, &Sentence{}
	breaks := 2 + random.IntN(40)
	for range 1 + random.IntN(1+random.IntN(45)) {
		word := Word{PartOfSpeech: pick(append(list{""}, p.PartsOfSpeech...)), EndsPhrase: random.IntN(breaks) == 0}
		for range 2 {
			syllables := make([]Syllable, 1+random.IntN(1+random.IntN(7)))
			for i := range syllables {
				syllables[i].Tone = pick(l.inventory.tones)
				for of, names := range []list{p.Phones.Initial, p.Phones.Nucleus, p.Phones.Final, p.Phones.Final} {
					if of == 1 || random.IntN(2) == 0 {
						syllables[i].Phones = append(syllables[i].Phones, pick(names))
					}
				}
			}
			word.Pronunciations = append(word.Pronunciations, syllables)
		}
		s.Words, choices = append(s.Words, word), append(choices, Choice{random.IntN(2), random.IntN(breaks) == 0})
	}
	return s, choices
}

// slowFields gives each phone's values by their names in questions, by counting phones that share a unit.
func slowFields(l *Language, s *Sentence, choices []Choice) (all []map[string]string) {
	const phone, syllable, word, phrase, sentence = 0, 1, 2, 3, 4
	type row struct {
		name, tone, tag string
		unit            [5]int // the number of its unit on each level, or 0 for a pause
	}
	rows, at := []row{{name: Silence}}, [5]int{phrase: 1, sentence: 1}
	for i, w := range s.Words {
		at[word]++
		for _, y := range w.Pronunciations[choices[i].Pronunciation] {
			at[syllable]++
			for _, name := range y.Phones {
				at[phone]++
				rows = append(rows, row{name, y.Tone, w.PartOfSpeech, at})
			}
		}
		if choices[i].Pause && i < len(s.Words)-1 {
			rows = append(rows, row{name: Pause})
		}
		if choices[i].Pause || w.EndsPhrase {
			at[phrase]++
		}
	}
	rows = append(rows, row{name: Silence})
	members := func(of row, outer, inner int) (units []int) {
		for _, r := range rows {
			if r.unit[outer] != 0 && r.unit[outer] == of.unit[outer] {
				units = append(units, r.unit[inner])
			}
		}
		return slices.Compact(units)
	}
	number := func(n int) string { return cmp.Or(strings.TrimLeft(strconv.Itoa(n), "0"), "x") }
	for i, r := range rows {
		f := map[string]string{
			"Sentence-Syllables": number(len(members(rows[1], sentence, syllable))),
			"Sentence-Words":     number(len(members(rows[1], sentence, word))),
		}
		for side, step := range map[string]int{"LL": -2, "L": -1, "C": 0, "R": 1, "RR": 2} {
			if j := i + step; 0 <= j && j < len(rows) {
				f[side+"-Phone"] = rows[j].name
				for part, names := range map[string]list{"i": l.profile.Phones.Initial, "n": l.profile.Phones.Nucleus,
					"f": l.profile.Phones.Final} {
					if slices.Contains(names, rows[j].name) {
						f[side+"-Part"] = part
					}
				}
			}
		}
		for side, step := range map[string]int{"L": -1, "C": 0, "R": 1} {
			beside := func(level int) row {
				for j := i; 0 <= j && j < len(rows); j += step {
					if step == 0 || rows[j].unit[level] != 0 && rows[j].unit[level] != r.unit[level] {
						return rows[j]
					}
				}
				return row{}
			}
			f[side+"-Tone"], f[side+"-Part-Of-Speech"] = cmp.Or(beside(syllable).tone, "x"), cmp.Or(beside(word).tag, "x")
			f[side+"-Syllable-Phones"] = number(len(members(beside(syllable), syllable, phone)))
			f[side+"-Word-Syllables"] = number(len(members(beside(word), word, syllable)))
			f[side+"-Phrase-Syllables"] = number(len(members(beside(phrase), phrase, syllable)))
		}
		for level, name := range []string{"Phone-In-Syllable", "Syllable-In-Word", "Word-In-Phrase", "Phrase-In-Sentence"} {
			units := members(r, level+1, level)
			f[name+"-Forward"] = number(slices.Index(units, r.unit[level]) + 1)
			slices.Reverse(units)
			f[name+"-Backward"] = number(slices.Index(units, r.unit[level]) + 1)
		}
		all = append(all, f)
	}
	return all
}

var questionName = regexp.MustCompile(`^([A-Za-z-]+)(==|<=|:)([\w^@|-]+)$`)

// meaning returns the field that a question's name speaks of, and what it says of it.
func meaning(t *testing.T, l *Language, name string) (field string, holds func(value string) bool) {
	m := questionName.FindStringSubmatch(name)
	if m == nil {
		t.Fatalf("the name %q would need escapes in an exported voice", name)
	}
	values := strings.Split(m[3], "|")
	switch {
	case m[2] == "<=":
		limit, _ := strconv.Atoi(m[3])
		return m[1], func(value string) bool {
			n, err := strconv.Atoi(value)
			return err == nil && n <= limit
		}
	case m[2] == ":" && m[3] == "Pause":
		return m[1], label.IsPause
	case m[2] == ":":
		values = l.profile.Classes[m[3]]
	}
	return m[1], func(value string) bool { return slices.Contains(values, value) }
}

func TestEveryQuestionAsksWhatItsNameSays(t *testing.T) {
	for _, name := range profileNames {
		l, random := load(t, name, ""), rand.New(rand.NewPCG(2, 0))
		set := l.Questions()
		var contexts []string
		var fields []map[string]string
		for range 25 {
			s, choices := drawSentence(l, random)
			for _, one := range l.Labels(s, choices).Labels {
				contexts = append(contexts, one.Context)
			}
			if fields = append(fields, slowFields(l, s, choices)...); len(fields) != len(contexts) {
				t.Fatalf("%s has %d labels, not %d", name, len(contexts), len(fields))
			}
		}
		answers := make([]question.Answers, len(contexts))
		for i, context := range contexts {
			answers[i] = make(question.Answers, set.Words())
			if set.Answer(context, answers[i]); label.Phone(context) != fields[i]["C-Phone"] {
				t.Fatalf("the phone of %s is not %s", context, fields[i]["C-Phone"])
			}
		}
		affirmed := 0
		for j, q := range set.Questions() {
			field, holds := meaning(t, l, q.Name)
			for i, context := range contexts {
				if answers[i].Yes(j) != holds(fields[i][field]) {
					t.Fatalf("%s is %t of %s, whose value is %q", q.Name, answers[i].Yes(j), context, fields[i][field])
				}
			}
			if slices.ContainsFunc(answers, func(a question.Answers) bool { return a.Yes(j) }) {
				affirmed++
			}
		}
		if affirmed < set.Len()*3/4 {
			t.Errorf("the sentences of %s affirm only %d of %d questions", name, affirmed, set.Len())
		}
	}
}

func TestQuestionsComeFieldByFieldAndSuitAQuestionFile(t *testing.T) {
	for _, name := range []string{"thai", "mandarin"} {
		l := load(t, name, "")
		var fields []string
		var file strings.Builder
		for _, q := range l.Questions().Questions() {
			field, _ := meaning(t, l, q.Name)
			fields = append(fields, field)
			fmt.Fprintf(&file, "QS %q {%s}\n", q.Name, strings.Join(q.Patterns, ","))
		}
		if runs := slices.Compact(fields); len(runs) != 33 || len(fields) < 1000 || len(fields) > 1500 {
			t.Errorf("%s has %d questions, in the runs %v", name, len(fields), runs)
		}
		if parsed, err := question.Parse(name, file.String()); err != nil ||
			!slices.Equal(parsed.Encode(), l.Questions().Encode()) {
			t.Errorf("the questions of %s change in a file (%v)", name, err)
		}
	}
}

func TestOnlyTheTonePatternsRevealTones(t *testing.T) {
	l := load(t, "thai", "")
	system, random := l.Tones(), rand.New(rand.NewPCG(3, 0))
	if err := system.Validate(); err != nil {
		t.Fatal(err)
	}
	s, choices := drawSentence(l, random)
	toneless := func() (contexts []string) {
		fields := slowFields(l, s, choices)
		for i, one := range l.Labels(s, choices).Labels {
			context := one.Context
			if strings.Contains(context, strings.Trim(system.Syllable, "*")) != (fields[i]["Phone-In-Syllable-Forward"] == "1") {
				t.Errorf("%s is wrong about %s", system.Syllable, context)
			}
			for field, pattern := range map[string]string{"L-Tone": system.Previous, "C-Tone": system.Current,
				"R-Tone": system.Next} {
				before, after, found := strings.Cut(
					context,
					strings.Replace(strings.Trim(pattern, "*"), tone.Mark, fields[i][field], 1),
				)
				if context = before + "/" + after; !found {
					t.Errorf("%s does not find the tone %s in %s", pattern, fields[i][field], one.Context)
				}
			}
			contexts = append(contexts, context)
		}
		return contexts
	}
	before := toneless()
	for i, word := range s.Words {
		for j := range word.Pronunciations[choices[i].Pronunciation] {
			word.Pronunciations[choices[i].Pronunciation][j].Tone = system.Names[random.IntN(len(system.Names))]
		}
	}
	if !slices.Equal(before, toneless()) {
		t.Error("another field changes with the tones")
	}
}
