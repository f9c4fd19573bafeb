package gp

import (
	"math/bits"
	"regexp"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/text/question"
)

// Openers holds the questions that are true of a syllable's first phone, and in
// a word's first syllable. One that is missing is -1.
type Openers struct {
	Syllable int `json:"syllable"`
	Word     int `json:"word"`
}

// FindOpeners looks the two questions up by their names in tutti's
// languages, the HTS demos and Merlin.
func FindOpeners(set *question.Set) Openers {
	find := func(names ...string) int {
		return slices.IndexFunc(set.Questions(), func(q question.Question) bool { return slices.Contains(names, q.Name) })
	}
	return Openers{
		Syllable: find("Phone-In-Syllable-Forward==1", "Seg_Fw==1"),
		Word:     find("Syllable-In-Word-Forward==1", "Pos_C-Syl_in_C-Word(Fw)==1"),
	}
}

// maxFields bounds a kernel's parameters. Further fields join the last.
const maxFields = 128

var patternValue = regexp.MustCompile(`[\pL\pN?]+:?`)

// FindFields numbers, for each question, the field of the label that it asks
// about. Patterns ask about one field if they are alike but for their values, as
// */Ct:1/* and */Ct:4/* are. A barred question has -1.
func FindFields(set *question.Set, barred []int32) []int {
	fieldOf, numbers := make([]int, set.Len()), map[string]int{}
	for _, q := range barred {
		fieldOf[q] = -1
	}
	for q, asked := range set.Questions() {
		if fieldOf[q] < 0 {
			continue
		}
		shape := patternValue.ReplaceAllStringFunc(asked.Patterns[0], func(word string) string {
			if strings.HasSuffix(word, ":") {
				return word
			}
			return ""
		})
		if _, known := numbers[shape]; !known {
			numbers[shape] = min(len(numbers), maxFields-1)
		}
		fieldOf[q] = numbers[shape]
	}
	return fieldOf
}

// fieldMask selects the questions of one field within one word of answers.
type fieldMask struct {
	field, word int
	mask        uint64
}

func (p fieldMask) distance(a, b uint64) float64 { return float64(bits.OnesCount64((a ^ b) & p.mask)) }

// fieldMasks also returns how many answers of each field differ between two of the
// script's phones, on average. It drops constant fields.
func fieldMasks(fieldOf []int, s *Script) (masks []fieldMask, spreads []float64) {
	numbers := map[int]int{}
	for q, field := range fieldOf[:min(len(fieldOf), 64*s.words)] {
		yes := 0
		for phone := 0; phone < s.Phones() && field >= 0; phone++ {
			if s.answersOf(int32(phone)).Yes(q) {
				yes++
			}
		}
		if yes == 0 || yes == s.Phones() {
			continue
		}
		if _, known := numbers[field]; !known {
			numbers[field] = len(spreads)
			spreads = append(spreads, 0)
		}
		field = numbers[field]
		share := float64(yes) / float64(s.Phones())
		spreads[field] += 2 * share * (1 - share)
		at := slices.IndexFunc(masks, func(p fieldMask) bool { return p.field == field && p.word == q/64 })
		if at < 0 {
			at = len(masks)
			masks = append(masks, fieldMask{field: field, word: q / 64})
		}
		masks[at].mask |= 1 << (q % 64)
	}
	return masks, spreads
}
