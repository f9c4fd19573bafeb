package configs

import (
	"reflect"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/config"
)

func TestEveryRecipeLoadsAndChangesSomething(t *testing.T) {
	if !slices.Contains(RecipeNames(), "pooled") {
		t.Fatalf("the recipes are %v", RecipeNames())
	}
	for _, name := range RecipeNames() {
		text, _ := Recipe(name)
		recipe := coordinator.DefaultRecipe()
		err := config.Load(&recipe, config.Sources{File: name, Text: text})
		if err == nil {
			err = recipe.Validate()
		}
		if err != nil || reflect.DeepEqual(recipe, coordinator.DefaultRecipe()) {
			t.Errorf("%s gives %v, and %+v", name, err, recipe)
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
