package dataset

import (
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// LabelFile is a recording's labels or transcript.
type LabelFile struct {
	Utterance
	problem string
	line    int           // of the problem
	shared  protocol.File // if the workers read it themselves
}

// Skipped says why the file is left out.
func (f *LabelFile) Skipped() corpus.Skipped {
	return corpus.Skipped{File: f.Label, Line: f.line, Reason: f.problem, Recording: true}
}

// lineOf turns a line of the labels into one of the file, which may hold many utterances' labels.
func (f *LabelFile) lineOf(line int) int {
	if f.Line == 0 {
		return line
	}
	return f.Line + max(line, 1) - 1
}

// checkLabels reports the faults in the labels of recordings that are left out already,
// so that mending a recording does not bring a new problem to light.
func (sp *Speaker) checkLabels(t *engine.Task, unread []Utterance, labelling protocol.Labelling) error {
	for group := range slices.Chunk(unread, unreadLabels) {
		var unused Shard
		faults, err := unused.transcribe(t, group, labelling)
		if err != nil {
			return err
		}
		for _, fault := range faults {
			fault.Recording = false
			sp.skipped = append(sp.skipped, fault)
		}
		sp.coverage.Add(protocol.Coverage{Unknown: unused.coverage.Unknown})
	}
	return nil
}

func (s *Shard) transcribe(
	t *engine.Task, clips []Utterance, labelling protocol.Labelling,
) (skipped []corpus.Skipped, err error) {
	files := make([]LabelFile, 0, len(clips))
	for _, clip := range clips {
		file := LabelFile{Utterance: clip}
		if clip.Label == "" {
			s.Unlabelled = append(s.Unlabelled, file)
			continue
		}
		if clip.LabelStamp.ETag != "" {
			file.shared, file.problem = onS3(clip.Label, clip.LabelStamp, maxLabelBytes)
		}
		files = append(files, file)
	}
	if len(files) == 0 {
		return nil, nil
	}
	result, err := transcribeFiles(t, files, labelling)
	if err != nil {
		return nil, whileReading(t, err, files, func(f LabelFile) string { return f.Label })
	}
	s.Transcript, s.labels, s.coverage = result.Transcript, result.Labels, result.Coverage
	for _, d := range result.Warnings {
		file := &files[d.Item]
		s.warnings = append(s.warnings, corpus.Skipped{File: file.Label, Line: file.lineOf(d.Line), Reason: d.Reason})
	}
	for _, p := range result.Problems {
		if file := &files[p.Item]; file.problem == "" {
			file.problem, file.line = p.Reason, file.lineOf(p.Line)
		}
	}
	for _, file := range protocol.Pick(files, result.Order) {
		if file.problem != "" {
			skipped = append(skipped, file.Skipped())
			s.Unlabelled = append(s.Unlabelled, file)
		} else {
			s.Utterances = append(s.Utterances, file.Utterance)
		}
	}
	return skipped, nil
}

// transcribeFiles sorts files that it has to bundle, so that renaming one makes no new job.
func transcribeFiles(
	t *engine.Task, files []LabelFile, labelling protocol.Labelling,
) (protocol.TranscribeResult, error) {
	args := func(bundle store.Hash) protocol.TranscribeArgs {
		a := protocol.TranscribeArgs{Labelling: labelling, Labels: bundle}
		for _, f := range files {
			a.Files = append(a.Files, f.shared)
			a.Recordings = append(a.Recordings, f.Recording)
			a.Frames = append(a.Frames, f.Frames)
		}
		if !slices.ContainsFunc(a.Files, func(f protocol.File) bool { return f.Key != "" }) {
			a.Files = nil
		}
		return a
	}
	if !slices.ContainsFunc(files, func(f LabelFile) bool { return f.shared.Key == "" }) {
		return engine.Call(t, protocol.Transcribe, args(store.Hash{}))
	}
	return engine.CallWithInput(t, protocol.Transcribe, func() []byte {
		contents, recordings := make([][]byte, len(files)), make([]int, len(files))
		for i, f := range files {
			contents[i], recordings[i] = []byte(f.Text), f.Recording
			if f.Text == "" && f.LabelStamp.ETag == "" {
				contents[i], files[i].problem = readFile(f.Label, maxLabelBytes)
			}
		}
		order := protocol.LabelOrder(recordings, contents)
		copy(files, protocol.Pick(files, order))
		return bundleOf(protocol.Pick(contents, order))
	}, args)
}
