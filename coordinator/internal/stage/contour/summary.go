package contour

import (
	"cmp"
	"maps"
	"slices"

	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/result"
)

// fitRow is what a summary needs of an utterance.
type fitRow struct {
	speaker, gender, style, audio              string
	shard, place                               int
	misfit                                     prosody.Misfit
	frames, syllables, phrases, tones, targets int
}

func newFitRow(f result.Fitted, shard, place, frames int) fitRow {
	row := fitRow{
		speaker: f.Speaker, gender: f.Gender, style: f.Style, audio: f.Audio,
		shard: shard, place: place, misfit: f.Misfit, frames: frames,
	}
	if f.Fujisaki != nil {
		row.syllables, row.phrases, row.tones = len(f.Syllables), len(f.Fujisaki.Phrases), len(f.Fujisaki.Tones)
	} else {
		row.targets = len(f.Structural.Targets)
	}
	return row
}

func summariseFits(model string, rows []fitRow, frameSeconds float64) *result.Prosody {
	p, frames := &result.Prosody{Model: model, FitError: fitErrorOf(rows)}, 0
	for _, row := range rows {
		frames += row.frames
		p.Syllables += row.syllables
		p.Targets += row.targets
		p.PhraseCommands += row.phrases
		p.ToneCommands += row.tones
	}
	p.Minutes = float64(frames) * frameSeconds / 60
	pool := func(key func(fitRow) [3]string) (groups []result.FitGroup) {
		for _, members := range groupFits(rows, key) {
			k := key(members[0])
			groups = append(groups, result.FitGroup{Speaker: k[0], Gender: k[1], Style: k[2], FitError: fitErrorOf(members)})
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

func fitErrorOf(rows []fitRow) result.FitError {
	var sum prosody.Misfit
	for _, row := range rows {
		sum.Add(row.misfit)
	}
	e := result.FitError{Utterances: len(rows), VoicedFrames: sum.Frames}
	if sum.Frames > 0 {
		e.Cents, e.Hertz = new(sum.Cents()), new(sum.Hertz())
	}
	return e
}

// sampleFits picks the worst utterances, and the median of each gender in each style.
func sampleFits(rows []fitRow) (worst, typical []fitRow) {
	const maxWorst, maxTypical = 4, 8
	rows = slices.DeleteFunc(slices.Clone(rows), func(r fitRow) bool { return r.misfit.Frames == 0 })
	slices.SortFunc(rows, func(a, b fitRow) int {
		return cmp.Or(cmp.Compare(b.misfit.Cents(), a.misfit.Cents()), cmp.Compare(a.audio, b.audio))
	})
	worst = rows[:min(maxWorst, len(rows)/2)]
	groups := groupFits(rows, func(r fitRow) [3]string { return [3]string{r.style, r.gender} })
	for i := range min(maxTypical, len(groups)) {
		members := groups[i*len(groups)/min(maxTypical, len(groups))]
		if median := members[len(members)/2]; !slices.Contains(worst, median) {
			typical = append(typical, median)
		}
	}
	return worst, typical
}
