package output

import (
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/recipe"
)

// idleAxis returns why the key at an index changes nothing in any variant, or "" if it may.
func (s *Sweep) idleAxis(axis int) string {
	effects := map[string]string{} // by the values of the other keys
	for _, p := range s.Points {
		others := fmt.Sprintf("%#v", slices.Delete(slices.Clone(p.values), axis, axis+1))
		if effect, seen := effects[others]; seen && effect != p.effect {
			return ""
		}
		effects[others] = p.effect
	}
	key := s.keys[axis]
	for _, unused := range s.Points[0].unused {
		if unused.Covers(key) {
			return key + " has no effect " + unused.Reason
		}
	}
	return key + " has no effect, as its values come to the same under the other settings; vary others, or leave it out"
}

// dropEquivalent keeps just one of the points that differ only in settings without effect.
// It prefers the one in which those have their defaults, and otherwise keeps the first.
func (s *Sweep) dropEquivalent() {
	var kept []*Point
	places := map[string]int{} // in kept, by effect
	defaults := config.Keys(new(recipe.Default()))
	for _, p := range s.Points {
		setInVain := func(key config.Key) bool {
			i := slices.Index(s.keys, key.Name)
			return i >= 0 && config.Format(p.values[i]) != key.Default && p.unused.Cover(key.Name)
		}
		if at, seen := places[p.effect]; !seen {
			places[p.effect] = len(kept)
			kept = append(kept, p)
		} else if !slices.ContainsFunc(defaults, setInVain) {
			kept[at] = p
		}
	}
	s.Points = kept
}

// warnOfIdleLimits names the varied sizes that a corpus does not reach. They
// are no error, since the same command is to serve as the corpus grows.
func (s *Sweep) warnOfIdleLimits(r *input.Reader) {
	warned := map[string]bool{}
	check := func(key string, limit, size int) {
		text := fmt.Sprintf("%s=%d leaves nothing out of %s", key, limit, plural.Of(size, "utterance"))
		if slices.Contains(s.keys, key) && size < limit && !warned[text] {
			warned[text] = true
			r.Warn(text)
		}
	}
	for _, p := range s.Points {
		if p.Err != nil {
			continue
		}
		size, longest := 0, 0
		for _, speaker := range p.Input.Corpus.Speakers {
			size += len(speaker.Utterances)
		}
		for _, target := range p.targets {
			longest = max(longest, len(target.Input.Corpus.Speakers[0].Utterances))
		}
		check("corpus.limit", p.Recipe.Corpus.Limit, size)
		check("adapt.limit", p.Recipe.Adapt.Limit, longest)
	}
}
