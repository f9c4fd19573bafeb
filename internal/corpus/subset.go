package corpus

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Select keeps the utterances that meet every condition.
//
// A condition is "key=value" or "key!=value". The key is "speaker" or an
// attribute; an utterance's own attribute hides its speaker's. In the value,
// * stands for any text, ? for one character, and | separates alternatives.
// Case matters only in speakers' names. After an error, c is unchanged.
func (c *Corpus) Select(conditions []string) error {
	speakers := c.Speakers
	for _, text := range conditions {
		key, accepts, err := parseCondition(text)
		if err != nil {
			return err
		}
		if keys := attributeKeys(c.Speakers); !keys[key] {
			return fmt.Errorf("cannot select %q: the corpus has no attribute %q, only %s; "+
				"add a column to speakers.tsv or the manifest", text, key, quoteSet(keys))
		}
		var kept []Speaker
		values := map[string]bool{}
		for _, s := range speakers {
			s.Utterances = slices.DeleteFunc(slices.Clone(s.Utterances), func(u Utterance) bool {
				value := cmp.Or(u.Attributes[key], s.Attributes[key])
				if key == "speaker" {
					value = s.Name
				}
				values[value] = true
				return !accepts(value)
			})
			if len(s.Utterances) > 0 {
				kept = append(kept, s)
			}
		}
		if len(kept) == 0 {
			return fmt.Errorf("selecting %q leaves no utterance; the values of %s to choose from are %s",
				text, key, quoteSet(values))
		}
		speakers = kept
	}
	c.Speakers = speakers
	return nil
}

func parseCondition(text string) (key string, accepts func(value string) bool, err error) {
	key, value, ok := strings.Cut(norm.NFC.String(text), "=")
	key, negated := strings.CutSuffix(key, "!")
	key = strings.ToLower(strings.TrimSpace(key))
	alternatives := strings.Split(value, "|")
	for i := range alternatives {
		alternatives[i] = maskExpression(strings.TrimSpace(alternatives[i]))
	}
	flags := "(?si)"
	if key == "speaker" {
		flags = "(?s)"
	}
	pattern, err := regexp.Compile(flags + "^(?:" + strings.Join(alternatives, "|") + ")$")
	if !ok || key == "" || err != nil {
		return "", nil, fmt.Errorf("cannot select %q: write key=value or key!=value, such as gender=female", text)
	}
	return key, func(value string) bool { return pattern.MatchString(value) != negated }, nil
}

func attributeKeys(speakers []Speaker) map[string]bool {
	keys := map[string]bool{"speaker": true}
	for _, s := range speakers {
		for key := range s.Attributes {
			keys[key] = true
		}
		for _, u := range s.Utterances {
			for key := range u.Attributes {
				keys[key] = true
			}
		}
	}
	return keys
}

// quoteSet lists the first members of a set, for a message.
func quoteSet(set map[string]bool) string {
	const maxShown = 12
	var quoted []string
	for _, name := range slices.Sorted(maps.Keys(set))[:min(len(set), maxShown)] {
		quoted = append(quoted, strconv.Quote(name))
	}
	if len(set) > maxShown {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(set)-maxShown))
	}
	return strings.Join(quoted, ", ")
}

// PreferFeatures takes the features in place of the audio, for each utterance that has both.
func (c *Corpus) PreferFeatures() {
	c.Speakers = slices.Clone(c.Speakers)
	for i := range c.Speakers {
		utterances := slices.Clone(c.Speakers[i].Utterances)
		for j := range utterances {
			if u, f := &utterances[j], utterances[j].features; f != nil {
				u.Audio, u.LogF0, u.Aperiodicity = f.Audio, f.LogF0, f.Aperiodicity
				u.AudioStamp, u.LogF0Stamp, u.AperiodicityStamp = f.AudioStamp, f.LogF0Stamp, f.AperiodicityStamp
			}
		}
		c.Speakers[i].Utterances = utterances
	}
}

// Limit keeps at most n utterances: the first of each speaker, in shares as
// equal as the speakers' sizes allow. With n of 0 it keeps all.
func (c *Corpus) Limit(n int) {
	if n <= 0 {
		return
	}
	shares := make([]int, len(c.Speakers))
	open := make([]int, len(c.Speakers)) // speakers that have more to give
	for i := range open {
		open[i] = i
	}
	for n > 0 && len(open) > 0 {
		// A last, short round strides over the speakers, since names often sort by gender.
		round := min(n, len(open))
		for i := range round {
			shares[open[i*len(open)/round]]++
		}
		n -= round
		open = slices.DeleteFunc(open, func(i int) bool { return shares[i] >= len(c.Speakers[i].Utterances) })
	}
	var kept []Speaker
	for i, s := range c.Speakers {
		s.Utterances = s.Utterances[:min(shares[i], len(s.Utterances))]
		if len(s.Utterances) > 0 {
			kept = append(kept, s)
		}
	}
	c.Speakers = kept
}
