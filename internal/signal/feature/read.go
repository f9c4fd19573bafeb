package feature

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

const (
	// Streams of one recording may differ by this many frames, as their tools treat its ends differently.
	frameTolerance = 5
	maxSeconds     = 3600
	windows        = 3

	useStreams = "use the .mgc and .lf0 files, or the audio"
)

var errLongFeatures = errors.New("the features last longer than one hour; split the recording into utterances")

// ReadStreams returns the analysis in SPTK's files of bare little-endian float32 frames.
// It looks at bap only if c has bands. Errors give a remedy, and name no file.
func (c Config) ReadStreams(mgc, lf0, bap []byte) (*Analysis, error) {
	pitch := floatFile{"the .lf0 file", lf0, binary.LittleEndian}
	cepstra := floatFile{"the .mgc file", mgc, binary.LittleEndian}
	noise := floatFile{"the .bap file", bap, binary.LittleEndian}
	frames, dim := pitch.count(), c.Order+1
	if float64(max(frames, cepstra.count()/(maxOrder+1)))*c.FrameSeconds() > maxSeconds {
		return nil, errLongFeatures
	}
	err := cmp.Or(cepstra.check(isBounded), pitch.check(isF0))
	if err == nil {
		err = c.checkCepstra(cepstra, frames)
	}
	if err == nil && c.Bands > 0 {
		err = noise.check(isBounded)
		if err == nil && !noise.fits(c.Bands, frames) {
			err = c.otherBands(float64(noise.count()) / float64(frames))
		}
		frames = min(frames, noise.count()/c.Bands)
	}
	if err != nil {
		return nil, err
	}
	frames = min(frames, cepstra.count()/dim)
	return c.readColumns(frames, columns{cepstra, 0, dim}, columns{pitch, 0, 1}, columns{noise, 0, c.Bands})
}

// checkCepstra names the likely cause when cepstra do not have about that many frames.
func (c Config) checkCepstra(cepstra floatFile, frames int) error {
	dim := c.Order + 1
	if found := cepstra.dimension(dim); found != dim {
		return otherOrder(cepstra.name, found, dim)
	}
	if cepstra.fits(dim, frames) {
		return nil
	}
	own := cepstra.count() / dim
	remedy := "check that they belong together, and make them again"
	if cepstra.count()%dim != 0 {
		return fmt.Errorf("the .mgc file has %d values, which are no whole number of frames of %d; "+
			"check analysis.order, and that the file is complete", cepstra.count(), dim)
	}
	longer, shorter := max(own, frames), min(own, frames)
	ratio := (longer + shorter/2) / shorter
	if ratio > 1 && max(longer-ratio*shorter, ratio*shorter-longer) <= ratio*frameTolerance {
		remedy = fmt.Sprintf("a ratio of %d suggests float64 data, "+
			"a wrong dimension (as with deltas) or another frame shift; make both as float32, every %.0f ms",
			ratio, 1000*c.FrameSeconds())
	}
	return fmt.Errorf("the .mgc file has %d frames and the .lf0 file %d; %s", own, frames, remedy)
}

func otherOrder(name string, found, dim int) error {
	remedy := fmt.Sprintf("set analysis.order to %d, with the rate and alpha that it was made with", found-1)
	if found%windows == 0 && (found == windows*dim || found > maxOrder+1) {
		remedy = "leave out the deltas"
	}
	return fmt.Errorf("%s has %d mel-cepstral coefficients a frame, and analysis.order calls for %d; %s",
		name, found, dim, remedy)
}

func (c Config) otherBands(found float64) error {
	return fmt.Errorf("it has %.3g values of aperiodicity a frame, and a voice at %d Hz has %d bands; "+
		"turn analysis.aperiodicity off, or train from the audio", found, c.SampleRate, c.Bands)
}

// ReadCMP returns the static values in a .cmp file of either byte order: HTK's header,
// then mel-cepstra, log F0 and perhaps aperiodicity, each followed by its two deltas.
func (c Config) ReadCMP(data []byte) (*Analysis, error) {
	const header, tick = 12, 1e-7
	if len(data) == 0 {
		return nil, errors.New("the file is empty; make it again")
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(data) <= header {
			break
		}
		frames := int(order.Uint32(data))
		period := float64(order.Uint32(data[4:])) * tick
		size := int(order.Uint16(data[8:]))
		if frames*size != len(data)-header || period > 1 {
			continue
		}
		if math.Abs(period/c.FrameSeconds()-1) > 0.01 {
			return nil, fmt.Errorf("its frames are %.4g ms apart, and the voice's %.4g ms; "+
				"make the features again with that frame shift", 1000*period, 1000*c.FrameSeconds())
		}
		if size%(4*windows) != 0 {
			return nil, fmt.Errorf("its frames of %d bytes are not float32 values with two deltas each; %s", size, useStreams)
		}
		if float64(frames)*c.FrameSeconds() > maxSeconds {
			return nil, errLongFeatures
		}
		return c.splitCMP(floatFile{"it", data[header:], order}, frames, size/4)
	}
	return nil, errors.New("it is cut short, or like Merlin's has no HTK header; " + useStreams)
}

// splitCMP finds the streams by the column of log F0, which looks like no other.
func (c Config) splitCMP(values floatFile, frames, width int) (*Analysis, error) {
	dim, statics := c.Order+1, width/windows
	votes := func(column int) (n int) {
		for t := 0; t < frames && column < statics; t++ {
			if v := values.at(t*width + windows*column); v != 0 && isLogF0(v) {
				n++
			}
		}
		return n
	}
	found, maxVotes := dim, votes(dim)
	for column := 2; column < statics && maxVotes < frames; column++ {
		if n := votes(column); n > maxVotes {
			found, maxVotes = column, n
		}
	}
	switch bands := statics - dim - 1; {
	case found != dim && 4*maxVotes > frames:
		return nil, otherOrder(values.name, found, dim)
	case bands < 0:
		return nil, fmt.Errorf("its frames of %d values are too short for analysis.order %d and log F0; %s",
			width, c.Order, useStreams)
	case c.Bands > 0 && bands != c.Bands:
		return nil, c.otherBands(float64(bands))
	}
	logF0 := columns{values, windows * dim, width}
	return c.readColumns(frames, columns{values, 0, width}, logF0, columns{values, windows * (dim + 1), width})
}

func (c Config) readColumns(frames int, cepstra, pitch, noise columns) (a *Analysis, err error) {
	a = &Analysis{Frames: frames, pitch: candidates{period: c.FrameSeconds()}}
	if a.Cepstra, err = cepstra.read(frames, c.Order+1, isBounded, "a mel-cepstral coefficient"); err != nil {
		return nil, err
	}
	if a.Aperiodicity, err = noise.read(frames, c.Bands, isBounded, "aperiodicity"); err != nil {
		return nil, err
	}
	if a.track, err = pitch.read(frames, 1, isF0, "log F0"); err != nil {
		return nil, err
	}
	for t, v := range a.track {
		switch {
		case isUnvoiced(float64(v)):
			a.track[t] = Unvoiced
		case !isLogF0(float64(v)): // periods in samples look the same, so nothing is converted
			return nil, fmt.Errorf("%s has %g as log F0 in frame %d, which looks like Hz; "+
				"convert it, as with `sopr -magic 0 -LN -MAGIC -1e10`", pitch.name, v, t)
		}
	}
	return a, nil
}

func isBounded(v float64) bool  { return math.Abs(v) < 1000 }
func isUnvoiced(v float64) bool { return v == 0 || v <= Unvoiced/10 }

// isLogF0 allows 20 to 1,500 Hz.
func isLogF0(v float64) bool { return isUnvoiced(v) || 3 <= v && v <= 7.32 }
func isF0(v float64) bool    { return isLogF0(v) || 20 <= v && v <= 1500 }
