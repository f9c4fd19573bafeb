package corpus

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tutti-speech/tutti/internal/textfile"
)

// NameSpeakers takes each utterance's speaker from the name of its recording.
//
// The pattern is a mask as in HTS, such as cmu_us_arctic_%%%_*: each % is a character
// of the speaker, ? is any other, and * any text. {speaker} stands for a name of any
// length. A pattern with a slash is matched against the whole path. An extension is
// ignored, and an empty pattern changes nothing. After an error, c is unchanged.
func (c *Corpus) NameSpeakers(pattern string) error {
	if pattern == "" {
		return nil
	}
	mask := norm.NFC.String(pattern)
	if stem, kind := classify(mask); kind != unrelated {
		mask = stem
	}
	mask = strings.TrimSuffix(mask, ".*")
	matcher, err := compileMask(mask)
	if err == nil {
		captures := strings.NewReplacer(`%`, `([^/])`, `\{speaker\}`, `([^/]+?)`)
		matcher, err = regexp.Compile(captures.Replace(matcher.String()))
	}
	if err != nil || matcher.NumSubexp() == 0 {
		return fmt.Errorf("%q does not say where the speaker is; "+
			"write {speaker} there, or a %% for each character, as in cmu_us_arctic_%%%%%%_*", pattern)
	}
	bySpeaker := map[string][]Utterance{}
	for _, speaker := range c.Speakers {
		for _, u := range speaker.Utterances {
			name, _ := classify("/" + filepath.ToSlash(u.Audio))
			if !strings.Contains(mask, "/") {
				name = path.Base(name)
			}
			parts := matcher.FindStringSubmatch(name)
			if parts == nil {
				return fmt.Errorf("%q does not match %s; correct the pattern, or rename the file", pattern, u.Audio)
			}
			name = strings.Join(parts[1:], "")
			bySpeaker[name] = append(bySpeaker[name], u)
		}
	}
	c.setSpeakers(bySpeaker)
	return nil
}

func (c *Corpus) setSpeakers(bySpeaker map[string][]Utterance) {
	// A row that matches no speaker exactly may match one after normalisation.
	unmatched := map[string]map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(c.attributes)) {
		if bySpeaker[name] == nil {
			unmatched[normalizeName(name)] = c.attributes[name]
		}
	}
	c.Speakers = nil
	for _, name := range slices.Sorted(maps.Keys(bySpeaker)) {
		utterances := bySpeaker[name]
		slices.SortFunc(utterances, func(a, b Utterance) int { return cmp.Compare(a.Audio, b.Audio) })
		described, ok := c.attributes[name]
		if !ok {
			described = unmatched[normalizeName(name)]
		}
		c.Speakers = append(c.Speakers, Speaker{name, described, utterances})
	}
}

// demoSpeakers returns the speaker of each stem, if the files are laid out and named
// as in HTS's demos: raw/DATASET_SPEAKER_ID.raw. It cannot merge two speakers, since
// it drops only the last part of a name and the first parts that all share.
func demoSpeakers(groups []*group) map[string]string {
	inDemoFolder := func(f *file) bool { return f.within("raw") || f.within("cmp") }
	speakers, shared := map[string]string{}, ""
	for _, g := range groups {
		if len(g.speakerPath) > 0 {
			continue
		}
		end := strings.LastIndexByte(g.stem, '_')
		if end < 1 || g.annotation == nil || !g.annotation.within("full") || !slices.ContainsFunc(g.files, inDemoFolder) {
			return nil
		}
		if len(speakers) == 0 {
			shared = g.stem
		}
		speakers[g.stem] = g.stem[:end]
		for !strings.HasPrefix(g.stem[:end-1], shared) {
			shared = shared[:strings.LastIndexByte(shared[:len(shared)-1], '_')+1]
		}
	}
	distinct := map[string]bool{}
	for stem, speaker := range speakers {
		speakers[stem] = speaker[len(shared):]
		distinct[speaker] = true
	}
	if 2*len(distinct) > len(speakers) { // the names count utterances, not speakers
		return nil
	}
	return speakers
}

func speakerOf(folder string) string { return norm.NFC.String(filepath.Base(absolute(folder))) }

// normalizeName drops case, trailing punctuation and leading zeros, which a
// spreadsheet loses when it reads "03" as a number.
func normalizeName(speaker string) string {
	return strings.TrimLeft(strings.TrimRight(strings.ToLower(norm.NFKC.String(speaker)), ".,;"), "0")
}

// speakerAttributes reads the table of speakers in root, if there is one.
func speakerAttributes(files fileSystem, root string) (map[string]map[string]string, error) {
	for _, name := range []string{
		"speakers.tsv", "speakers.csv", "SPEAKERS.TSV", "SPEAKERS.CSV", "Speakers.tsv", "Speakers.csv",
	} {
		file := join(root, name)
		text, err := files.text(file)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil {
			return nil, err
		}
		_, rows, err := parseTable(file, text, "speaker")
		if err != nil {
			return nil, err
		}
		attributes := map[string]map[string]string{}
		for _, r := range rows {
			speaker := r.take("speaker")
			if speaker == "" {
				return nil, textfile.Errorf(file, r.line, "names no speaker; fill in the cell or remove the row")
			}
			if earlier, ok := attributes[speaker]; ok && !maps.Equal(earlier, r.cells) {
				return nil, textfile.Errorf(file, r.line,
					"describes speaker %q a second time; keep one row for each speaker", speaker)
			}
			attributes[speaker] = r.cells
		}
		return attributes, nil
	}
	return nil, nil
}
