package output

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/report"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/store"
)

// Err reports each distinct error once. It wraps input.ErrBad only if bad input stopped every variant.
func (s *Sweep) Err() error {
	var messages []string
	var failed, badInput int
	names := map[string][]string{} // of the points, by their message
	for _, v := range s.Points {
		if v.Err == nil {
			continue
		}
		failed++
		if errors.Is(v.Err, input.ErrBad) {
			badInput++
		}
		message := v.Err.Error()
		if names[message] == nil {
			messages = append(messages, message)
		}
		names[message] = append(names[message], v.Name)
	}
	if failed == 0 {
		return nil
	}
	text := fmt.Sprintf("%d of %d variants failed", failed, len(s.Points))
	if s.existing {
		text = fmt.Sprintf("%d of %d voices could not be scored", failed, len(s.Points))
	}
	for _, message := range messages {
		text += "\n" + names[message][0]
		if others := len(names[message]) - 1; others > 0 {
			text += fmt.Sprintf(" and %d more", others)
		}
		text += ": " + message
	}
	if badInput == len(s.Points) {
		return input.Bad(errors.New(text))
	}
	return errors.New(text)
}

// Save keeps what the report shows of a point's voice, and writes that unless it existed.
func (s *Sweep) Save(p *Point, made *result.Training) error {
	made.Summary.Synthetic = s.Synthetic
	p.summary, p.analysis = made.Summary, made.Voice.Analysis
	if l := made.Voice.Language; l != nil && s.existing {
		p.language = store.Sum(l.Encode())
	}
	if s.Dir != "" {
		p.tops, p.clips = describeTrees(made), describeClips(made)
	}
	if s.existing {
		return nil
	}
	return Write(filepath.Join(s.Dir, p.Name), p.Name, made, &p.Recipe)
}

// Write ranks a sweep that has run, and writes its own files if it has a folder.
func (s *Sweep) Write(warn func(string)) (*Ranking, error) {
	ranking := s.rank(warn)
	if s.Dir == "" {
		return ranking, nil
	}
	if others := s.countStaleVoices(); others > 0 && !s.existing {
		warn(fmt.Sprintf("%s also holds the folders of %d variants that this sweep did not make; "+
			"delete them if they are not needed", s.Dir, others))
	}
	page := report.Sweep{
		Title: Title(s.Dir), Ranking: ranking.Ranking, Tops: map[string][]report.Tree{}, Clips: map[string][]report.Clip{},
	}
	for _, p := range s.Points {
		page.Tops[p.Name], page.Clips[p.Name] = p.tops, p.clips
		if p.Name == ranking.Variants[0].Folder && !s.existing {
			varies := func(key config.Key) bool { return slices.Contains(s.keys, key.Name) }
			page.Recipe = slices.DeleteFunc(config.Keys(&p.Recipe), varies)
		}
	}
	return ranking, writeAll(s.Dir,
		summaryFile(ranking),
		file{ResultsFile, func() ([]byte, error) { return page.CSV(), nil }},
		file{ReportFile, page.HTML},
	)
}

// AdaptedTo returns the folder of the voice by which a variant was scored on a test speaker.
// It is empty if the variant was not adapted.
func (s *Sweep) AdaptedTo(variant, testSpeaker string) string {
	p := s.Points[slices.IndexFunc(s.Points, func(p *Point) bool { return p.Name == variant })]
	at := slices.IndexFunc(p.targets, func(t input.Target) bool { return t.TestSpeaker == testSpeaker })
	if at < 0 {
		return ""
	}
	return filepath.Join(s.Dir, p.Name, p.summary.Adapted[at].Folder)
}
