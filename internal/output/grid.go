package output

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/coordinator"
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

	axes []config.Axis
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
// changing fastest. A point's Use writes its voice.
func (s *Sweep) Span(base coordinator.Recipe, axes []config.Axis) error {
	s.Points, s.axes = []*Point{{Recipe: base}}, axes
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

	s.keepEffective()

	taken := map[string]bool{}
	for _, p := range s.Points {
		p.Name = unique(folderOf(report.ShortKeys(s.keys), p.values), taken)
		p.Use = func(result *coordinator.Result) error {
			result.Summary.Synthetic = s.Synthetic
			p.summary, p.trees = result.Summary, describeTrees(result)
			return Write(filepath.Join(s.Dir, p.Name), p.Name, result, &p.Recipe)
		}
	}
	return nil
}

// keepEffective keeps one of the points that differ only in settings without effect:
// that whose settings are the ones in effect, or else the first.
func (s *Sweep) keepEffective() {
	kept, places := []*Point{}, map[string]int{}
	for _, p := range s.Points {
		effective := p.Recipe.Effective()
		effect := fmt.Sprintf("%#v", effective)
		overruled := func(key config.Key) bool {
			i := slices.Index(s.keys, key.Name)
			return i >= 0 && config.Format(p.values[i]) != key.Default
		}
		if at, seen := places[effect]; !seen {
			places[effect], kept = len(kept), append(kept, p)
		} else if !slices.ContainsFunc(config.Keys(&effective), overruled) {
			kept[at] = p
		}
	}
	s.Points = kept
}

// Idle returns the keys that were to vary, but have no effect on any variant.
func (s *Sweep) Idle() (keys []string) {
	for i, axis := range s.axes {
		if len(axis.Values) > 1 && !slices.ContainsFunc(s.Points, func(p *Point) bool { return config.Format(p.values[i]) != config.Format(s.Points[0].values[i]) }) {
			keys = append(keys, axis.Key)
		}
	}
	return keys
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
