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

// Save writes the voice of a point.
func (s *Sweep) Save(p *Point, made *result.Training) error {
	made.Summary.Synthetic = s.Synthetic
	p.summary = made.Summary
	p.tops = describeTrees(made)
	return Write(filepath.Join(s.Dir, p.Name), p.Name, made, &p.Recipe)
}

// Write ranks a sweep that has run, and writes its own files.
func (s *Sweep) Write(warn func(string)) (*Ranking, error) {
	if others := s.countStaleVoices(); others > 0 {
		warn(fmt.Sprintf("%s also holds the folders of %d variants that this sweep did not make; "+
			"delete them if they are not needed", s.Dir, others))
	}
	ranking := s.rank()
	page := report.Sweep{Title: Title(s.Dir), Ranking: ranking.Ranking, Tops: map[string][]report.Tree{}}
	for _, p := range s.Points {
		page.Tops[p.Name] = p.tops
		if p.Name == ranking.Variants[0].Folder {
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
