package tree

import "math"

// Cohorts returns the cohort of each speaker: contiguous runs of speakers with
// about equal frames. There are up to maxCohorts, and few enough that none is much
// below minFrames, but two whenever maxCohorts and the speakers allow. With
// maxCohorts = 0 each speaker is a cohort, as in the published method; 1 pools them all.
func Cohorts(framesPerSpeaker []int, maxCohorts, minFrames int) []int32 {
	speakers := len(framesPerSpeaker)
	cohort := make([]int32, speakers)
	if maxCohorts <= 0 {
		for s := range cohort {
			cohort[s] = int32(s)
		}
		return cohort
	}
	total := 0
	for _, frames := range framesPerSpeaker {
		total += frames
	}
	minCohorts := min(2, maxCohorts, speakers)
	count := max(minCohorts, min(maxCohorts, speakers, total/max(minFrames, 1)))
	// One large speaker can leave the others too little, so try fewer cohorts.
	for count > 0 && cutEvenly(cohort, framesPerSpeaker, count) < minFrames/2 && count > minCohorts {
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
		later, weight, runFrames := count-1-c, 0, 0
		for first := s; s < len(frames)-later; s++ {
			if s > first && later > 0 && (2*weight+min(frames[s], share))*(later+1) > 2*left {
				break
			}
			cohort[s] = int32(c)
			weight += min(frames[s], share)
			runFrames += frames[s]
		}
		left -= weight
		smallest = min(smallest, runFrames)
	}
	return smallest
}
