package report

import (
	"fmt"
	"slices"
)

// StressSpace is what was learned of one tone's stress.
type StressSpace struct {
	Tone      string
	Syllables int
	Explained float64 // the share of the main axis's variance that text predicts
	Points    []StressPoint
	Contours  []StressContour // in the order of the main axis
}

// StressPoint is a training syllable on the two main axes.
type StressPoint struct{ Main, Second, Seconds float64 }

// StressContour is the F0 of a syllable at one place on the main axis.
type StressContour struct {
	Main, Seconds float64
	Semitones     []float64 // at the middles of equal parts
}

type stressFigures struct{ Spaces, Contours *charts }

// layOutStress draws all tones on the same scales. It returns nil without any.
func layOutStress(spaces []StressSpace) *stressFigures {
	spaces = slices.DeleteFunc(slices.Clone(spaces), func(s StressSpace) bool { return len(s.Points) == 0 })
	if len(spaces) == 0 {
		return nil
	}
	return &stressFigures{layOutSpaces(spaces), layOutAxes(spaces)}
}

func namedSeries(index int, key, value string) series {
	return newSeries(index, 0, []Setting{{key, value}})
}

func layOutSpaces(spaces []StressSpace) *charts {
	var across, upwards, seconds []float64
	for _, s := range spaces {
		for _, p := range s.Points {
			across = append(across, p.Main)
			upwards = append(upwards, p.Second)
			seconds = append(seconds, p.Seconds)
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
		note := fmt.Sprintf("%s, %.0f%% predicted", counted(s.Syllables, "syllable", "syllables"), 100*max(s.Explained, 0))
		figure := chart{Title: "Tone " + s.Tone, Note: note, X: x, Y: y}
		for _, third := range c.Legend {
			figure.Lines = append(figure.Lines, line{series: third})
		}
		for _, p := range s.Points {
			third, _ := slices.BinarySearch(limits, p.Seconds)
			figure.Lines[third].Marks = append(figure.Lines[third].Marks, position{x.at(p.Main), y.at(p.Second)})
		}
		c.Charts = append(c.Charts, figure)
	}
	return c
}

func layOutAxes(spaces []StressSpace) *charts {
	c := &charts{}
	seconds := []float64{0}
	var semitones []float64
	for _, s := range spaces {
		for i, contour := range s.Contours {
			seconds = append(seconds, contour.Seconds)
			semitones = append(semitones, contour.Semitones...)
			if i == len(c.Legend) {
				c.Legend = append(c.Legend, namedSeries(i, "step", fmt.Sprint(i+1, " of ", len(s.Contours))))
			}
		}
	}
	x, y := smallAxis(seconds, false), smallAxis(semitones, true)
	for _, s := range spaces {
		figure := chart{Title: "Tone " + s.Tone, X: x, Y: y}
		for i, contour := range s.Contours {
			times := midpoints(contour.Seconds, len(contour.Semitones))
			path, points := polyline(times, contour.Semitones, x, y)
			figure.Lines = append(figure.Lines, line{c.Legend[i], path, points[max(len(points)-1, 0):]})
			figure.Note = fmt.Sprintf("stress %s to %s", signed(1, s.Contours[0].Main), signed(1, contour.Main))
		}
		c.Charts = append(c.Charts, figure)
	}
	return c
}
