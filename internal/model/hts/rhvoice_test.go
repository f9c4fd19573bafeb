package hts

import (
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
)

func TestRHVoiceFolder(t *testing.T) {
	f, dir := newRandomVoiceWithBands(t, 1, plainPhones, 2, 5), t.TempDir()
	check(t, ExportRHVoice(dir, f.Voice, "Zoë-2"))
	got := read(t, dir, "voice.info") + read(t, dir, "voice.params")
	if got != "name=Zoë-2\nlanguage=English\nformat=4\nrevision=0\nbeta=0.4\ngain=1.0\n" {
		t.Errorf("the side files hold\n%s", got)
	}

	header, data, _ := strings.Cut(read(t, dir, "16000", "voice.data"), "[DATA]\n")
	for _, line := range []string{
		"NUM_STREAMS:3", "STREAM_TYPE:MCP,LF0,BAP", "VECTOR_LENGTH[BAP]:5", "NUM_WINDOWS[BAP]:3", "USE_GV[MCP]:0",
	} {
		if !strings.Contains(header, "\n"+line+"\n") {
			t.Errorf("the header lacks %s", line)
		}
	}
	var first, last int
	_, position, _ := strings.Cut(header, "STREAM_PDF[BAP]:")
	must(fmt.Sscanf(position, "%d-%d", &first, &last))(t)
	if got, want := floats(t, data[first:last+1])[hsmm.States], f.Model.Banks[2*hsmm.States].Mean[0]; got != want {
		t.Errorf("the first mean of aperiodicity is %g, want %g", got, want)
	}

	fields := strings.Fields(read(t, dir, "16000", "bpf.txt"))
	if fields[0] != "5" || fields[1] != "63" || len(fields) != 2+5*63 {
		t.Fatalf("bpf.txt has %d numbers, and starts with %v", len(fields), fields[:2])
	}
	for i, field := range fields[2:] {
		if want := f.Analysis.BandFilters()[i/63][i%63]; math.Abs(must(strconv.ParseFloat(field, 64))(t)-want) > 1e-11 {
			t.Fatalf("tap %d is %s, want %g", i, field, want)
		}
	}
}

func TestWhatRHVoiceCannotPlayIsRefused(t *testing.T) {
	for _, c := range []struct {
		bands, rate int
		name, want  string
	}{
		{0, 16000, "a", "analysis.aperiodicity: true"},
		{5, 22050, "a", "16000 or 24000"},
		{5, 16000, "a\nformat=1", "cannot name"},
		{5, 16000, "", "cannot name"},
	} {
		f, dir := newRandomVoiceWithBands(t, 1, plainPhones, 0, c.bands), t.TempDir()
		f.Analysis.SampleRate = c.rate
		if err := ExportRHVoice(dir, f.Voice, c.name); err == nil || !strings.Contains(err.Error(), c.want) ||
			len(must(os.ReadDir(dir))(t)) > 0 {
			t.Errorf("%v gives the error %v, or leaves files", c, err)
		}
	}
}
