package feature

import "github.com/tutti-speech/tutti/internal/kernel/spectral"

// chunkFrames is how many frames' samples are rearranged at a time.
const chunkFrames = 4 * lanes

// framing cuts a signal into batches of overlapping frames. It lays the signal
// out in columns of one shift each. The same sample of successive frames is
// then contiguous, and each sample is moved once, not once a frame.
type framing struct {
	shift, columns int
	length         int // rows of a batch
	lead           int // samples of a frame before its centre
	gatherer       *spectral.Gatherer
}

// newFraming puts sample n of a frame, times window[n], into row place(n).
// Rows left over are zero.
func newFraming(shift, lead int, window []float32, length int, place func(n int) int) framing {
	f := framing{shift: shift, columns: chunkFrames + (len(window)-1)/shift, length: length, lead: lead}
	offsets, weights := make([]int32, length), make([]float32, length)
	for n, weight := range window {
		offsets[place(n)], weights[place(n)] = int32(n%shift*f.columns+n/shift), weight
	}
	f.gatherer = spectral.NewGatherer(offsets, weights)
	return f
}

// framer is a framing with its scratch memory.
type framer struct {
	framing
	chunk []float32
	batch []spectral.Row
}

func (f framing) newFramer() framer {
	return framer{f, make([]float32, f.shift*f.columns), spectral.NewRows(f.length)}
}

// each calls visit with every batch, whose first count lanes are the frames
// from first on. The signal is zero beyond its ends.
func (f *framer) each(signal []float32, frames int, visit func(batch []spectral.Row, first, count int)) {
	for first := 0; first < frames; first += lanes {
		if first%chunkFrames == 0 {
			f.load(signal, first*f.shift-f.lead)
		}
		f.gatherer.Gather(f.batch, f.chunk[first%chunkFrames:])
		visit(f.batch, first, min(lanes, frames-first))
	}
}

func (f *framer) load(signal []float32, start int) {
	for phase := range f.shift {
		line, n := f.chunk[phase*f.columns:][:f.columns], start+phase
		for column := range line {
			var v float32
			if uint(n) < uint(len(signal)) {
				v = signal[n]
			}
			line[column] = v
			n += f.shift
		}
	}
}
