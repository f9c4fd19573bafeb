package configs

import (
	"reflect"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/text/language"
)

func TestEveryRecipeLoadsAndChangesSomething(t *testing.T) {
	if !slices.Contains(RecipeNames(), "pooled") {
		t.Fatalf("the recipes are %v", RecipeNames())
	}
	for _, name := range RecipeNames() {
		text, _ := Recipe(name)
		settings := recipe.Default()
		axes, err := config.LoadGrid(&settings, config.Sources{File: name, Text: text})
		if err == nil {
			err = settings.Validate()
		}
		if err != nil || len(axes) == 0 && reflect.DeepEqual(settings, recipe.Default()) {
			t.Errorf("%s gives %v, and %+v", name, err, settings)
		}
	}
}

func TestOnlyNamesAreRecipes(t *testing.T) {
	for _, name := range []string{"", "absent", "pooled.yaml", "../recipes/pooled"} {
		if _, found := Recipe(name); found {
			t.Errorf("%q is found", name)
		}
	}
}

func TestEveryLanguageLoadsUnderItsOwnName(t *testing.T) {
	if !slices.Contains(LanguageNames(), "thai") {
		t.Fatalf("the languages are %v", LanguageNames())
	}
	for _, name := range LanguageNames() {
		text, _ := Language(name)
		l, _, err := language.New(language.Source{File: name, Text: string(text)}, language.Source{})
		if err != nil || l.Name() != name {
			t.Errorf("%s gives %v, or another name", name, err)
		}
	}
	for _, name := range []string{"", "pooled", "thai.yaml", "../recipes/pooled"} {
		if _, found := Language(name); found {
			t.Errorf("%q is found", name)
		}
	}
}
