package output

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/report"
	"github.com/tutti-speech/tutti/internal/score"
)

// Write ranks a sweep that has run, and writes its own files.
func (s *Sweep) Write(title string) (*Ranking, error) {
	ranking := s.rank()
	page := ranking.describe(title)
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
