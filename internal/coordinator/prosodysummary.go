package coordinator

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/prosody"
)

// Prosody says how well a model of F0 fits a corpus.
type Prosody struct {
	Model string `json:"model"`
	FitError
	// Groups has each speaker in each style. The next three pool them.
	Groups    []FitGroup `json:"groups"`
	BySpeaker []FitGroup `json:"per_speaker"`
	ByGender  []FitGroup `json:"per_gender"`
	ByStyle   []FitGroup `json:"per_style"`

	Minutes        float64 `json:"minutes"`
	Syllables      int     `json:"syllables,omitempty"`
	PhraseCommands int     `json:"phrase_commands,omitempty"`
	ToneCommands   int     `json:"tone_commands,omitempty"`
	Targets        int     `json:"targets,omitempty"`

	Jobs          JobCounts        `json:"jobs"`
	CPUSeconds    float64          `json:"cpu_seconds"`
	FitCPUSeconds float64          `json:"fit_cpu_seconds"`
	Skipped       []corpus.Skipped `json:"skipped"`
	Warnings      []string         `json:"warnings"`
	Samples       []FitSample      `json:"-"`
}

// FitError is the RMS error over all the frames that the tracker found voiced,
// as it found them. It is nil without any.
type FitError struct {
	Cents        *float64 `json:"rmse_cents"`
	Hertz        *float64 `json:"rmse_hz"`
	Utterances   int      `json:"utterances"`
	VoicedFrames int      `json:"voiced_frames"`
}

// FitGroup is the error of the utterances with some attributes. One that is pooled, or not given, is empty.
type FitGroup struct {
	Speaker string `json:"speaker"`
	Gender  string `json:"gender"`
	Style   string `json:"style"`
	FitError
}

// FitSample is an utterance to draw.
type FitSample struct {
	Fitted
	Natural prosody.Contour
	Worst   bool // among the worst of the corpus, and otherwise the median of its group
}

// fitRow is what a summary needs of an utterance.
type fitRow struct {
	speaker, gender, style, audio              string
	job, place                                 int
	misfit                                     prosody.Misfit
	frames, syllables, phrases, tones, targets int
}

func newFitRow(f Fitted, job, place, frames int) fitRow {
	row := fitRow{speaker: f.Speaker, gender: f.Gender, style: f.Style, audio: f.Audio, job: job, place: place, misfit: f.Misfit, frames: frames}
	if f.Fujisaki != nil {
		row.syllables, row.phrases, row.tones = len(f.Syllables), len(f.Fujisaki.Phrases), len(f.Fujisaki.Tones)
	} else {
		row.targets = len(f.Structural.Targets)
	}
	return row
}

func summariseFits(model string, rows []fitRow, frameSeconds float64) *Prosody {
	p, frames := &Prosody{Model: model, FitError: fitErrorOf(rows)}, 0
	for _, row := range rows {
		frames, p.Syllables, p.Targets = frames+row.frames, p.Syllables+row.syllables, p.Targets+row.targets
		p.PhraseCommands, p.ToneCommands = p.PhraseCommands+row.phrases, p.ToneCommands+row.tones
	}
	p.Minutes = float64(frames) * frameSeconds / 60
	pool := func(key func(fitRow) [3]string) (groups []FitGroup) {
		for _, members := range groupFits(rows, key) {
			k := key(members[0])
			groups = append(groups, FitGroup{k[0], k[1], k[2], fitErrorOf(members)})
		}
		return groups
	}
	p.Groups = pool(func(r fitRow) [3]string { return [3]string{r.speaker, r.gender, r.style} })
	p.BySpeaker = pool(func(r fitRow) [3]string { return [3]string{0: r.speaker} })
	p.ByGender = pool(func(r fitRow) [3]string { return [3]string{1: r.gender} })
	p.ByStyle = pool(func(r fitRow) [3]string { return [3]string{2: r.style} })
	return p
}

// groupFits keeps the rows' order within groups, and gives those in order of key.
func groupFits(rows []fitRow, key func(fitRow) [3]string) (groups [][]fitRow) {
	byKey := map[[3]string][]fitRow{}
	for _, row := range rows {
		byKey[key(row)] = append(byKey[key(row)], row)
	}
	for _, k := range slices.SortedFunc(maps.Keys(byKey), func(a, b [3]string) int { return slices.Compare(a[:], b[:]) }) {
		groups = append(groups, byKey[k])
	}
	return groups
}

func fitErrorOf(rows []fitRow) FitError {
	var sum prosody.Misfit
	for _, row := range rows {
		sum.Add(row.misfit)
	}
	e := FitError{Utterances: len(rows), VoicedFrames: sum.Frames}
	if sum.Frames > 0 {
		e.Cents, e.Hertz = new(sum.Cents()), new(sum.Hertz())
	}
	return e
}

// sampleFits picks the worst utterances, and the median of each gender in each style.
func sampleFits(rows []fitRow) (worst, typical []fitRow) {
	const mostWorst, mostTypical = 4, 8
	rows = slices.DeleteFunc(slices.Clone(rows), func(r fitRow) bool { return r.misfit.Frames == 0 })
	slices.SortFunc(rows, func(a, b fitRow) int {
		return cmp.Or(cmp.Compare(b.misfit.Cents(), a.misfit.Cents()), cmp.Compare(a.audio, b.audio))
	})
	worst = rows[:min(mostWorst, len(rows)/2)]
	groups := groupFits(rows, func(r fitRow) [3]string { return [3]string{r.style, r.gender} })
	for i := range min(mostTypical, len(groups)) {
		members := groups[i*len(groups)/min(mostTypical, len(groups))]
		if median := members[len(members)/2]; !slices.Contains(worst, median) {
			typical = append(typical, median)
		}
	}
	return worst, typical
}
