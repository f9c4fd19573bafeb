package coordinator

import (
	"context"
	"errors"
	"fmt"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/prosody/tonal"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// Adapt turns a voice into that of the corpus's one speaker. Every transform is
// folded in, so the result is a voice like any other.
func Adapt(ctx context.Context, env Environment, input *Input, base *model.Voice) (*Result, error) {
	if speakers := input.Corpus.Speakers; len(speakers) != 1 {
		return nil, InputError{fmt.Errorf("a voice is adapted to one speaker, and the corpus has %d; choose one, as with --set corpus.select=speaker=%s", len(speakers), speakers[0].Name)}
	}
	if base.Regression != nil {
		return nil, InputError{errors.New("adaptation moves an HSMM's Gaussians, and this model has backend=gpr; adapt one with backend=hsmm, or train on the new speaker")}
	}
	input = input.forVoice(base)
	if err := input.checkAdaptedFeatures(); err != nil {
		return nil, err
	}
	recipe := &input.Recipe
	align := func(name, phase string) planned {
		return passPlan(recipe, step{name: name, kind: kindAccumulate, phase: phase}, toAlign, 0)
	}
	plan := append(withVoice(featuresPlan(base.Model), base), align("average voice", "average"))
	plan = append(plan, choosePlan(input, "choices")...)
	plan = append(plan, suspectsPlan(input, base)...)
	plan = append(plan, adaptedTonalPlan(input)...)
	if base.Stress != nil {
		plan = append(plan, heardStressPlan()...)
	}
	for round := 1; round <= recipe.Adapt.Rounds; round++ {
		plan = append(plan, transformPlan(recipe, fmt.Sprint("transform ", round), "transformed", recipe.adaptOptions(), 0))
	}
	if recipe.Adapt.Method == adaptCSMAPLRMAP {
		plan = append(plan, passPlan(recipe, step{name: "MAP", kind: kindAccumulate, phase: "transformed"}, toAdapt, 0))
	} else {
		plan = append(plan, planned{step{"folding", kindTransform, "transformed", 0.2}, (*training).fold})
	}
	plan = append(plan, meansPlan(input, 0)...)
	plan = append(plan, align("adapted voice", "adapted"))
	result, err := makeVoice(ctx, env, input, append(plan, decoderPlan(input, base)...))
	if err == nil { // a few sentences say less about words than the average voice's corpus did
		result.Voice.Preferred = base.Preferred
	}
	return result, err
}

func (t *training) fold(ctx context.Context) (_ finding, err error) {
	args := protocol.FoldArgs{EstimateArgs: protocol.EstimateArgs{Model: t.model}, Transform: t.transforms[0].Transform}
	t.model, err = remember(ctx, t.run, args, func() (store.Hash, error) { return call(ctx, t.run, protocol.Fold, args) })
	t.transforms = nil
	return finding{frames: t.total().Frames}, err
}

// checkAdaptedFeatures refuses to ask for other features than a voice was trained with.
func (in *Input) checkAdaptedFeatures() error {
	if set := in.Recipe.TonalFeatures; set != tonal.None && (in.means() == nil || in.means().Set != set) {
		return InputError{fmt.Errorf("an adapted voice has the tonal features of its average voice; train that with tonal_features=%s, or leave the setting out", set)}
	}
	if learned, _ := in.coder.(*stress.Model); in.Recipe.Backend != backendHSMM || in.Recipe.stressed() && (learned == nil || learned.Projection() != in.Recipe.Stress) {
		return InputError{errors.New("an adapted voice has the backend and the stress of its average voice; leave those settings out")}
	}
	return nil
}
