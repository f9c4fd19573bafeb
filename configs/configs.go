// Package configs holds the recipes that are built into the binary.
package configs

import (
	"embed"
	"strings"
)

//go:embed recipes/*.yaml
var files embed.FS

// Recipe returns the YAML of the built-in recipe of that name, if there is one.
func Recipe(name string) (text []byte, found bool) {
	text, err := files.ReadFile("recipes/" + name + ".yaml")
	return text, err == nil
}

// RecipeNames lists the built-in recipes.
func RecipeNames() (names []string) {
	entries, _ := files.ReadDir("recipes") // the build checks that it is there
	for _, entry := range entries {
		names = append(names, strings.TrimSuffix(entry.Name(), ".yaml"))
	}
	return names
}
