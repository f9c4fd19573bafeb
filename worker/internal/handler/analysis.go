package handler

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

func analyse(t *task.Task, args protocol.AnalyseArgs) (result protocol.AnalyseResult, err error) {
	analyzer, err := feature.NewAnalyzer(args.Config)
	if err != nil {
		return result, err
	}
	files, err := t.ReadInputs(args.Audio, args.Files)
	if err != nil {
		return result, err
	}
	forms, wanted := args.Forms, 0
	if len(forms) == 0 {
		forms = make([]corpus.Form, len(files))
	}
	for _, form := range forms {
		wanted += args.FilesOf(form)
	}
	if wanted != len(files) {
		return result, errors.New("its files and recordings differ in number")
	}
	result.Clips = make([]protocol.Clip, len(forms))
	var unstored []*feature.Analysis
	var clips []*protocol.Clip
	for i, form := range forms {
		if err := t.Context().Err(); err != nil {
			return result, err
		}
		clip := &result.Clips[i]
		if analysis, warnings, err := analyseOne(analyzer, args, form, files[:args.FilesOf(form)]); err != nil {
			clip.Problem = err.Error()
		} else {
			clip.Frames, clip.Warnings = analysis.Frames, warnings
			clip.Key, clip.Rest = analysis.Keys()
			result.Pitch.Add(analysis.PitchHistogram())
			unstored = append(unstored, analysis)
			clips = append(clips, clip)
		}
		files = files[args.FilesOf(form):]
		if len(unstored) > 0 && (args.Separate || len(files) == 0) {
			object, err := t.Put(feature.EncodeAnalyses(unstored))
			if err != nil {
				return result, err
			}
			for index, clip := range clips {
				clip.Analysis = protocol.AnalysisRef{Object: object, Index: index}
			}
			unstored, clips = nil, nil
		}
	}
	return result, nil
}

func analyseOne(
	analyzer *feature.Analyzer, args protocol.AnalyseArgs, form corpus.Form, files [][]byte,
) (a *feature.Analysis, warnings []string, err error) {
	switch form {
	case corpus.Composed:
		a, err = args.Config.ReadCMP(files[0])
	case corpus.Streams:
		var streams [3][]byte
		copy(streams[:], files)
		a, err = args.Config.ReadStreams(streams[0], streams[1], streams[2])
	default:
		var raw *audio.Raw
		if form == corpus.RawAudio {
			raw = &args.Raw
		}
		sound, warnings, err := audio.Read(files[0], raw, args.Config.SampleRate)
		if err != nil {
			return nil, nil, err
		}
		return analyzer.Analyze(sound.Samples), warnings, nil
	}
	if err == nil && !slices.Contains(a.LogF0(feature.PitchRange{}), feature.Unvoiced) {
		warnings = append(warnings,
			"its log F0 has no unvoiced frame, as if it had been interpolated; give unvoiced frames the value -1e10")
	}
	return a, warnings, err
}

func makeShard(t *task.Task, args protocol.ShardArgs) (result protocol.ShardResult, err error) {
	var s shard.Shard
	objects := map[store.Hash][]*feature.Analysis{}
	for _, ref := range args.Recordings {
		if objects[ref.Object] == nil {
			if objects[ref.Object], err = task.Read(t, ref.Object, feature.DecodeAnalyses); err != nil {
				return result, err
			}
		}
		if ref.Index < 0 || ref.Index >= len(objects[ref.Object]) {
			return result, fmt.Errorf("object %s has no analysis %d", ref.Object, ref.Index)
		}
		analysis := objects[ref.Object][ref.Index]
		logF0 := analysis.LogF0(args.Pitch)
		for _, value := range logF0 {
			if value != feature.Unvoiced {
				result.Voiced++
				result.LogF0 += float64(value)
			}
		}
		static := [][]float32{analysis.Cepstra, logF0}
		if len(analysis.Aperiodicity) > 0 {
			static = append(static, analysis.Aperiodicity)
		}
		s.Recordings = append(s.Recordings, shard.Recording{Frames: analysis.Frames, Static: static})
	}
	result.Shard, err = t.Put(s.Encode())
	return result, err
}
