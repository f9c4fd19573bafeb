package coordinator

import (
	"context"
	"fmt"

	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/prosody/tonal"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// Codewords is how far training relies on codewords from the audio, which synthesis lacks.
type Codewords struct {
	Streams    string `mapstructure:"streams" oneof:"lf0,all" doc:"The trees that may ask about codewords; all is as published."`
	MeanPasses int    `mapstructure:"mean_passes" min:"0" max:"1000" doc:"Last passes, which estimate the leaves from what the means' codewords send to them; 0 is as published."`
}

// means returns nil unless the codewords are those of tonal features.
func (in *Input) means() *tonal.Means {
	means, _ := in.coder.(*tonal.Means)
	return means
}

// setCoder also has the questions ask about its codewords.
func (d *dataset) setCoder(coder codeword.Predictor) (err error) {
	input := *d.input
	input.Questions, err = coder.Fields().Extend(codeword.FieldsOf(input.coder).Plain(input.Questions))
	input.coder, d.input = coder, &input
	return err
}

func (r *run) putCoder(ctx context.Context, coder codeword.Predictor) (stored protocol.Coder, err error) {
	switch coder := coder.(type) {
	case *tonal.Means:
		stored.Means = coder
	case *stress.Model:
		stored.Stress, err = r.put(ctx, coder.Encode)
	}
	return stored, err
}

// meansPlan takes the measured codewords away again, so that a voice's level and
// samples are those of synthesis. Its passes teach the leaves what to expect then.
func meansPlan(input *Input, passes int) []planned {
	if recipe := &input.Recipe; recipe.stressed() && recipe.Backend == backendHSMM {
		passes = 0 // they would unlearn the stress that a user can give
	} else if input.coder == nil && recipe.TonalFeatures == tonal.None {
		return nil
	}
	plan := []planned{{step{"mean codewords", kindCodewords, "means", 0.3}, func(t *training, ctx context.Context) (finding, error) {
		return t.setCodewords(ctx, func(int, int) protocol.CodewordPart { return protocol.CodewordPart{} })
	}}}
	for pass := range passes {
		plan = append(plan, passPlan(&input.Recipe, step{name: fmt.Sprint("means, pass ", pass+1), kind: kindAccumulate, phase: "means"}, toEstimate, pass))
	}
	return plan
}

// takeChoices gives a test corpus the pauses and pronunciations of a reference's
// batches. The codewords are the voice's own.
func (t *training) takeChoices(ctx context.Context, batches [][]protocol.Part) error {
	own := t.data.batches
	if t.data.setBatches(batches); t.data.input.coder == nil {
		return nil
	}
	return t.stage(ctx, step{"test codewords", kindEvaluate, "test", 0}, func(ctx context.Context) (finding, error) {
		return t.setCodewords(ctx, func(batch, i int) protocol.CodewordPart {
			return protocol.CodewordPart{Labelled: own[batch][i].Transcript}
		})
	})
}

// setCodewords replaces every transcript. The source says where a part's codewords come from.
func (t *training) setCodewords(ctx context.Context, source func(batch, i int) protocol.CodewordPart) (finding, error) {
	input, work := t.data.input, make([]protocol.SetCodewordsArgs, len(t.data.batches))
	coder, err := t.putCoder(ctx, input.coder)
	if err != nil {
		return finding{}, err
	}
	questions := input.coder.Fields().Len()
	for b, parts := range t.data.batches {
		work[b] = protocol.SetCodewordsArgs{Plain: input.Questions.Len() - questions, Coder: coder}
		for i, part := range parts {
			own := source(b, i)
			own.Transcript = part.Transcript
			work[b].Parts = append(work[b].Parts, own)
		}
	}
	transcripts, err := remember(ctx, t.run, work, func() ([][]store.Hash, error) {
		return callEach(ctx, t.run, protocol.SetCodewords, work)
	})
	if err != nil {
		return finding{}, err
	}
	t.data.setTranscripts(transcripts)
	return finding{frames: t.total().Frames, note: plural(questions, "question")}, nil
}

// barredCodewords returns the questions about codewords that a stream may not ask.
// Without tone questions, those predicted from tones would tell the tones after all.
func (in *Input) barredCodewords(stream string, toneQuestions bool) (barred []int32) {
	fieldOf, tonalFeatures := codeword.FieldsOf(in.coder).FieldOf(), in.means() != nil
	allowed := in.Recipe.stresses(stream)
	if only := in.Recipe.Codewords.Streams; tonalFeatures {
		allowed = only == "all" || only == stream
	}
	for q, field := range fieldOf {
		if !allowed || !toneQuestions && (!tonalFeatures || tonal.TellsTone(field)) {
			barred = append(barred, int32(in.Questions.Len()-len(fieldOf)+q))
		}
	}
	return barred
}
