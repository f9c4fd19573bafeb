// Package configs holds the recipes and language profiles that are built into the binary.
package configs

import (
	"embed"
	"strings"
)

//go:embed recipes/*.yaml languages/*.yaml
var files embed.FS

// Recipe returns the YAML of the built-in recipe of that name, if there is one.
func Recipe(name string) (text []byte, found bool) { return read("recipes", name) }

// RecipeNames lists the built-in recipes.
func RecipeNames() []string { return list("recipes") }

// Language returns the YAML of the built-in language profile of that name, if there is one.
func Language(name string) (text []byte, found bool) { return read("languages", name) }

// LanguageNames lists the built-in language profiles.
func LanguageNames() []string { return list("languages") }

func read(folder, name string) (text []byte, found bool) {
	text, err := files.ReadFile(folder + "/" + name + ".yaml")
	return text, err == nil
}

func list(folder string) (names []string) {
	entries, _ := files.ReadDir(folder) // the build checks that it is there
	for _, entry := range entries {
		names = append(names, strings.TrimSuffix(entry.Name(), ".yaml"))
	}
	return names
}
