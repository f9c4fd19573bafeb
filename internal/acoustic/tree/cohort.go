package tree

import "math"

// Cohorts returns the cohort of each speaker: contiguous runs of speakers with
// about equal frames. There are at most most of them, and few enough that none
// is much below leastFrames, but two whenever most and the speakers allow.
// With most = 0 each speaker is a cohort, as in the published method; most = 1
// pools them all.
func Cohorts(framesPerSpeaker []int, most, leastFrames int) []int32 {
	speakers := len(framesPerSpeaker)
	cohort := make([]int32, speakers)
	if most <= 0 {
		for s := range cohort {
			cohort[s] = int32(s)
		}
		return cohort
	}
	total := 0
	for _, frames := range framesPerSpeaker {
		total += frames
	}
	fewest := min(2, most, speakers)
	count := max(fewest, min(most, speakers, total/max(leastFrames, 1)))
	// One large speaker can leave the others too little, so try fewer cohorts.
	for count > 0 && cutEvenly(cohort, framesPerSpeaker, count) < leastFrames/2 && count > fewest {
		count--
	}
	return cohort
}

// cutEvenly fills cohort with count runs, each as near as can be to an equal
// share of what is left, and returns the frames of the smallest.
func cutEvenly(cohort []int32, frames []int, count int) (smallest int) {
	// A speaker cannot be divided, so none weighs more than one share.
	share, left := math.MaxInt, 0
	for {
		left = 0
		for _, f := range frames {
			left += min(f, share)
		}
		if left/count >= share || left < count {
			break
		}
		share = left / count
	}
	smallest = math.MaxInt
	s := 0
	for c := range count {
		later, weight, held := count-1-c, 0, 0
		for first := s; s < len(frames)-later; s++ {
			if s > first && later > 0 && (2*weight+min(frames[s], share))*(later+1) > 2*left {
				break
			}
			cohort[s] = int32(c)
			weight += min(frames[s], share)
			held += frames[s]
		}
		left -= weight
		smallest = min(smallest, held)
	}
	return smallest
}
