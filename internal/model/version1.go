package model

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/wire"
)

// readVersion1 turns the fixed layout of version 1 into sections.
func readVersion1(r *wire.Reader) (sections []section) {
	add := func(tag string, data []byte) {
		if len(data) > 0 {
			sections = append(sections, section{tag: tag, data: data})
		}
	}
	take := func(tags ...string) {
		for _, tag := range tags {
			add(tag, wire.Slice[byte](r))
		}
	}
	add("analysis", marshal(feature.Config{
		SampleRate: r.Int(), FrameShift: r.Int(), FrameLength: r.Int(), Order: r.Int(), Bands: r.Int(), Alpha: r.Float(),
	}))
	add("log gain", marshal(float32(r.Float())))
	take("questions", "hsmm")
	var variance []acoustic.GlobalVariance
	for range r.Count(16) {
		variance = append(variance, acoustic.GlobalVariance{Mean: wire.Slice[float32](r), Variance: wire.Slice[float32](r)})
	}
	add("global variance", marshal(variance))
	take("language")
	preferred := map[string]int{}
	for range r.Count(16) {
		word := r.Text()
		preferred[word] = r.Int()
	}
	add("preferred pronunciations", marshal(preferred))
	take("tones", "tone classifier", "tonal features", "stress")
	backend := "hsmm"
	if r.Bool() {
		backend = "gpr"
		take(partTag, partTag, partTag, partTag)
	}
	add("backend", marshal(backend))
	add("vocoder", marshal("mlsa"))
	take("phone recogniser", "word bigram")
	return sections
}
