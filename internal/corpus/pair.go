package corpus

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// group is the files that have one stem in one place.
type group struct {
	place []string
	stem  string
	files []*file

	utterance  Utterance // without Audio if there is no usable recording
	recording  *file     // the one that Audio names
	reported   bool      // it has a recording that has been skipped
	annotation *file
	problem    string // with the annotation
}

// pairer matches the files of a walk by place and stem.
type pairer struct {
	*scanner
	root    string
	groups  []*group
	masters masterFiles
	lowest  grade // the worst that may be used
}

func (s *scanner) pair(root string, folders []*folder) error {
	arrange(folders, s.annotation)
	p := pairer{scanner: s, root: root, lowest: monophone}
	index := map[[2]string]*group{}
	var masters []*file
	for _, folder := range folders {
		place := strings.Join(folder.place, "/")
		for _, f := range folder.files {
			if (f.kind == masterLabels && max(f.grade, gradeOf(f.stem)) < monophone) || (s.annotation.rank(f.kind) >= 0 && f.grade < monophone) {
				p.lowest = stateLevel
			}
			key := [2]string{place, f.stem}
			switch {
			case f.kind == masterLabels:
				masters = append(masters, f)
				continue
			case index[key] == nil:
				index[key] = &group{place: folder.place, stem: f.stem}
				p.groups = append(p.groups, index[key])
			}
			index[key].files = append(index[key].files, f)
		}
	}
	for _, g := range p.groups {
		p.chooseRecording(g)
		p.chooseAnnotation(g)
	}
	if err := p.consult(masters); err != nil {
		return err
	}
	p.conclude()
	return nil
}

// best returns the files of the lowest rank, and the others whose rank is not negative.
func (g *group) best(rank func(*file) int) (first, rest []*file) {
	for _, f := range g.files {
		if rank(f) >= 0 {
			rest = append(rest, f)
		}
	}
	slices.SortStableFunc(rest, func(a, b *file) int { return rank(a) - rank(b) })
	n := 0
	for n < len(rest) && rank(rest[n]) == rank(rest[0]) {
		n++
	}
	return rest[:n], rest[n:]
}

func (g *group) ofKinds(first, last kind) (best, rest []*file) {
	return g.best(func(f *file) int {
		if f.kind > last {
			return -1
		}
		return int(f.kind - first)
	})
}

// nameFor names a file in a message about another.
func nameFor(about, f *file) string {
	if about.folder == f.folder {
		return filepath.Base(f.path)
	}
	return f.path
}

func (p *pairer) chooseRecording(g *group) {
	sounds, copies := g.ofKinds(flacAudio, mp3Audio)
	features, problem := g.features()
	switch foreign, _ := g.ofKinds(foreignAudio, foreignAudio); {
	case len(sounds) > 1:
		for _, f := range slices.Concat(sounds, copies) {
			other := sounds[0]
			if f == other {
				other = sounds[1]
			}
			p.skipRecording(f.path, "has the same name as %s, and either could go with the labels; remove or rename one", nameFor(f, other))
		}
		g.reported = true
	case len(sounds) == 1:
		for _, f := range copies {
			p.skipRecording(f.path, "has the same name as %s, which is used instead; remove or rename one", nameFor(f, sounds[0]))
		}
		if g.recording, g.utterance = sounds[0], (Utterance{Audio: sounds[0].path}); features != nil && problem == "" {
			g.utterance.features = new(g.withStreams(features))
		}
	case features != nil && problem == "":
		g.recording, g.utterance = features, g.withStreams(features)
	case features != nil:
		p.skipRecording(features.path, "%s", problem)
		g.reported = true
	case len(foreign) > 0:
		p.skipRecording(foreign[0].path, convertAudio)
		g.reported = true
	}
}

// features returns the .mgc file if there is an .lf0 too, and else the .cmp, or one of them that has a problem.
func (g *group) features() (main *file, problem string) {
	var found [bapStream + 1]*file
	for _, f := range g.files {
		if f.kind < composed || f.kind > bapStream {
			continue
		}
		if first := found[f.kind]; first != nil {
			return f, fmt.Sprintf("has the same name as %s, and either could go with the labels; remove or rename one", nameFor(f, first))
		}
		found[f.kind] = f
	}
	switch {
	case found[mgcStream] != nil && found[lf0Stream] != nil:
		return found[mgcStream], ""
	case found[composed] != nil:
		return found[composed], ""
	case found[mgcStream] != nil:
		return found[mgcStream], missingLogF0(g.stem)
	}
	return cmp.Or(found[lf0Stream], found[bapStream]), "has no mel-cepstra; put " + g.stem + ".mgc, or the audio, beside it or in a parallel folder"
}

func (g *group) withStreams(main *file) Utterance {
	u := Utterance{Audio: main.path}
	for _, f := range g.files {
		if main.kind == mgcStream && f.kind == lf0Stream {
			u.LogF0 = f.path
		} else if main.kind == mgcStream && f.kind == bapStream {
			u.Aperiodicity = f.path
		}
	}
	return u
}

// chooseAnnotation goes by kind, then by grade, and then prefers what lies beside the recording.
func (p *pairer) chooseAnnotation(g *group) {
	best, _ := g.best(func(f *file) int {
		rank := p.annotation.rank(f.kind)
		if rank < 0 || f.grade > p.lowest {
			return -1
		}
		if rank = 2 * (rank*int(forSynthesis) + int(f.grade)); g.recording == nil || f.folder != g.recording.folder {
			rank++
		}
		return rank
	})
	if len(best) > 1 {
		g.problem = ambiguous(best[0].path, best[1].path)
	}
	if len(best) > 0 {
		g.annotation, g.utterance.Label = best[0], best[0].path
	}
}

func ambiguous(first, second string) string {
	return fmt.Sprintf("could go with %s or with %s; remove one, or choose in a manifest", first, second)
}

// consult looks in the master label files for the recordings that have no label file.
func (p *pairer) consult(masters []*file) error {
	var waiting []*group
	p.masters = newMasterFiles(p.scanner, p.root)
	for _, g := range p.groups {
		if g.recording != nil && g.annotation == nil && p.annotation != None {
			waiting = append(waiting, g)
		}
		if g.recording != nil || g.reported {
			p.masters.notice(g.place, g.stem)
		}
	}
	if len(waiting) == 0 {
		return nil
	}
	for _, f := range masters {
		if grade := max(f.grade, gradeOf(f.stem)); grade <= p.lowest {
			if err := p.masters.read(f.path, f.place); err != nil {
				return err
			}
		}
	}
	claims := map[string][]*group{}
	for _, g := range waiting {
		if g.problem = p.masters.find(g.place, g.stem, &g.utterance); g.problem == "" && g.utterance.Label != "" {
			claims[g.utterance.labelPlace()] = append(claims[g.utterance.labelPlace()], g)
		}
	}
	for _, groups := range claims {
		for i, g := range groups {
			if other := groups[(i+1)%len(groups)]; other != g {
				g.problem = sharing(g.utterance, other.utterance.Audio, g.stem)
			}
		}
	}
	p.masters.reportUnused()
	return nil
}

// conclude adds each group as an utterance, or says what it lacks.
func (p *pairer) conclude() {
	strays := map[string]*file{} // annotations without a recording, by their stem in lower case
	for _, g := range p.groups {
		if f := g.annotation; f != nil && g.recording == nil && !g.reported && !p.masters.leadsTo(f.path) && (f.kind != transcript || !aboutCorpus.MatchString(g.stem)) {
			strays[strings.ToLower(g.stem)] = f
			p.skip(f.path, "has no recording; put %[1]s.wav or %[1]s.flac beside it, or list both in a manifest", g.stem)
		}
	}
	var paired []*group
	for _, g := range p.groups {
		switch {
		case g.recording == nil:
		case g.problem != "":
			p.skipRecording(g.recording.path, "%s", g.problem)
		case g.utterance.Label == "" && p.annotation != None:
			reason := p.annotation.missing(g.stem, slices.ContainsFunc(g.files, func(f *file) bool { return f.kind == transcript }))
			if stray := strays[strings.ToLower(g.stem)]; stray != nil {
				reason += ", or pair it with " + stray.path + " in a manifest if they belong together"
			}
			p.skipRecording(g.recording.path, "%s", reason)
		default:
			paired = append(paired, g)
		}
	}
	named, own := demoSpeakers(paired), speakerOf(p.root)
	for _, g := range paired {
		if len(g.place) > 0 {
			p.add(g.place[0], g.utterance)
		} else {
			p.add(cmp.Or(named[g.stem], own), g.utterance)
		}
	}
}

// aboutCorpus matches the stems of text files that are nobody's transcript.
var aboutCorpus = regexp.MustCompile(`(?i)^(readme|licen[cs]e|copying|notice|notes|changelog|lexicon|dictionary)\b`)
