package worker

import (
	"encoding/binary"
	"fmt"

	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/pkg/audio"
	"github.com/tutti-speech/tutti/pkg/feature"
	"github.com/tutti-speech/tutti/pkg/shard"
	"github.com/tutti-speech/tutti/pkg/store"
)

func init() {
	handle(jobs.Analyse, analyse)
	handle(jobs.Shard, makeShard)
}

func analyse(t *task, args jobs.AnalyseArgs) (result jobs.AnalyseResult, err error) {
	analyzer, err := feature.NewAnalyzer(args.Config)
	if err != nil {
		return result, err
	}
	files, err := t.readInputs(args.Audio, args.Files)
	if err != nil {
		return result, err
	}
	result.Clips = make([]jobs.Clip, len(files))
	var unstored []*feature.Analysis
	var clips []*jobs.Clip
	for i, file := range files {
		if err := t.ctx.Err(); err != nil {
			return result, err
		}
		clip := &result.Clips[i]
		if sound, err := audio.Decode(file); err != nil {
			clip.Problem = err.Error()
		} else if analysis := analyzer.Analyze(sound.Resample(args.Config.SampleRate).Samples); analysis.Frames == 0 {
			clip.Problem = "it is shorter than one frame; record it again"
		} else {
			key := store.Sum(feature.EncodeAnalyses([]*feature.Analysis{analysis}))
			clip.Frames, clip.Key = analysis.Frames, binary.BigEndian.Uint64(key[:])
			result.Pitch.Add(analysis.PitchHistogram())
			unstored, clips = append(unstored, analysis), append(clips, clip)
		}
		if len(unstored) > 0 && (args.Separate || i == len(files)-1) {
			object, err := t.put(feature.EncodeAnalyses(unstored))
			if err != nil {
				return result, err
			}
			for index, clip := range clips {
				clip.Analysis = jobs.AnalysisRef{Object: object, Index: index}
			}
			unstored, clips = nil, nil
		}
	}
	return result, nil
}

func makeShard(t *task, args jobs.ShardArgs) (result jobs.ShardResult, err error) {
	var s shard.Shard
	objects := map[store.Hash][]*feature.Analysis{}
	for _, ref := range args.Recordings {
		if objects[ref.Object] == nil {
			if objects[ref.Object], err = read(t, ref.Object, feature.DecodeAnalyses); err != nil {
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
				result.Voiced, result.LogF0 = result.Voiced+1, result.LogF0+float64(value)
			}
		}
		static := [][]float32{analysis.Cepstra, logF0}
		if len(analysis.Aperiodicity) > 0 {
			static = append(static, analysis.Aperiodicity)
		}
		s.Recordings = append(s.Recordings, shard.Recording{Frames: analysis.Frames, Static: static})
	}
	result.Shard, err = t.put(s.Encode())
	return result, err
}
