// Package recipe is the schema of the settings, with their defaults.
package recipe

import (
	"fmt"
	"sync"

	"github.com/tutti-speech/tutti/internal/acoustic/gp"
	"github.com/tutti-speech/tutti/internal/config"
)

// Recipe holds every setting that can change a model, how its work is divided, or whether it is
// published. The defaults are HTS's wherever HTS has the setting, but for adaptation.
type Recipe struct {
	Corpus struct {
		Limit             int      `mapstructure:"limit" min:"0" doc:"Use only this many utterances, spread evenly over speakers; 0 uses all."`
		Select            []string `mapstructure:"select" doc:"Keep only what meets these conditions, such as gender=female or speaker!=m0*."`
		MaxSkippedPercent float64  `mapstructure:"max_skipped_percent" default:"10" min:"0" max:"100" doc:"Fail when more of the corpus than this cannot be read or aligned, or is left out as suspect."`
		SkipSuspects      bool     `mapstructure:"skip_suspects" doc:"Leave out utterances whose transcripts or labels do not fit what a recogniser hears. They count towards max_skipped_percent."`
		SpeakerPattern    string   `mapstructure:"speaker_pattern" doc:"Take each speaker from the recording's name, by a mask such as cmu_us_arctic_%%%_* or {speaker}_*."`
		Prefer            string   `mapstructure:"prefer" default:"audio" oneof:"audio,features" doc:"Which to use of an utterance that has both audio and .mgc or .cmp files."`
		RawRate           int      `mapstructure:"raw_rate" min:"0" max:"192000" doc:"The sample rate of .raw files in Hz, which must be stated; the HTS demos have 48000."`
		RawEncoding       string   `mapstructure:"raw_encoding" default:"s16le" oneof:"s16le,s16be,s24le,s24be,s32le,s32be,f32le,f32be" doc:"The samples of .raw files: signed integers or floats, their bits, and little- or big-endian."`
	} `mapstructure:"corpus"`

	Analysis struct {
		SampleRate   int     `mapstructure:"sample_rate" default:"16000" min:"16000" max:"48000" doc:"The voice's rate in Hz; audio at other rates is resampled."`
		Order        int     `mapstructure:"order" min:"0" max:"60" doc:"The mel-cepstral order, from 4; 0 chooses it for the rate: 24 at 16 kHz, up to 34 at 48 kHz."`
		Alpha        float64 `mapstructure:"alpha" min:"0" max:"0.7" doc:"The frequency warping; 0 chooses the mel scale for the rate."`
		F0Low        float64 `mapstructure:"f0_low_hz" min:"0" max:"700" doc:"The lowest F0 in Hz; 0 finds it for each speaker."`
		F0High       float64 `mapstructure:"f0_high_hz" min:"0" max:"700" doc:"The highest F0 in Hz; 0 finds it for each speaker."`
		Aperiodicity bool    `mapstructure:"aperiodicity" doc:"Also train band aperiodicity, as a stream of weight 0. RHVoice needs it."`
	} `mapstructure:"analysis"`

	Tones struct {
		Names     []string `mapstructure:"names" doc:"With labels of your own: the tones, as the labels spell them."`
		Pattern   string   `mapstructure:"pattern" doc:"Where your labels hold the syllable's tone: a question's pattern with {tone} in its place."`
		Previous  string   `mapstructure:"previous_pattern" doc:"The same for the tone of the previous syllable, if your labels hold it."`
		Next      string   `mapstructure:"next_pattern" doc:"The same for the next syllable."`
		Syllable  string   `mapstructure:"syllable_pattern" doc:"A pattern that matches the first phone of each syllable, for the scores of syllables."`
		Constancy []string `mapstructure:"constancy" doc:"The groups of the structure constancy, such as [0 1 3, 2, 4]. A language has its own."`
		Trend     []string `mapstructure:"trend" doc:"The groups of the structure trend."`
		Commands  []string `mapstructure:"commands" doc:"For each tone, the signs of its early and late Fujisaki command: two of + - 0, in quotes. A language has its own."`
	} `mapstructure:"tones"`

	Training struct {
		SkipSilence     bool    `mapstructure:"skip_silence" default:"true" doc:"Keep long silences from drawing words into them; turn it off for speech that is partly whispered."`
		InitialPasses   int     `mapstructure:"initial_passes" default:"5" min:"0" max:"1000" doc:"Passes that hold phones to the times of their labels, or to those that annealing found."`
		MonophonePasses int     `mapstructure:"monophone_passes" default:"5" min:"0" max:"1000" doc:"Passes over monophones that ignore label times."`
		Rounds          int     `mapstructure:"rounds" default:"2" min:"1" max:"100" doc:"Rounds of an untied pass, clustering and tied passes."`
		TiedPasses      int     `mapstructure:"tied_passes" default:"5" min:"0" max:"1000" doc:"Passes after each clustering."`
		VarianceFloor   float64 `mapstructure:"variance_floor" default:"0.01" min:"0.000001" max:"1" doc:"The least variance, as a share of the variance of all data."`
		WeightFloor     float64 `mapstructure:"weight_floor" default:"0.05" min:"0.00001" max:"0.49" doc:"The least weight of the voiced and of the unvoiced space."`
		MinPhoneTokens  int     `mapstructure:"min_phone_tokens" default:"3" min:"1" doc:"A phone that occurs less often takes the model of all phones until clustering."`
		MinPause        float64 `mapstructure:"min_pause_seconds" default:"0.1" min:"0" max:"1000" doc:"With transcripts: a shorter silence between words is no pause."`
	} `mapstructure:"training"`

	Pruning struct {
		Enabled    bool    `mapstructure:"enabled" default:"true" doc:"Search near the previous alignment only; false considers every path."`
		Margin     int     `mapstructure:"margin_frames" default:"2" min:"1" max:"256" doc:"Frames that a state's end may move in a pass before the search is widened."`
		ScoutEvery int     `mapstructure:"scout_every" default:"3" min:"1" doc:"Look over all the paths of untimed utterances once in this many passes, and whenever the model has changed much."`
		Memory     float64 `mapstructure:"memory_nats" default:"200" min:"16" max:"600" doc:"Rival paths this many nats behind stay in the next pass's search."`
		Audit      bool    `mapstructure:"audit" doc:"Also search every path in each pass, and report the likelihood that pruning lost. It is slow, and changes no model."`
	} `mapstructure:"pruning"`

	Clustering struct {
		Method               string  `mapstructure:"method" default:"auto" oneof:"auto,pooled,shared-tree" doc:"auto is shared-tree with several speakers, and pooled with one."`
		Structure            string  `mapstructure:"structure" default:"single" oneof:"single,simple,constancy,trend" doc:"Which tones get subtrees of their own: none, each, or the groups by constancy or by trend."`
		ToneQuestions        bool    `mapstructure:"tone_questions" default:"true" doc:"Let trees ask about the tones of the previous, current and next syllable."`
		MDLFactor            float64 `mapstructure:"mdl_factor" default:"1" min:"0" max:"1000" doc:"Scales the penalty of a pooled split; more gives smaller trees."`
		MinOccupancy         float64 `mapstructure:"min_occupancy" default:"10" min:"0" doc:"The fewest frames in a leaf."`
		MinDurationOccupancy float64 `mapstructure:"min_duration_occupancy" default:"5" min:"0" doc:"The fewest phones in a duration leaf."`

		SharedTree struct {
			MDLFactor      float64 `mapstructure:"mdl_factor" default:"0.7" min:"0" max:"1000" doc:"Scales the penalty of a shared-tree split."`
			SpectrumFactor float64 `mapstructure:"spectrum_factor" default:"0.7" min:"0.001" max:"1000" doc:"With several speakers: scales it further for the spectrum, whose trees gain from more leaves than those of F0 do."`
			Cohorts        int     `mapstructure:"cohorts" default:"16" min:"0" doc:"Pool speakers into at most this many cohorts; 0 keeps each apart, as published."`
			CohortMinutes  float64 `mapstructure:"cohort_minutes" default:"8" min:"0" max:"1000000" doc:"Use fewer cohorts where they would have less speech than this."`
			Quorum         float64 `mapstructure:"quorum" default:"0.75" min:"0" max:"1" doc:"The share of cohorts that must have data on both sides of a split; 1 is as published."`
			MinOccupancy   float64 `mapstructure:"min_occupancy" default:"3" min:"0" doc:"The frames, or phones for durations, that count as having data."`
			Normalise      bool    `mapstructure:"normalise" default:"true" doc:"Remove each speaker's mean offset before pooling them in a cohort."`
		} `mapstructure:"shared_tree"`

		MGC      StreamStyle `mapstructure:"mgc"`
		LF0      StreamStyle `mapstructure:"lf0"`
		BAP      StreamStyle `mapstructure:"bap"`
		Duration StreamStyle `mapstructure:"duration"`
	} `mapstructure:"clustering"`

	TonalFeatures string    `mapstructure:"tonal_features" default:"none" oneof:"none,pi,pi+tg" doc:"Give trees codewords of phrase intonation (pi), and of each syllable's geometry too (tg)."`
	Codewords     Codewords `mapstructure:"codewords"`

	// A back end's settings are the section with its name.
	Backend Backend     `mapstructure:"backend" default:"hsmm" doc:"What speaks: the HSMM, or Gaussian process regression on its alignments."`
	GPR     gp.Settings `mapstructure:"gpr"`

	Stress string `mapstructure:"stress" default:"none" oneof:"none,single,separated" doc:"Learn each syllable's stress, in one latent space or in one for each tone."`
	Latent Latent `mapstructure:"latent"`

	Test struct {
		Select []string `mapstructure:"select" doc:"Score only on what meets these conditions in a test corpus, all of whose speakers still time its phones; inherit stands for those of corpus.select."`
		Stress string   `mapstructure:"stress_from" default:"text" oneof:"text,audio" doc:"Score with the stress that is predicted from text, or with that of the test audio, which gives the answer away."`
	} `mapstructure:"test"`

	SAT struct {
		Rounds int       `mapstructure:"rounds" default:"3" min:"0" max:"100" doc:"Rounds of speaker adaptive training, if there are several speakers; 0 turns it off."`
		Passes int       `mapstructure:"passes" default:"2" min:"1" max:"1000" doc:"Passes after each estimate of the transforms."`
		Class  ClassData `mapstructure:"class" default:"frames=10000 voiced_frames=2000 phones=200"`
	} `mapstructure:"sat"`

	GlobalVariance bool `mapstructure:"global_variance" default:"true" doc:"Measure how much speech varies within an utterance, so that synthesis can restore it."`

	Adapt struct {
		Method       string    `mapstructure:"method" default:"csmaplr-map" oneof:"csmaplr-map,csmaplr,cmllr,mllr,shift" doc:"How adaptation moves the voice."`
		Limit        int       `mapstructure:"limit" min:"0" doc:"Adapt on only the first so many utterances of each speaker; 0 uses all."`
		Rounds       int       `mapstructure:"rounds" default:"3" min:"1" max:"100" doc:"Rounds of aligning and estimating the transform."`
		Prior        float64   `mapstructure:"prior" default:"1000" min:"0" max:"1000000000" doc:"How strongly CSMAPLR pulls a class's matrix towards its parent's."`
		MAPPrior     float64   `mapstructure:"map_prior" default:"15" min:"0.001" max:"1000000000" doc:"The frames, or phones for durations, that a density of the transformed voice counts as in MAP; one of F0 counts four times as much."`
		VoicingPrior float64   `mapstructure:"voicing_prior" default:"15" min:"0" max:"1000000000" doc:"The frames that its share of voiced frames counts as."`
		GrowTrees    bool      `mapstructure:"grow_trees" default:"true" doc:"With csmaplr-map: split the voice's leaves wherever the new speaker's speech bears it."`
		MDLFactor    float64   `mapstructure:"mdl_factor" default:"0.4" min:"0" max:"1000" doc:"Scales the penalty of such a split."`
		LabelTimes   bool      `mapstructure:"label_times" default:"true" doc:"Hold phones to the times in their labels, where there are any, until the trees have grown."`
		Class        ClassData `mapstructure:"class" default:"frames=2000 voiced_frames=500 phones=100"`
	} `mapstructure:"adapt"`

	Publish struct {
		TolerancePercent float64 `mapstructure:"tolerance_percent" default:"5" min:"0" doc:"With --publish: how much worse each test score may be than the latest version's."`
	} `mapstructure:"publish"`

	Jobs struct {
		BatchFrames int `mapstructure:"batch_frames" default:"40000" min:"1" doc:"The most frames in a Baum-Welch job, up to 16 jobs; beyond that, their size and number grow together. It changes the order of sums, and so a model's last bits."`
		TreeRows    int `mapstructure:"tree_rows" default:"32768" min:"1" doc:"A subtree with at most this many contexts is finished by one job; larger ones are scored by many. It never changes a model."`
	} `mapstructure:"jobs"`
}

// ClassData is what a class of leaves needs for a transform of its own.
type ClassData struct {
	Frames       float64 `mapstructure:"frames" min:"1" doc:"The frames that a class needs for a spectral transform of its own."`
	VoicedFrames float64 `mapstructure:"voiced_frames" min:"1" doc:"The voiced frames that it needs for one of F0."`
	Tokens       float64 `mapstructure:"phones" min:"1" doc:"The phones that it needs for one of durations."`
}

// StreamStyle is how one stream's trees differ from the others'.
type StreamStyle struct {
	Structure     string `mapstructure:"structure" default:"inherit" oneof:"inherit,single,simple,constancy,trend" doc:"clustering.structure for this stream alone."`
	ToneQuestions string `mapstructure:"tone_questions" default:"inherit" oneof:"inherit,true,false" doc:"clustering.tone_questions for this stream alone."`
}

// Codewords is how far training relies on codewords from the audio, which synthesis lacks.
type Codewords struct {
	Streams    string `mapstructure:"streams" default:"lf0" oneof:"lf0,all" doc:"The trees that may ask about codewords; all is as published."`
	MeanPasses int    `mapstructure:"mean_passes" default:"2" min:"0" max:"1000" doc:"Last passes, which estimate the leaves from what the means' codewords send to them; 0 is as published."`
}

// Latent holds the settings of the Bayesian GP-LVM that learns stress.
type Latent struct {
	Streams        string `mapstructure:"streams" default:"prosody" oneof:"prosody,all" doc:"What stress enters: log F0 and durations, or the spectrum too, as published."`
	InducingPoints int    `mapstructure:"inducing_points" default:"100" min:"1" max:"256" doc:"The inducing points of each latent space."`
	Iterations     int    `mapstructure:"iterations" default:"1000" min:"0" max:"100000" doc:"The most steps of L-BFGS, which stops sooner once the bound has converged."`
	JobSyllables   int    `mapstructure:"job_syllables" default:"4096" min:"1" doc:"A space with more syllables is split over jobs."`
}

// The values of settings that other packages test for.
const (
	Pooled     = "pooled"      // clustering.method
	SharedTree = "shared-tree" // clustering.method
	CSMAPLRMAP = "csmaplr-map" // adapt.method
	FromAudio  = "audio"       // test.stress_from
)

// Default returns the defaults.
var Default = sync.OnceValue(func() (r Recipe) {
	config.SetDefaults(&r)
	return r
})

// Validate reports settings that are each in range, but do not fit together.
func (r *Recipe) Validate() error {
	if a := r.Analysis; a.F0High > 0 && a.F0High <= a.F0Low {
		return fmt.Errorf("analysis.f0_high_hz is %v, and must be above analysis.f0_low_hz, %v", a.F0High, a.F0Low)
	}
	if order := r.Analysis.Order; 0 < order && order < 4 {
		return fmt.Errorf("analysis.order is %d; use 4 or more, or 0 to choose it for the rate", order)
	}
	return r.Features().Validate()
}
