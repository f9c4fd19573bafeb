package corpus

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// group is the files that have one stem and one speakerPath.
type group struct {
	speakerPath []string
	stem        string
	files       []*file

	utterance  Utterance // without Audio if there is no usable recording
	recording  *file     // the one that Audio names
	reported   bool      // it has a recording that has been skipped
	annotation *file
	problem    string // with the annotation
}

// pairer matches the files of a walk by speakerPath and stem.
type pairer struct {
	*scanner
	root     string
	groups   []*group
	masters  *mlfIndex
	maxGrade grade // the worst that may be used
}

func (s *scanner) pair(root string, folders []*folder) error {
	classifyFolders(folders, s.annotation)
	p := pairer{scanner: s, root: root, maxGrade: monophone}
	index := map[[2]string]*group{}
	var masters []*file
	for _, folder := range folders {
		speakerPath := strings.Join(folder.speakerPath, "/")
		for _, f := range folder.files {
			if (f.kind == masterLabels || s.annotation.rank(f.kind) >= 0) && f.labelGrade() < monophone {
				p.maxGrade = stateLevel
			}
			key := [2]string{speakerPath, f.stem}
			switch {
			case f.kind == masterLabels:
				masters = append(masters, f)
				continue
			case index[key] == nil:
				index[key] = &group{speakerPath: folder.speakerPath, stem: f.stem}
				p.groups = append(p.groups, index[key])
			}
			index[key].files = append(index[key].files, f)
		}
	}
	for _, g := range p.groups {
		p.chooseRecording(g)
		p.chooseAnnotation(g)
	}
	if err := p.readMasters(masters); err != nil {
		return err
	}
	p.addUtterances()
	return nil
}

// labelGrade is the grade of the file's folder. A master label file's own name counts too.
func (f *file) labelGrade() grade {
	if f.kind == masterLabels {
		return max(f.grade, gradeOf(f.stem))
	}
	return f.grade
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

const sameName = "has the same name as %s, and either could go with the labels; remove or rename one"

func (p *pairer) chooseRecording(g *group) {
	sounds, copies := g.ofKinds(flacAudio, mp3Audio)
	unsupported, _ := g.ofKinds(unsupportedAudio, unsupportedAudio)
	main, features, problem := g.features()
	switch {
	case len(sounds) > 1:
		for _, f := range slices.Concat(sounds, copies) {
			other := sounds[0]
			if f == other {
				other = sounds[1]
			}
			p.skipRecording(f.path, sameName, nameFor(f, other))
		}
		g.reported = true
	case len(sounds) == 1:
		for _, f := range copies {
			p.skipRecording(f.path,
				"has the same name as %s, which is used instead; remove or rename one", nameFor(f, sounds[0]))
		}
		g.recording = sounds[0]
		g.utterance = Utterance{Audio: sounds[0].path, features: features}
	case features != nil:
		g.recording, g.utterance = main, *features
	case main != nil:
		p.skipRecording(main.path, "%s", problem)
		g.reported = true
	case len(unsupported) > 0:
		p.skipRecording(unsupported[0].path, convertAudio)
		g.reported = true
	}
}

// features prefers .mgc with .lf0 to .cmp. If neither is usable, u is nil and main has the problem.
func (g *group) features() (main *file, u *Utterance, problem string) {
	var found [bapStream + 1]*file
	for _, f := range g.files {
		if f.kind < cmpFeatures || f.kind > bapStream {
			continue
		}
		if first := found[f.kind]; first != nil {
			return f, nil, fmt.Sprintf(sameName, nameFor(f, first))
		}
		found[f.kind] = f
	}
	mgc, lf0, bap := found[mgcStream], found[lf0Stream], found[bapStream]
	switch {
	case mgc != nil && lf0 != nil:
		u = &Utterance{Audio: mgc.path, LogF0: lf0.path}
		if bap != nil {
			u.Aperiodicity = bap.path
		}
		return mgc, u, ""
	case found[cmpFeatures] != nil:
		return found[cmpFeatures], &Utterance{Audio: found[cmpFeatures].path}, ""
	case mgc != nil:
		return mgc, nil, missingLogF0(g.stem)
	}
	problem = "has no mel-cepstra; put " + g.stem + ".mgc, or the audio, beside it or in a parallel folder"
	return cmp.Or(lf0, bap), nil, problem
}

// chooseAnnotation goes by kind, then by grade, and then prefers what lies beside the recording.
func (p *pairer) chooseAnnotation(g *group) {
	best, _ := g.best(func(f *file) int {
		rank := p.annotation.rank(f.kind)
		if rank < 0 || f.grade > p.maxGrade {
			return -1
		}
		rank = 2 * (rank*int(forSynthesis) + int(f.grade))
		if g.recording == nil || f.folder != g.recording.folder {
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

// readMasters looks in the master label files for the recordings that have no label file.
func (p *pairer) readMasters(masters []*file) error {
	var waiting []*group
	p.masters = newMLFIndex(p.scanner, p.root)
	for _, g := range p.groups {
		if g.recording != nil && g.annotation == nil && p.annotation != None {
			waiting = append(waiting, g)
		}
		if g.recording != nil || g.reported {
			p.masters.addRecording(g.speakerPath, g.stem)
		}
	}
	if len(waiting) == 0 {
		return nil
	}
	for _, f := range masters {
		if f.labelGrade() <= p.maxGrade {
			if err := p.masters.read(f.path, f.speakerPath); err != nil {
				return err
			}
		}
	}
	claims := map[string][]*group{}
	for _, g := range waiting {
		g.problem = p.masters.find(g.speakerPath, g.stem, &g.utterance)
		if g.problem == "" && g.utterance.Label != "" {
			location := g.utterance.labelLocation()
			claims[location] = append(claims[location], g)
		}
	}
	for _, groups := range claims {
		for i, g := range groups {
			if other := groups[(i+1)%len(groups)]; other != g {
				g.problem = sharedLabels(g.utterance, other.utterance.Audio, g.stem)
			}
		}
	}
	p.masters.reportUnused()
	return nil
}

// addUtterances adds each group as an utterance, or says what it lacks.
func (p *pairer) addUtterances() {
	orphans := map[string]*file{} // annotations without a recording, by their stem in lower case
	for _, g := range p.groups {
		f := g.annotation
		if f != nil && g.recording == nil && !g.reported && !p.masters.redirectsTo(f.path) &&
			(f.kind != transcript || !documentStem.MatchString(g.stem)) {
			orphans[strings.ToLower(g.stem)] = f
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
			hasTranscript := slices.ContainsFunc(g.files, func(f *file) bool { return f.kind == transcript })
			reason := p.annotation.missing(g.stem, hasTranscript)
			if orphan := orphans[strings.ToLower(g.stem)]; orphan != nil {
				reason += ", or pair it with " + orphan.path + " in a manifest if they belong together"
			}
			p.skipRecording(g.recording.path, "%s", reason)
		default:
			paired = append(paired, g)
		}
	}
	named, own := demoSpeakers(paired), speakerOf(p.root)
	for _, g := range paired {
		if len(g.speakerPath) > 0 {
			p.add(g.speakerPath[0], g.utterance)
		} else {
			p.add(cmp.Or(named[g.stem], own), g.utterance)
		}
	}
}

// documentStem matches the stems of text files that document the corpus.
var documentStem = regexp.MustCompile(`(?i)^(readme|licen[cs]e|copying|notice|notes|changelog|lexicon|dictionary)\b`)
