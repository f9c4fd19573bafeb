package feature

// Stream describes one kind of feature.
type Stream struct {
	Name string `json:"name"`
	Dim  int    `json:"dim"` // static values a frame
	// MultiSpace marks a one-dimensional stream whose frames may be unvoiced.
	// Each window then has a Gaussian and a voiced weight of its own.
	MultiSpace bool `json:"multi_space"`
	// Passive gives the stream the weight 0: it is trained, but has no say in alignment.
	Passive bool `json:"passive,omitempty"`
}

// The places of the streams, in Streams and in Parameters.
const (
	MGC = iota // the mel-cepstrum; each frame starts with the log energy
	LF0        // log F0, or Unvoiced
	BAP        // band aperiodicity, if the analysis has bands
)

// Parameters holds each stream's static values, frame by frame.
type Parameters = [][]float32

// Streams returns the streams that this analysis gives.
func (c Config) Streams() []Stream {
	streams := []Stream{MGC: {Name: "mgc", Dim: c.Order + 1}, LF0: {Name: "lf0", Dim: 1, MultiSpace: true}}
	if c.Bands > 0 {
		streams = append(streams, Stream{Name: "bap", Dim: c.Bands, Passive: true})
	}
	return streams
}

// LogGains returns c0 of each frame.
func LogGains(p Parameters, frames int) []float32 {
	gains, dim := make([]float32, frames), len(p[MGC])/frames
	for t := range gains {
		gains[t] = p[MGC][t*dim]
	}
	return gains
}
