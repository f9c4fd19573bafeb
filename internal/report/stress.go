package report

import (
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/prosody/stress"
)

// A stressSpace is what was learned of one tone's stress.
type stressSpace struct {
	stress.Picture
	Tone string
}

type stressFigures struct{ Spaces, Contours *charts }

// StressFigures draws all tones on the same scales. It returns nil without any.
func (p trainingPage) StressFigures() *stressFigures {
	var spaces []stressSpace
	for tone, picture := range p.Pictures {
		if len(picture.Points) > 0 {
			spaces = append(spaces, stressSpace{picture, p.Tones[tone]})
		}
	}
	if len(spaces) == 0 {
		return nil
	}
	return &stressFigures{layOutSpaces(spaces), layOutAxes(spaces)}
}

func namedSeries(index int, key, value string) series {
	return newSeries(index, 0, []setting{{key, value}})
}

func layOutSpaces(spaces []stressSpace) *charts {
	var across, upwards, seconds []float64
	for _, s := range spaces {
		for _, p := range s.Points {
			across = append(across, float64(p.A))
			upwards = append(upwards, float64(p.B))
			seconds = append(seconds, float64(p.Seconds))
		}
	}
	slices.Sort(seconds)
	limits := []float64{seconds[len(seconds)/3], seconds[2*len(seconds)/3]}
	c := &charts{Legend: []series{
		namedSeries(1, "shortest third:", fmt.Sprintf("up to %.0f ms", 1000*limits[0])),
		namedSeries(0, "middle third", ""),
		namedSeries(2, "longest third:", fmt.Sprintf("over %.0f ms", 1000*limits[1])),
	}}
	x, y := smallAxis(across, false), smallAxis(upwards, true)
	for _, s := range spaces {
		predicted := 100 * max(float64(s.Explained[0]), 0)
		note := fmt.Sprintf("%s, %.0f%% predicted", counted(s.Syllables, "syllable", "syllables"), predicted)
		figure := chart{Title: "Tone " + s.Tone, Note: note, X: x, Y: y}
		for _, third := range c.Legend {
			figure.Lines = append(figure.Lines, line{series: third})
		}
		for _, p := range s.Points {
			third, _ := slices.BinarySearch(limits, float64(p.Seconds))
			figure.Lines[third].Marks = append(figure.Lines[third].Marks, position{x.at(float64(p.A)), y.at(float64(p.B))})
		}
		c.Charts = append(c.Charts, figure)
	}
	return c
}

func layOutAxes(spaces []stressSpace) *charts {
	c := &charts{}
	seconds := []float64{0}
	var semitones []float64
	for _, s := range spaces {
		for i, contour := range s.Contours {
			seconds = append(seconds, float64(contour.Seconds))
			semitones = append(semitones, widen(contour.Semitones[:])...)
			if i == len(c.Legend) {
				c.Legend = append(c.Legend, namedSeries(i, "step", fmt.Sprint(i+1, " of ", len(s.Contours))))
			}
		}
	}
	x, y := smallAxis(seconds, false), smallAxis(semitones, true)
	for _, s := range spaces {
		figure := chart{Title: "Tone " + s.Tone, X: x, Y: y}
		for i, contour := range s.Contours {
			times := midpoints(float64(contour.Seconds), len(contour.Semitones))
			path, points := polyline(times, widen(contour.Semitones[:]), x, y)
			figure.Lines = append(figure.Lines, line{c.Legend[i], path, points[max(len(points)-1, 0):]})
			figure.Note = fmt.Sprintf("stress %s to %s", signed(1, float64(s.Contours[0].A)), signed(1, float64(contour.A)))
		}
		c.Charts = append(c.Charts, figure)
	}
	return c
}

func widen(values []float32) (wide []float64) {
	for _, x := range values {
		wide = append(wide, float64(x))
	}
	return wide
}
