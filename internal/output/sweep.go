package output

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/report"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
)

// Err reports each distinct fault once. It is one of input only if that stopped every variant.
func (s *Sweep) Err() error {
	var faults []string
	names, failed, unusable := map[string][]string{}, 0, 0
	for _, v := range s.Points {
		if v.Err == nil {
			continue
		}
		failed++
		if errors.Is(v.Err, input.ErrBad) {
			unusable++
		}
		fault := v.Err.Error()
		if names[fault] == nil {
			faults = append(faults, fault)
		}
		names[fault] = append(names[fault], v.Name)
	}
	if failed == 0 {
		return nil
	}
	text := fmt.Sprintf("%d of %d variants failed", failed, len(s.Points))
	for _, fault := range faults {
		text += "\n" + names[fault][0]
		if others := len(names[fault]) - 1; others > 0 {
			text += fmt.Sprintf(" and %d more", others)
		}
		text += ": " + fault
	}
	if unusable == len(s.Points) {
		return input.Bad(errors.New(text))
	}
	return errors.New(text)
}

// Save writes the voice of a point.
func (s *Sweep) Save(p *Point, made *result.Training) error {
	made.Summary.Synthetic = s.Synthetic
	p.summary, p.trees = made.Summary, describeTrees(made)
	return Write(filepath.Join(s.Dir, p.Name), p.Name, made, &p.Recipe)
}

// Write ranks a sweep that has run, and writes its own files.
func (s *Sweep) Write(warn func(string)) (*Ranking, error) {
	if others := s.strays(); others > 0 {
		warn(fmt.Sprintf("%s also holds the folders of %d variants that this sweep did not make; "+
			"delete them if they are not needed", s.Dir, others))
	}
	ranking := s.rank()
	page := ranking.describe(Title(s.Dir))
	return ranking, writeAll(s.Dir,
		file{SummaryFile, func() ([]byte, error) { return JSON(ranking) }},
		file{ResultsFile, func() ([]byte, error) { return render(report.WriteResults, page) }},
		file{ReportFile, func() ([]byte, error) { return render(report.WriteSweep, page) }},
	)
}

func (r *Ranking) describe(title string) report.Sweep {
	page := report.Sweep{
		Title: title, Synthetic: r.Synthetic, Keys: r.keys, RankedBy: r.RankedBy, TestUtterances: r.paired, Resamples: resamples,
		JobsRun: r.Jobs.Run, JobsReused: r.Jobs.Reused, WallSeconds: r.WallSeconds, CPUSeconds: r.CPUSeconds, Warnings: r.Warnings,
	}
	best, measures := r.Variants[0], r.measures()
	page.Recipe = slices.DeleteFunc(describeRecipe(&best.point.Recipe), func(s report.Setting) bool { return slices.Contains(r.keys, s.Key) })
	for _, m := range measures {
		page.Measures = append(page.Measures, report.Measure{Key: m.Key, Name: m.Name, Unit: m.Unit, Decimals: m.Decimals})
	}
	if best.Evaluation != nil {
		page.Reference, page.Caveat = describeMethod(best.Evaluation), leak(r.evaluations()...)
		for _, speaker := range best.Speakers {
			page.TestSpeakers = append(page.TestSpeakers, speaker.Name)
		}
		for _, t := range best.Tones {
			page.Tones, page.ToneSyllables = append(page.Tones, t.Tone), append(page.ToneSyllables, t.Syllables)
			page.NaturalContours = append(page.NaturalContours, t.Natural)
		}
	}
	for _, v := range r.Variants {
		page.Variants = append(page.Variants, v.describe(measures))
	}
	return page
}

func (v Ranked) describe(measures []score.Measure) report.Variant {
	row := report.Variant{Folder: v.Folder, Error: v.Error}
	for _, value := range v.point.values {
		row.Values = append(row.Values, config.Format(value))
	}
	if v.Evaluation == nil {
		return row
	}
	trained := &v.point.summary
	row.StressFrom = v.Stress
	row.Speakers, row.Utterances, row.Minutes, row.Trees = trained.Speakers, trained.Utterances, trained.Minutes, v.point.trees
	for _, m := range measures {
		in, found := v.Intervals[m.Key]
		if nan := math.NaN(); !found {
			in = Intervals{nan, nan, nan, nan, nan}
		}
		row.Scores = append(row.Scores, report.Interval{Value: m.Of(v.Scores), Low: in.Low, High: in.High})
		row.Differences = append(row.Differences, report.Interval{Value: in.Difference, Low: in.DifferenceLow, High: in.DifferenceHigh})
	}
	for _, t := range v.Tones {
		row.ToneF0RMSE, row.ToneDurationRMSE = append(row.ToneF0RMSE, value(t.F0RMSE)), append(row.ToneDurationRMSE, value(t.SyllableRMSE))
		if v.ToneError != nil {
			row.ToneError, row.NaturalToneError = append(row.ToneError, value(t.ToneError)), append(row.NaturalToneError, value(t.NaturalToneError))
		}
		row.Contours = append(row.Contours, t.Generated)
	}
	return row
}
