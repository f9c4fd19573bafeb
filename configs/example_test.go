package configs_test

import (
	"fmt"
	"strings"

	"github.com/tutti-speech/tutti/configs"
)

// A built-in profile is the usual start for one of your own.
func ExampleLanguage() {
	profile, _ := configs.Language("thai")
	for line := range strings.Lines(string(profile)) {
		if strings.HasPrefix(line, "name:") {
			fmt.Print(line)
		}
	}
	// Output: name: thai
}

func ExampleRecipe() {
	_, found := configs.Recipe("tree-structures")
	fmt.Println(found)
	// Output: true
}
