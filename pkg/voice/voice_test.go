package voice

import (
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
)

func TestConcurrentCallsGiveTheSameSamples(t *testing.T) {
	data, err := os.ReadFile("testdata/model.tutti")
	if err != nil {
		t.Fatal(err)
	}
	v, err := Decode(data)
	if err != nil {
		t.Fatal(err)
	}
	clear(data) // the caller may reuse it
	var speakers sync.WaitGroup
	spoken := make([]Speech, 4)
	for i := range spoken {
		speakers.Go(func() { spoken[i], _ = v.Say("ma si sa") })
	}
	speakers.Wait()
	for _, speech := range spoken {
		if len(speech.Samples) == 0 || !slices.Equal(speech.Samples, spoken[0].Samples) {
			t.Fatal("the samples differ, or there are none")
		}
	}
	if peak := slices.Max(spoken[0].Samples); peak < 0.001 || peak > 1 {
		t.Errorf("the peak is %v", peak)
	}
}

func TestUnusableInputIsAnError(t *testing.T) {
	if _, err := Open("voice.go"); err == nil || !strings.Contains(err.Error(), "voice.go: not a tutti model") {
		t.Errorf("another file gives %v", err)
	}
	v, err := Open("testdata")
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{"", "ma si", "x-q+z\nq-z+x\n"} {
		if _, err := v.SayLabels(text); err == nil {
			t.Errorf("%q passes for labels", text)
		}
	}
	if _, err := v.Say(" "); err == nil || !strings.HasPrefix(err.Error(), "text:1: ") {
		t.Errorf("no words give %v", err)
	}
}
