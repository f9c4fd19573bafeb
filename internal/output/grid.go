package output

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/report"
	"github.com/tutti-speech/tutti/internal/result"
)

const (
	maxPoints     = 10000
	maxFolderName = 200 // bytes
)

// Sweep is a grid of recipes, and what became of each.
type Sweep struct {
	Dir       string
	RankBy    string // a measure's key
	Synthetic bool
	Points    []*Point
	Cost      result.Cost

	keys []string
}

// Point is one recipe of a sweep. Its Name is that of its folder.
type Point struct {
	Name   string
	Recipe recipe.Recipe
	Input  *input.Input
	Err    error // why it failed

	values  []any // one for each key
	summary result.Summary
	tops    []report.Tree
}

// DefaultRank is the measure that orders a sweep by default.
const DefaultRank = "warped_f0_rmse_cents"

// Plan reads the recipe and the corpora, makes the points, and makes the folder.
func (s *Sweep) Plan(ctx context.Context, r *input.Reader, sources input.Sources, vary []string) error {
	if sources.Test == "" {
		return input.Badf("a sweep needs --test, to rank its variants")
	}
	if sources.Recipe == "" && len(vary) == 0 {
		return input.Badf("nothing varies; name a recipe such as tree-structures, or give --vary")
	}
	settings, err := r.Settings(ctx, sources)
	if err != nil {
		return err
	}
	settings.Vary = vary
	base := recipe.Default()
	axes, err := config.LoadGrid(&base, settings)
	if err == nil {
		err = s.expandGrid(base, axes)
	}
	if err != nil {
		return input.Bad(err)
	}
	for i, axis := range axes {
		varies := func(p *Point) bool { return config.Format(p.values[i]) != config.Format(s.Points[0].values[i]) }
		if len(axis.Values) > 1 && !slices.ContainsFunc(s.Points, varies) {
			r.Warn(axis.Key + " has no effect with this backend and stress, so it is not varied")
		}
	}
	whole, err := r.Scan(ctx, sources, nil)
	if err != nil {
		return err
	}
	for _, p := range s.Points {
		p.Err = input.Bad(p.Recipe.Validate())
		if p.Err == nil {
			p.Input, p.Err = whole.WithRecipe(p.Recipe)
		}
	}
	return MakeFolder(s.Dir)
}

// Recipes lists those of all points.
func (s *Sweep) Recipes() (recipes []recipe.Recipe) {
	for _, p := range s.Points {
		recipes = append(recipes, p.Recipe)
	}
	return recipes
}

// expandGrid makes a point for each combination of the axes' values, the last axis changing fastest.
func (s *Sweep) expandGrid(base recipe.Recipe, axes []config.Axis) error {
	s.Points = []*Point{{Recipe: base}}
	for _, axis := range axes {
		if len(s.Points)*len(axis.Values) > maxPoints {
			return fmt.Errorf("the sweep has over %d variants; vary fewer settings at a time", maxPoints)
		}
		var points []*Point
		for _, earlier := range s.Points {
			for _, value := range axis.Values {
				p := &Point{Recipe: earlier.Recipe, values: append(slices.Clip(earlier.values), value)}
				if err := config.Set(&p.Recipe, axis.Key, value); err != nil {
					return err
				}
				points = append(points, p)
			}
		}
		s.Points = points
		s.keys = append(s.keys, axis.Key)
	}

	s.dropEquivalent()

	taken := map[string]bool{}
	for _, p := range s.Points {
		p.Name = unique(folderOf(report.ShortKeys(s.keys), p.values), taken)
	}
	return nil
}

// dropEquivalent keeps just one of the points that differ only in settings without effect.
// It prefers the one whose values are those in effect, and otherwise keeps the first.
func (s *Sweep) dropEquivalent() {
	var kept []*Point
	places := map[string]int{} // in kept, by the effective recipe
	for _, p := range s.Points {
		effective := p.Recipe.Effective()
		effect := fmt.Sprintf("%#v", effective)
		overruled := func(key config.Key) bool {
			i := slices.Index(s.keys, key.Name)
			return i >= 0 && config.Format(p.values[i]) != key.Default
		}
		if at, seen := places[effect]; !seen {
			places[effect] = len(kept)
			kept = append(kept, p)
		} else if !slices.ContainsFunc(config.Keys(&effective), overruled) {
			kept[at] = p
		}
	}
	s.Points = kept
}

// countStaleVoices counts the voices in the sweep's folder that are left from earlier sweeps.
func (s *Sweep) countStaleVoices() (count int) {
	own := map[string]bool{}
	for _, p := range s.Points {
		own[p.Name] = p.Err == nil
	}
	entries, _ := os.ReadDir(s.Dir) // writing into the folder will report the error
	for _, entry := range entries {
		if _, err := os.Stat(filepath.Join(s.Dir, entry.Name(), model.File)); err == nil && !own[entry.Name()] {
			count++
		}
	}
	return count
}

// folderOf spells out settings in characters that need no quoting in a shell or a URL.
func folderOf(keys []string, values []any) string {
	parts := make([]string, len(keys))
	for i, key := range keys {
		parts[i] = key + "=" + strings.Map(func(r rune) rune {
			if unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) || strings.ContainsRune(".-=", r) {
				return r
			}
			return '_'
		}, config.Format(values[i]))
	}
	if name := strings.Join(parts, ","); name != "" {
		return strings.ToValidUTF8(name[:min(len(name), maxFolderName)], "")
	}
	return "voice"
}

// unique adds a number to a name that is already taken, ignoring case.
func unique(base string, taken map[string]bool) string {
	name := base
	for n := 2; taken[strings.ToLower(name)]; n++ {
		name = fmt.Sprintf("%s-%d", base, n)
	}
	taken[strings.ToLower(name)] = true
	return name
}
