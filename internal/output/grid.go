package output

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/report"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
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

	keys     []string
	rankAs   string
	existing bool // it compares voices that exist
}

// Point is one recipe of a sweep. Its Name is that of its folder.
type Point struct {
	Name   string
	Recipe recipe.Recipe
	Input  *input.Input
	Voice  *model.Voice // nil unless it exists already
	Err    error        // why it failed

	values  []any // one for each key
	effect  string
	unused  recipe.UnusedKeys
	targets []input.Target

	// Save sets the rest.
	summary  result.Summary
	tops     []report.Tree
	clips    []report.Clip
	analysis feature.Config
	language store.Hash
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
	whole, err := r.Scan(ctx, sources, nil)
	if err != nil {
		return err
	}
	if s.rankAs = result.WithoutOffsets; whole.Adapt != nil {
		s.rankAs = result.AsAdapted
	}
	for _, p := range s.Points {
		if err := p.prepare(whole); err != nil {
			return err
		}
	}
	builtIn, _ := configs.Recipe(sources.Recipe)
	for i, axis := range axes {
		isFlag := func(text string) bool { return strings.HasPrefix(strings.ToLower(strings.TrimSpace(text)), axis.Key) }
		switch why := s.idleAxis(i); {
		case len(axis.Values) < 2 || why == "":
		case bytes.Equal(builtIn, settings.Text) && !slices.ContainsFunc(vary, isFlag): // the user cannot take it out
			r.Warn("an axis of the recipe is not varied, as " + why)
		default:
			return input.Badf("an axis of the sweep can change nothing: %s", why)
		}
	}
	s.warnOfIdleLimits(r)
	s.dropEquivalent()
	taken := map[string]bool{}
	for _, p := range s.Points {
		p.Name = unique(folderOf(report.ShortKeys(s.keys), p.values), taken)
	}
	return MakeFolder(s.Dir)
}

// prepare gives a point its part of the input. It returns only an error that stops the whole sweep.
func (p *Point) prepare(whole *input.Input) (err error) {
	if p.Err = input.Bad(p.Recipe.Validate()); p.Err == nil {
		p.Input, p.Err = whole.WithRecipe(p.Recipe)
	}
	use := cmp.Or(p.Input, whole).Use()
	p.effect, p.unused = p.Recipe.Effect(use), p.Recipe.Unused(use)
	if p.Err == nil {
		p.targets, err = p.Input.Targets()
	}
	return err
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
	return nil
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
