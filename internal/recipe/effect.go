package recipe

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/prosody/tonal"
)

// Use is what decides, besides a recipe itself, which of its settings have an effect on a sweep's variant.
type Use struct {
	Speakers    int  // of the training corpus
	Adapts      bool // with --adapt
	Transcripts bool // in place of labels
	RawAudio    bool // some corpus has .raw files
	BothForms   bool // some recording has both audio and features
}

// Unused is a key, or all those of a section, that can change neither a voice nor its scores.
type Unused struct {
	Key    string
	Reason string // goes on from "has no effect", and ends with a remedy
}

// Covers reports whether key is that key, or in that section.
func (u Unused) Covers(key string) bool { return key == u.Key || strings.HasPrefix(key, u.Key+".") }

// UnusedKeys is all those of a recipe.
type UnusedKeys []Unused

// Cover reports whether any of them covers a key.
func (all UnusedKeys) Cover(key string) bool {
	return slices.ContainsFunc(all, func(u Unused) bool { return u.Covers(key) })
}

// Unused lists the settings that have no effect under the others. The first to cover a key has the best reason.
func (r *Recipe) Unused(use Use) (all UnusedKeys) {
	add := func(unused bool, reason string, keys ...string) {
		for i := 0; unused && i < len(keys); i++ {
			all = append(all, Unused{keys[i], reason})
		}
	}
	add(true, "on a voice or its scores; give it one value with --set", "publish", "jobs.tree_rows", "pruning.audit")
	add(!use.RawAudio, "without .raw files; leave it out", "corpus.raw_rate", "corpus.raw_encoding")
	add(!use.BothForms, "unless recordings have both audio and features; leave it out", "corpus.prefer")
	add(!use.Transcripts, "on labels, which have their pauses; leave it out", "training.min_pause_seconds")
	add(!r.Pruning.Enabled, "without pruning; set pruning.enabled=true",
		"pruning.margin_frames", "pruning.scout_every", "pruning.memory_nats")

	shared := r.ClusteringMethod(use.Speakers) == SharedTree
	add(shared, "on shared-tree clustering; vary clustering.shared_tree.mdl_factor, or set clustering.method=pooled",
		"clustering.mdl_factor")
	add(!shared, "on pooled clustering; set clustering.method=shared-tree", "clustering.shared_tree")
	add(r.Clustering.SharedTree.Cohorts < 3, "with these cohorts; set clustering.shared_tree.cohorts to 3 or more",
		"clustering.shared_tree.cohort_minutes")
	add(!r.Analysis.Aperiodicity, "without that stream; set analysis.aperiodicity=true", "clustering.bap")

	add(r.TonalFeatures == tonal.None, "without tonal features; set tonal_features=pi or pi+tg", "codewords")
	for _, name := range r.Backend.Choices() {
		add(name != string(r.Backend), "with another back end; set backend="+name, name)
	}
	add(r.Stress != stress.Single, "unless stress has one latent space; set stress=single", "gpr.stress_kernel")
	add(!r.HasStress(), "without stress; set stress=single or separated", "latent", "test.stress_from")

	satKeys := []string{"sat.passes"}
	if !use.Adapts || r.TonalFeatures == tonal.None { // adaptation measures those through a transform like SAT's
		satKeys = append(satKeys, "sat.class")
	}
	add(use.Speakers < 2, "with one speaker; train on several",
		append(satKeys, "sat.rounds", "clustering.shared_tree.spectrum_factor")...)
	add(r.SAT.Rounds == 0, "without adaptive training; set sat.rounds to 1 or more", satKeys...)

	method := r.Adapt.Method
	add(!use.Adapts, "unless the voices are adapted; give --adapt a corpus of the test speakers", "adapt")
	add(method != CSMAPLRMAP, fmt.Sprintf("with adapt.method=%s; set adapt.method=%s", method, CSMAPLRMAP),
		"adapt.map_prior", "adapt.voicing_prior", "adapt.grow_trees", "adapt.mdl_factor")
	add(method != CSMAPLRMAP && method != "csmaplr", "without CSMAPLR; set adapt.method=csmaplr", "adapt.prior")
	add(method == "shift", "on one shift of all the means; choose another adapt.method", "adapt.class")
	add(!r.Adapt.GrowTrees, "unless trees grow; set adapt.grow_trees=true", "adapt.mdl_factor")
	add(use.Transcripts, "on transcripts, which have no times; leave it out", "adapt.label_times")
	return all
}

// Effect returns a text that is the same for recipes that differ only in
// unused settings, or in values that stand for the same, as auto may for pooled.
func (r *Recipe) Effect(use Use) string {
	own := *r
	analysis, c := r.Features(), &own.Clustering
	own.Analysis.Order, own.Analysis.Alpha = analysis.Order, analysis.Alpha
	c.Method, c.Structure, c.ToneQuestions = r.ClusteringMethod(use.Speakers), "", false
	for stream, style := range own.streamStyles() {
		structure, toneQuestions := r.Style(stream)
		*style = StreamStyle{structure, fmt.Sprint(toneQuestions)}
	}
	own.Test.Select = r.TestSelection()

	var text strings.Builder
	unused := r.Unused(use)
	for _, key := range config.Keys(&own) {
		if !unused.Cover(key.Name) {
			fmt.Fprintf(&text, "%s=%q\n", key.Name, key.Default)
		}
	}
	return text.String()
}
