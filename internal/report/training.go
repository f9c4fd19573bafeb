package report

// Training is all that the report says about a run.
type Training struct {
	Title     string
	Synthetic bool // the speech was generated, and the page says so
	Adapted   bool // the run adapted a voice to one speaker; Trees and Cohorts may be empty
	// Unexportable is what the voice speaks by, if an .htsvoice cannot hold that.
	Unexportable string
	Totals       Totals
	Stages       []Stage // in the order in which they ran
	Trees        []Tree
	Speakers     []Speaker
	Cohorts      []Cohort // empty for pooled clustering
	Skipped      []Skipped
	Warnings     []string
	Recipe       []Setting

	Scores        *Scores // nil without a test corpus
	SpeakerScores []Scores
	Reference     string // a sentence on where the test phones' times came from
	Samples       []Sample
	Stress        []StressSpace
}

// Totals holds the headline counts.
type Totals struct {
	Speakers, Utterances, Frames int
	Minutes                      float64
	JobsRun, JobsReused          int
	WallSeconds, CPUSeconds      float64
	Clustering                   string // the method of clustering or, if Adapted, of adaptation
}

// Stage is one step of the recipe.
type Stage struct {
	Name                    string
	Kind                    string // such as "features" or "cluster"; kinds in time.go lists them
	Phase                   string // such as "monophone" or "tied 1"
	Frames                  int
	CPUSeconds, WallSeconds float64
	LogLikPerFrame          *float64 // nil keeps the stage off the curve
	Reused                  bool     // its times do not count towards this run's
}

// Tree is one decision tree.
type Tree struct {
	Stream string
	State  int // 0 when the tree covers all states
	Leaves int
	Top    *Split // nil for a single leaf
}

// Split is a question in a tree. At most five levels are drawn, not counting fixed splits.
type Split struct {
	Question        string
	Gain, Occupancy float64
	Leaves          int    // below this split
	No, Yes         *Split // nil for a leaf, and past the depth given
	Fixed           bool   // the tree's structure fixed it; its Gain is not shown
}

// Speaker describes one speaker's data.
type Speaker struct {
	Name, Gender                string
	Utterances, Skipped, Frames int
	Minutes                     float64
	F0Low, F0High, MeanF0       float64 // Hz; the mean is 0 without voiced frames
	VoicedPercent               float64
	LogLikPerFrame              float64
	Cohort                      int         // index in Training.Cohorts, or -1; the page counts from 1
	Transforms                  *Transforms // nil without adaptive training
}

// Transforms counts the affine maps that a speaker got.
type Transforms struct{ Spectrum, F0, Duration int }

// Scores measures generated parameters against those of test recordings.
type Scores struct {
	Speaker      string
	Utterances   int
	MCD          float64 // dB
	F0RMSE       float64 // cents; NaN when no frame was voiced in both
	VoicingError float64 // percent
	DurationRMSE float64 // ms
}

// Sample sets one recorded utterance beside what the voice makes of its labels.
type Sample struct {
	Name, Speaker      string
	HeldOut            bool // from the test corpus, not the training data
	FrameSeconds       float64
	Natural, Generated []float32 // F0 in Hz a frame, 0 where unvoiced, on one time axis
	Phones             []Phone
	WAV                []byte // synthetic speech for these labels
}

// Phone is one segment of a Sample.
type Phone struct {
	Name string
	End  int // the frame at which the next phone starts
}

// Cohort is a group of speakers that shared-tree clustering treats as one.
type Cohort struct {
	Speakers []string
	Blocked  int // splits refused for this cohort's lack of data
}

// Skipped is a file that was left out of training.
type Skipped struct{ File, Reason string }

// Setting is one key of the recipe.
type Setting struct{ Key, Value string }
