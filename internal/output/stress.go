package output

import (
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/report"
	"github.com/tutti-speech/tutti/internal/result"
)

func describeStress(v *model.Voice) (spaces []report.StressSpace) {
	if v.Stress == nil {
		return nil
	}
	for tone, picture := range v.Stress.Picture() {
		space := report.StressSpace{Tone: v.Tones.Names[tone], Syllables: picture.Syllables, Explained: float64(picture.Explained[0])}
		for _, p := range picture.Points {
			space.Points = append(space.Points, report.StressPoint{Main: float64(p.A), Second: float64(p.B), Seconds: float64(p.Seconds)})
		}
		for _, c := range picture.Contours {
			contour := report.StressContour{Main: float64(c.A), Seconds: float64(c.Seconds)}
			for _, value := range c.Semitones {
				contour.Semitones = append(contour.Semitones, float64(value))
			}
			space.Contours = append(space.Contours, contour)
		}
		spaces = append(spaces, space)
	}
	return spaces
}

// leak returns a further sentence if any of the scores had help from the test audio.
func leak(evaluations ...*result.Evaluation) string {
	for _, e := range evaluations {
		if e != nil && e.Stress == recipe.FromAudio {
			return " With test.stress_from=audio, stress was taken from the test audio, which synthesis from text does not have."
		}
	}
	return ""
}

func (r *Ranking) evaluations() (all []*result.Evaluation) {
	for _, v := range r.Variants {
		all = append(all, v.Evaluation)
	}
	return all
}
