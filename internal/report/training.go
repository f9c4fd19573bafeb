package report

// Training is all that the report says about a run.
type Training struct {
	Title     string
	Synthetic bool // the speech was generated, and the page says so
	Totals    Totals
	Stages    []Stage // in the order in which they ran
	Trees     []Tree
	Speakers  []Speaker
	Cohorts   []Cohort // empty for pooled clustering
	Skipped   []Skipped
	Warnings  []string
	Recipe    []Setting
}

// Totals holds the headline counts.
type Totals struct {
	Speakers, Utterances, Frames int
	Minutes                      float64
	JobsRun, JobsReused          int
	WallSeconds, CPUSeconds      float64
	Clustering                   string // the method
}

// Stage is one step of the recipe.
type Stage struct {
	Name                    string
	Kind                    string // "features", "initialise", "accumulate", "cluster", or another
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

// Split is a question in a tree. At most five levels are drawn.
type Split struct {
	Question        string
	Gain, Occupancy float64
	Leaves          int    // below this split
	No, Yes         *Split // nil for a leaf, and past the depth given
}

// Speaker describes one speaker's data.
type Speaker struct {
	Name, Gender                string
	Utterances, Skipped, Frames int
	Minutes                     float64
	F0Low, F0High, MeanF0       float64 // Hz; the mean is 0 without voiced frames
	VoicedPercent               float64
	LogLikPerFrame              float64
	Cohort                      int // index in Training.Cohorts, or -1; the page counts from 1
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
