package hts

import (
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// phoneModel is a named choice of one leaf from each bank.
type phoneModel struct {
	name   string
	leaves []int
}

// modelsOf returns a model for each of the sorted contexts. HHEd refuses to give
// a new context a density that no model uses, so placeholder models follow, which
// use the leaves that the contexts miss.
func modelsOf(v *model.Voice, contexts []string) []phoneModel {
	banks := v.Model.Banks
	used := make([][]bool, len(banks))
	for b := range banks {
		used[b] = make([]bool, v.Model.Leaves(b))
	}
	var models []phoneModel
	add := func(name string, choose func(bank int) int) {
		m := phoneModel{name, make([]int, len(banks))}
		for b := range banks {
			m.leaves[b] = choose(b)
			used[b][m.leaves[b]] = true
		}
		models = append(models, m)
	}

	answers := make(question.Answers, v.Questions.Words())
	for _, context := range contexts {
		v.Questions.Answer(context, answers)
		add(context, func(b int) int { return banks[b].Tree.Leaf(answers) })
	}
	for n := 1; slices.ContainsFunc(used, func(c []bool) bool { return slices.Contains(c, false) }); n++ {
		name := fmt.Sprint("placeholder", n)
		if _, taken := slices.BinarySearch(contexts, name); !taken {
			add(name, func(b int) int { return max(0, slices.Index(used[b], false)) })
		}
	}
	return models
}
