package hts

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/tutti-speech/tutti/internal/model"
)

// rhvoiceParams turns on RHVoice's postfilter, which does the work of global
// variance in an engine that speaks a few phones at a time.
const rhvoiceParams = "beta=0.4\ngain=1.0\n"

// ExportRHVoice writes v into dir as RHVoice reads it: voice.info and
// voice.params, and voice.data and bpf.txt in a folder named for the sample
// rate. voice.info gives the language as English, for the user to change.
func ExportRHVoice(dir string, v *model.Voice, name string) error {
	rate := v.Analysis.SampleRate
	forbidden := func(r rune) bool { return !unicode.In(r, unicode.L, unicode.M, unicode.N) && r != '-' && r != '_' }
	switch {
	case v.Analysis.Bands == 0:
		return errors.New("RHVoice needs band aperiodicity, and this voice was trained without it; " +
			"set analysis.aperiodicity: true in the recipe, and train again")
	case rate != 16000 && rate != 24000:
		return fmt.Errorf("RHVoice plays voices of 16000 or 24000 Hz, and this one has %d; "+
			"train again at one of those sample rates", rate)
	case name == "" || strings.ContainsFunc(name, forbidden):
		return fmt.Errorf("%.80q cannot name a voice in RHVoice; use letters, digits, - and _", name)
	}
	data, err := encodeVoice(v, []string{"MCP", "LF0", "BAP"}, nil)
	if err != nil {
		return err
	}
	filters := v.Analysis.BandFilters()
	taps := fmt.Appendf(nil, "%d\n%d\n", len(filters), len(filters[0]))
	for _, filter := range filters {
		for _, tap := range filter {
			taps = fmt.Appendf(taps, "%.12f\n", tap)
		}
	}
	info := fmt.Appendf(nil, "name=%s\nlanguage=English\nformat=4\nrevision=0\n", name)
	folder := filepath.Join(dir, fmt.Sprint(rate))
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	return errors.Join(
		os.WriteFile(filepath.Join(folder, "voice.data"), data, 0o666),
		os.WriteFile(filepath.Join(folder, "bpf.txt"), taps, 0o666),
		os.WriteFile(filepath.Join(dir, "voice.params"), []byte(rhvoiceParams), 0o666),
		os.WriteFile(filepath.Join(dir, "voice.info"), info, 0o666))
}
