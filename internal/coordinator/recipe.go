package coordinator

import (
	"cmp"
	"fmt"
	"math"

	"github.com/tutti-speech/tutti/internal/acoustic/adapt"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/prosody/tonal"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/tone"
)

// Recipe holds every setting that can change a model, how its work is divided, or whether it is published.
type Recipe struct {
	Corpus struct {
		Limit             int      `mapstructure:"limit" min:"0" doc:"Use only this many utterances, spread evenly over speakers; 0 uses all."`
		Select            []string `mapstructure:"select" doc:"Keep only what meets these conditions, such as gender=female or speaker!=m0*."`
		MaxSkippedPercent float64  `mapstructure:"max_skipped_percent" min:"0" max:"100" doc:"Fail when more of the corpus than this cannot be read or aligned, or is left out as suspect."`
		SkipSuspects      bool     `mapstructure:"skip_suspects" doc:"Leave out utterances whose transcripts or labels do not fit what a recogniser hears. They count towards max_skipped_percent."`
		SpeakerPattern    string   `mapstructure:"speaker_pattern" doc:"Take each speaker from the recording's name, by a mask such as cmu_us_arctic_%%%_* or {speaker}_*."`
		Prefer            string   `mapstructure:"prefer" oneof:"audio,features" doc:"Which to use of an utterance that has both audio and .mgc or .cmp files."`
		RawRate           int      `mapstructure:"raw_rate" min:"0" max:"192000" doc:"The sample rate of .raw files in Hz, which must be stated; the HTS demos have 48000."`
		RawEncoding       string   `mapstructure:"raw_encoding" oneof:"s16le,s16be,s24le,s24be,s32le,s32be,f32le,f32be" doc:"The samples of .raw files: signed integers or floats, their bits, and little- or big-endian."`
	} `mapstructure:"corpus"`

	Analysis struct {
		SampleRate   int     `mapstructure:"sample_rate" min:"16000" max:"48000" doc:"The voice's rate in Hz; audio at other rates is resampled."`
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
		InitialPasses   int     `mapstructure:"initial_passes" min:"0" max:"1000" doc:"Passes that refine the even split, within the label times where there are any."`
		MonophonePasses int     `mapstructure:"monophone_passes" min:"0" max:"1000" doc:"Passes over monophones that ignore label times."`
		Rounds          int     `mapstructure:"rounds" min:"1" max:"100" doc:"Rounds of an untied pass, clustering and tied passes."`
		TiedPasses      int     `mapstructure:"tied_passes" min:"0" max:"1000" doc:"Passes after each clustering."`
		VarianceFloor   float64 `mapstructure:"variance_floor" min:"0.000001" max:"1" doc:"The least variance, as a share of the variance of all data."`
		WeightFloor     float64 `mapstructure:"weight_floor" min:"0.00001" max:"0.49" doc:"The least weight of the voiced and of the unvoiced space."`
		MinPhoneTokens  int     `mapstructure:"min_phone_tokens" min:"1" doc:"A phone that occurs less often takes the model of all phones until clustering."`
		MinPause        float64 `mapstructure:"min_pause_seconds" min:"0" max:"1000" doc:"With transcripts: a shorter silence between words is no pause."`
	} `mapstructure:"training"`

	Pruning struct {
		Enabled    bool    `mapstructure:"enabled" doc:"Search near the previous alignment only; false considers every path."`
		Margin     int     `mapstructure:"margin_frames" min:"1" max:"256" doc:"Frames that a state's end may move in a pass before the search is widened."`
		ScoutEvery int     `mapstructure:"scout_every" min:"1" doc:"Look over all the paths of untimed utterances once in this many passes, and whenever the model has changed much."`
		Memory     float64 `mapstructure:"memory_nats" min:"16" max:"600" doc:"Rival paths this many nats behind stay in the next pass's search."`
		Audit      bool    `mapstructure:"audit" doc:"Also search every path in each pass, and report the likelihood that pruning lost. It is slow, and changes no model."`
	} `mapstructure:"pruning"`

	Clustering struct {
		Method               string  `mapstructure:"method" oneof:"auto,pooled,shared-tree" doc:"auto is shared-tree with several speakers, and pooled with one."`
		Structure            string  `mapstructure:"structure" oneof:"single,simple,constancy,trend" doc:"Which tones get subtrees of their own: none, each, or the groups by constancy or by trend."`
		ToneQuestions        bool    `mapstructure:"tone_questions" doc:"Let trees ask about the tones of the previous, current and next syllable."`
		MDLFactor            float64 `mapstructure:"mdl_factor" min:"0" max:"1000" doc:"Scales the penalty of a pooled split; more gives smaller trees."`
		MinOccupancy         float64 `mapstructure:"min_occupancy" min:"0" doc:"The fewest frames in a leaf."`
		MinDurationOccupancy float64 `mapstructure:"min_duration_occupancy" min:"0" doc:"The fewest phones in a duration leaf."`

		SharedTree struct {
			MDLFactor     float64 `mapstructure:"mdl_factor" min:"0" max:"1000" doc:"Scales the penalty of a shared-tree split."`
			Cohorts       int     `mapstructure:"cohorts" min:"0" doc:"Pool speakers into at most this many cohorts; 0 keeps each apart, as published."`
			CohortMinutes float64 `mapstructure:"cohort_minutes" min:"0" max:"1000000" doc:"Use fewer cohorts where they would have less speech than this."`
			Quorum        float64 `mapstructure:"quorum" min:"0" max:"1" doc:"The share of cohorts that must have data on both sides of a split; 1 is as published."`
			MinOccupancy  float64 `mapstructure:"min_occupancy" min:"0" doc:"The frames, or phones for durations, that count as having data."`
			Normalise     bool    `mapstructure:"normalise" doc:"Remove each speaker's mean offset before pooling them in a cohort."`
		} `mapstructure:"shared_tree"`

		MGC      StreamStyle `mapstructure:"mgc"`
		LF0      StreamStyle `mapstructure:"lf0"`
		BAP      StreamStyle `mapstructure:"bap"`
		Duration StreamStyle `mapstructure:"duration"`
	} `mapstructure:"clustering"`

	TonalFeatures string    `mapstructure:"tonal_features" oneof:"none,pi,pi+tg" doc:"Give trees codewords of phrase intonation (pi), and of each syllable's geometry too (tg)."`
	Codewords     Codewords `mapstructure:"codewords"`

	Backend string     `mapstructure:"backend" oneof:"hsmm,gpr" doc:"What speaks: the HSMM, or Gaussian process regression on its alignments."`
	GPR     Regression `mapstructure:"gpr"`

	Stress string `mapstructure:"stress" oneof:"none,single,separated" doc:"Learn each syllable's stress, in one latent space or in one for each tone."`
	Latent Latent `mapstructure:"latent"`

	Test struct {
		Stress string `mapstructure:"stress_from" oneof:"text,audio" doc:"Score with the stress that is predicted from text, or with that of the test audio, which gives the answer away."`
	} `mapstructure:"test"`

	SAT struct {
		Rounds int       `mapstructure:"rounds" min:"0" max:"100" doc:"Rounds of speaker adaptive training, if there are several speakers; 0 turns it off."`
		Passes int       `mapstructure:"passes" min:"1" max:"1000" doc:"Passes after each estimate of the transforms."`
		Class  ClassData `mapstructure:"class"`
	} `mapstructure:"sat"`

	GlobalVariance bool `mapstructure:"global_variance" doc:"Measure how much speech varies within an utterance, so that synthesis can restore it."`

	Adapt struct {
		Method   string    `mapstructure:"method" oneof:"csmaplr-map,csmaplr,cmllr,mllr,shift" doc:"How tutti adapt moves the voice."`
		Rounds   int       `mapstructure:"rounds" min:"1" max:"100" doc:"Rounds of aligning and estimating the transform."`
		Prior    float64   `mapstructure:"prior" min:"0" max:"1000000000" doc:"How strongly CSMAPLR pulls a class's matrix towards its parent's."`
		MAPPrior float64   `mapstructure:"map_prior" min:"0.001" max:"1000000000" doc:"The frames, or phones for durations, that a density of the transformed voice counts as in MAP."`
		Class    ClassData `mapstructure:"class"`
	} `mapstructure:"adapt"`

	Publish struct {
		TolerancePercent float64 `mapstructure:"tolerance_percent" min:"0" doc:"With --publish: how much worse each test score may be than the latest version's."`
	} `mapstructure:"publish"`

	Jobs struct {
		BatchFrames int `mapstructure:"batch_frames" min:"1" doc:"The most frames in a Baum-Welch job, up to 16 jobs; beyond that, their size and number grow together. It changes the order of sums, and so a model's last bits."`
		TreeRows    int `mapstructure:"tree_rows" min:"1" doc:"A subtree with at most this many contexts is finished by one job; larger ones are scored by many. It never changes a model."`
	} `mapstructure:"jobs"`

	fixed *feature.Config // the analysis of a voice that exists, which overrides Analysis
}

// ClassData is what a class of leaves needs for a transform of its own.
type ClassData struct {
	Frames       float64 `mapstructure:"frames" min:"1" doc:"The frames that a class needs for a spectral transform of its own."`
	VoicedFrames float64 `mapstructure:"voiced_frames" min:"1" doc:"The voiced frames that it needs for one of F0."`
	Tokens       float64 `mapstructure:"phones" min:"1" doc:"The phones that it needs for one of durations."`
}

// The values of adapt.method.
const (
	adaptCSMAPLRMAP = "csmaplr-map"
	adaptCSMAPLR    = "csmaplr"
	adaptMLLR       = "mllr"
	adaptShift      = "shift"
)

// The values of clustering.method.
const (
	methodAuto       = "auto"
	methodPooled     = "pooled"
	methodSharedTree = "shared-tree"
)

// DefaultRecipe returns HTS's defaults wherever HTS has the setting.
func DefaultRecipe() Recipe {
	var r Recipe
	r.Corpus.MaxSkippedPercent = 10
	r.Corpus.Prefer, r.Corpus.RawEncoding = "audio", "s16le"
	r.Analysis.SampleRate = 16000

	t := &r.Training
	t.InitialPasses, t.MonophonePasses, t.Rounds, t.TiedPasses = 5, 5, 2, 5
	t.VarianceFloor, t.WeightFloor, t.MinPhoneTokens, t.MinPause = 0.01, 0.05, 3, 0.1

	p := &r.Pruning
	p.Enabled, p.Margin, p.ScoutEvery, p.Memory = true, 2, 3, 200

	c := &r.Clustering
	c.Method, c.MDLFactor, c.MinOccupancy, c.MinDurationOccupancy = methodAuto, 1, 10, 5
	c.Structure, c.ToneQuestions = tone.Single, true
	same := StreamStyle{inherit, inherit}
	c.MGC, c.LF0, c.BAP, c.Duration = same, same, same, same
	s := &c.SharedTree
	s.MDLFactor, s.Cohorts, s.CohortMinutes, s.Quorum, s.MinOccupancy, s.Normalise = 0.7, 16, 8, 0.75, 3, true

	r.SAT.Rounds, r.SAT.Passes, r.SAT.Class = 3, 2, ClassData{10000, 2000, 200}
	r.TonalFeatures, r.Codewords = tonal.None, Codewords{Streams: "lf0", MeanPasses: 2}
	r.Backend, r.GPR = backendHSMM, defaultRegression()
	r.Stress, r.Latent, r.Test.Stress = stress.None, defaultLatent(), StressFromText
	r.GlobalVariance = true
	a := &r.Adapt
	a.Method, a.Rounds, a.Prior, a.MAPPrior, a.Class = adaptCSMAPLRMAP, 3, 1000, 50, ClassData{2000, 500, 100}

	r.Publish.TolerancePercent = 5
	r.Jobs.BatchFrames, r.Jobs.TreeRows = 40000, 1<<15
	return r
}

// Effective returns the recipe with defaults for the settings that its backend and stress make no use of.
func (r *Recipe) Effective() Recipe {
	own, defaults := *r, DefaultRecipe()
	if r.Backend != backendGPR {
		own.GPR = defaults.GPR
	}
	if r.Stress != stress.Single {
		own.GPR.StressKernel = defaults.GPR.StressKernel
	}
	if !r.stressed() {
		own.Latent, own.Test = defaults.Latent, defaults.Test
	}
	return own
}

const (
	frameSeconds  = 0.005
	windowSeconds = 0.025
)

// customary holds the warping and the order for the usual rates.
var customary = []struct{ rate, alpha, order float64 }{{16000, 0.42, 24}, {22050, 0.45, 30}, {32000, 0.50, 32}, {44100, 0.53, 34}, {48000, 0.55, 34}}

func (r *Recipe) analysis() feature.Config {
	if r.fixed != nil {
		return *r.fixed
	}
	rate, alpha, order := float64(r.Analysis.SampleRate), 0.0, 0
	for i := 1; alpha == 0 && i < len(customary); i++ {
		if low, high := customary[i-1], customary[i]; rate <= high.rate {
			share := (rate - low.rate) / (high.rate - low.rate)
			alpha, order = math.Round(1000*(low.alpha+share*(high.alpha-low.alpha)))/1000, int(math.Round(low.order+share*(high.order-low.order)))
		}
	}
	bands := 0
	if r.Analysis.Aperiodicity {
		bands = feature.RHVoiceBands(r.Analysis.SampleRate)
	}
	return feature.Config{
		SampleRate: r.Analysis.SampleRate, Order: cmp.Or(r.Analysis.Order, order), Alpha: cmp.Or(r.Analysis.Alpha, alpha), Bands: bands,
		FrameShift: int(math.Round(rate * frameSeconds)), FrameLength: int(math.Round(rate * windowSeconds)),
	}
}

func (r *Recipe) raw() audio.Raw {
	return audio.Raw{Rate: r.Corpus.RawRate, Encoding: r.Corpus.RawEncoding}
}

func (r *Recipe) pitchRange(found feature.PitchRange) feature.PitchRange {
	if low := r.Analysis.F0Low; low > 0 {
		found = feature.PitchRange{Low: low, High: max(found.High, 2*low)}
	}
	if high := r.Analysis.F0High; high > 0 {
		if found.High = high; r.Analysis.F0Low == 0 {
			found.Low = min(found.Low, high/2)
		}
	}
	return found
}

func (r *Recipe) estimation() hsmm.Estimation {
	return hsmm.Estimation{VarianceFloor: r.Training.VarianceFloor, WeightFloor: r.Training.WeightFloor, MinPhoneTokens: r.Training.MinPhoneTokens}
}

// search returns the search of a pass that follows that many others since the
// model last changed much.
func (r *Recipe) search(since int) hsmm.Search {
	if !r.Pruning.Enabled {
		return hsmm.Search{Exhaustive: true}
	}
	return hsmm.Search{Margin: r.Pruning.Margin, Memory: r.Pruning.Memory, Scout: since == 0, ScoutUntimed: since%r.Pruning.ScoutEvery == 0, Audit: r.Pruning.Audit}
}

func (c ClassData) options() adapt.Options {
	return adapt.Options{Frames: c.Frames, VoicedFrames: c.VoicedFrames, Tokens: c.Tokens}
}

// satOptions allows a speaker about eight maps a stream, as each costs time in every pass.
func (r *Recipe) satOptions() adapt.Options {
	o := r.SAT.Class.options()
	o.LeastShare = 1.0 / 8
	return o
}

func (r *Recipe) adaptOptions() adapt.Options {
	o := r.Adapt.Class.options()
	switch r.Adapt.Method {
	case adaptCSMAPLRMAP, adaptCSMAPLR:
		o.Prior = r.Adapt.Prior
	case adaptMLLR:
		o.OfMeans = true
	case adaptShift:
		o.OfMeans, o.ShiftOnly, o.LeastShare = true, true, 1
	}
	return o
}

// Validate reports settings that are each in range, but do not fit together.
func (r *Recipe) Validate() error {
	if a := r.Analysis; a.F0High > 0 && a.F0High <= a.F0Low {
		return fmt.Errorf("analysis.f0_high_hz is %v, and must be above analysis.f0_low_hz, %v", a.F0High, a.F0Low)
	}
	if order := r.Analysis.Order; 0 < order && order < 4 {
		return fmt.Errorf("analysis.order is %d; use 4 or more, or 0 to choose it for the rate", order)
	}
	return r.analysis().Validate()
}
