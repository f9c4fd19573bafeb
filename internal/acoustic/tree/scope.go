package tree

import "math/bits"

// scope is what a leaf inherits from the splits above it.
type scope struct {
	Stage  stage     `json:"stage,omitempty"`
	Voters cohortSet `json:"voters,omitempty"` // of the quorum, in a chosenSide; nil for all cohorts
}

// stage says which split made a leaf.
//
// A leaf on the chain needs no index into Fixed: the earlier questions were
// asked or skipped above it, so none of them divides its rows.
type stage uint8

const (
	unsplit stage = iota
	fixedNo
	fixedYes
	chosenSide
)

func (s scope) onChain() bool { return s.Stage == unsplit || s.Stage == fixedNo }

func (s scope) valid(r Rule) bool {
	if s.Voters == nil {
		return s.Stage <= chosenSide
	}
	return s.Stage == chosenSide && s.Voters.within(r.Cohorts)
}

// cohortSet has a bit for each cohort.
type cohortSet []byte

func newCohortSet(cohorts int) cohortSet { return make(cohortSet, (cohorts+7)/8) }

func (s cohortSet) add(cohort int)      { s[cohort/8] |= 1 << (cohort % 8) }
func (s cohortSet) has(cohort int) bool { return s[cohort/8]>>(cohort%8)&1 == 1 }

func (s cohortSet) count() (cohorts int) {
	for _, b := range s {
		cohorts += bits.OnesCount8(b)
	}
	return cohorts
}

// within reports whether s is a set of that many cohorts.
func (s cohortSet) within(cohorts int) bool {
	return len(s) == (cohorts+7)/8 && (cohorts%8 == 0 || s[len(s)-1]>>(cohorts%8) == 0)
}
