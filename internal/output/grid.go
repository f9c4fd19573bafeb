package output

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/report"
)

const (
	mostPoints    = 10000
	longestFolder = 200 // bytes
)

// Sweep is a grid of recipes, and what became of each.
type Sweep struct {
	Dir       string
	RankBy    string // a measure's key
	Synthetic bool
	Points    []*Point
	Cost      coordinator.Cost

	keys []string
}

// Point is one recipe of a sweep. Its Name is that of its folder.
type Point struct {
	coordinator.Variant
	Recipe coordinator.Recipe

	values  []any // one for each key
	summary coordinator.Summary
	trees   []report.Tree
}

// Span makes a point for each combination of the axes' values, the last axis
// changing fastest. Of those that differ only in settings without effect, it keeps
// the first. A point's Use writes its voice.
func (s *Sweep) Span(base coordinator.Recipe, axes []config.Axis) error {
	s.Points = []*Point{{Recipe: base}}
	for _, axis := range axes {
		if len(s.Points)*len(axis.Values) > mostPoints {
			return fmt.Errorf("the sweep has over %d variants; vary fewer settings at a time", mostPoints)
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
		s.Points, s.keys = points, append(s.keys, axis.Key)
	}

	seen := map[string]bool{}
	s.Points = slices.DeleteFunc(s.Points, func(p *Point) bool {
		effect := fmt.Sprintf("%#v", p.Recipe.Effective())
		repeated := seen[effect]
		seen[effect] = true
		return repeated
	})

	taken := map[string]bool{}
	for _, p := range s.Points {
		p.Name = unique(folderOf(shortKeys(s.keys), p.values), taken)
		p.Use = func(result *coordinator.Result) error {
			result.Summary.Synthetic = s.Synthetic
			p.summary, p.trees = result.Summary, describeTrees(result)
			return Write(filepath.Join(s.Dir, p.Name), p.Name, result, &p.Recipe)
		}
	}
	return nil
}

// Strays counts the voices in the sweep's folder that are left from earlier sweeps.
func (s *Sweep) Strays() (count int) {
	own := map[string]bool{}
	for _, p := range s.Points {
		own[p.Name] = p.Err == nil
	}
	entries, _ := os.ReadDir(s.Dir) // writing into it will say what is wrong
	for _, entry := range entries {
		if _, err := os.Stat(filepath.Join(s.Dir, entry.Name(), ModelFile)); err == nil && !own[entry.Name()] {
			count++
		}
	}
	return count
}

// shortKeys leaves out the sections of the keys that no other key ends like.
func shortKeys(keys []string) (short []string) {
	for i, key := range keys {
		last := key[strings.LastIndex(key, ".")+1:]
		if slices.ContainsFunc(slices.Delete(slices.Clone(keys), i, i+1), func(other string) bool { return strings.HasSuffix("."+other, "."+last) }) {
			last = key
		}
		short = append(short, last)
	}
	return short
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
		return strings.ToValidUTF8(name[:min(len(name), longestFolder)], "")
	}
	return "voice"
}

// unique numbers a name that is taken, even in another case.
func unique(base string, taken map[string]bool) string {
	name := base
	for n := 2; taken[strings.ToLower(name)]; n++ {
		name = fmt.Sprintf("%s-%d", base, n)
	}
	taken[strings.ToLower(name)] = true
	return name
}
