package coordinator

import (
	"context"
	"slices"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// labelFile is a recording's labels or transcript.
type labelFile struct {
	analysed
	problem string
	line    int           // of the problem
	shared  protocol.File // if the workers read it themselves
}

func (f *labelFile) skipped() corpus.Skipped {
	return corpus.Skipped{File: f.Label, Line: f.line, Reason: f.problem, Recording: true}
}

// lineOf turns a line of the labels into one of the file, which may hold many utterances' labels.
func (f *labelFile) lineOf(line int) int {
	if f.Line == 0 {
		return line
	}
	return f.Line + max(line, 1) - 1
}

// checkLabels reports the faults in the labels of recordings that are left out already,
// so that mending a recording does not bring a new problem to light.
func (data *speakerData) checkLabels(ctx context.Context, r *run, unread []analysed, labelling protocol.Labelling) error {
	for group := range slices.Chunk(unread, unreadLabels) {
		var unused shardData
		faults, err := unused.transcribe(ctx, r, group, labelling)
		if err != nil {
			return err
		}
		for _, fault := range faults {
			fault.Recording = false
			data.skipped = append(data.skipped, fault)
		}
		data.coverage.Add(protocol.Coverage{Unknown: unused.coverage.Unknown})
	}
	return nil
}

func (s *shardData) transcribe(ctx context.Context, r *run, clips []analysed, labelling protocol.Labelling) (skipped []corpus.Skipped, err error) {
	files := make([]labelFile, 0, len(clips))
	for _, clip := range clips {
		file := labelFile{analysed: clip}
		if clip.Label == "" {
			s.unlabelled = append(s.unlabelled, file)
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
	result, err := transcribeFiles(ctx, r, files, labelling)
	if err != nil {
		return nil, whileReading(ctx, err, files, func(f labelFile) string { return f.Label })
	}
	s.transcript, s.labels, s.coverage = result.Transcript, result.Labels, result.Coverage
	for _, d := range result.Doubts {
		s.doubts = append(s.doubts, corpus.Skipped{File: files[d.Item].Label, Line: files[d.Item].lineOf(d.Line), Reason: d.Reason})
	}
	for _, p := range result.Problems {
		if file := &files[p.Item]; file.problem == "" {
			file.problem, file.line = p.Reason, file.lineOf(p.Line)
		}
	}
	for _, file := range protocol.Pick(files, result.Order) {
		if file.problem != "" {
			skipped, s.unlabelled = append(skipped, file.skipped()), append(s.unlabelled, file)
		} else {
			s.utterances = append(s.utterances, file.analysed)
		}
	}
	return skipped, nil
}

// transcribeFiles sorts files that it has to bundle, so that renaming one makes no new job.
func transcribeFiles(ctx context.Context, r *run, files []labelFile, labelling protocol.Labelling) (protocol.TranscribeResult, error) {
	args := func(bundle store.Hash) protocol.TranscribeArgs {
		a := protocol.TranscribeArgs{Labelling: labelling, Labels: bundle}
		for _, f := range files {
			a.Files, a.Recordings, a.Frames = append(a.Files, f.shared), append(a.Recordings, f.recording), append(a.Frames, f.Frames)
		}
		if !slices.ContainsFunc(a.Files, func(f protocol.File) bool { return f.Key != "" }) {
			a.Files = nil
		}
		return a
	}
	if !slices.ContainsFunc(files, func(f labelFile) bool { return f.shared.Key == "" }) {
		return call(ctx, r, protocol.Transcribe, args(store.Hash{}))
	}
	return callOnFiles(ctx, r, protocol.Transcribe, func() [][]byte {
		contents, recordings := make([][]byte, len(files)), make([]int, len(files))
		for i, f := range files {
			if contents[i], recordings[i] = []byte(f.Text), f.recording; f.Text == "" && f.LabelStamp.ETag == "" {
				contents[i], files[i].problem = readFile(f.Label, maxLabelBytes)
			}
		}
		order := protocol.LabelOrder(recordings, contents)
		copy(files, protocol.Pick(files, order))
		return protocol.Pick(contents, order)
	}, args)
}
