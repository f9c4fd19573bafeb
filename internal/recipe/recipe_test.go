package recipe

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/config"
)

var update = flag.Bool("update", false, "rewrite the table in docs/recipe.md")

func TestReferenceListsEverySetting(t *testing.T) {
	const path, header = "../../docs/recipe.md", "| Key | Default | Meaning |\n|---|---|---|\n"
	recipe, table := Default(), header
	for _, key := range config.Keys(&recipe) {
		if len(key.OneOf) > 0 {
			key.Doc += " One of `" + strings.Join(key.OneOf, "`, `") + "`."
		}
		table += fmt.Sprintf("| `%s` | %s | %s |\n", key.Name, key.Default, key.Doc)
	}
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	prose, _, _ := strings.Cut(string(page), header)
	if *update {
		if err := os.WriteFile(path, []byte(prose+table), 0o666); err != nil {
			t.Fatal(err)
		}
	} else if string(page) != prose+table {
		t.Error("docs/recipe.md is out of date; run go test ./internal/recipe -run Reference -update")
	}
}

func TestAnalysisFollowsTheRate(t *testing.T) {
	for rate, want := range map[int]struct {
		alpha        float64
		shift, order int
	}{16000: {0.42, 80, 24}, 22050: {0.45, 110, 30}, 24000: {0.46, 120, 30}, 48000: {0.55, 240, 34}} {
		recipe := Default()
		recipe.Analysis.SampleRate = rate
		if got := recipe.Features(); got.Alpha != want.alpha || got.FrameShift != want.shift || got.Order != want.order ||
			recipe.Validate() != nil {
			t.Errorf("%d Hz gives %+v", rate, got)
		}
	}
}
