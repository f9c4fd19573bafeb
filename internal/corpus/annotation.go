package corpus

import "slices"

// Annotation is what goes with each recording.
type Annotation int

// The kinds of annotation.
const (
	Labels      Annotation = iota // a .lab file, or else a .TextGrid
	Transcripts                   // a .txt file, or else one of those
	None                          // nothing: the recordings alone are wanted
)

// kinds lists the kinds of file that can serve, best first.
func (a Annotation) kinds() []kind {
	switch a {
	case None:
		return nil
	case Transcripts:
		return []kind{transcript, labels, textGrid}
	}
	return []kind{labels, textGrid}
}

// rank is negative for a kind of file that cannot serve.
func (a Annotation) rank(k kind) int { return slices.Index(a.kinds(), k) }

// missing says that a recording has no annotation, though it may have a transcript.
func (a Annotation) missing(stem string, hasTranscript bool) string {
	switch {
	case a == Transcripts:
		return "has no transcript; put " + stem + ".txt beside it"
	case hasTranscript:
		return "has a transcript but no labels; train with --language, or put " + stem + ".lab beside it"
	}
	return "has no labels; put " + stem + ".lab beside it"
}
