package model

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit/fixture"
)

func TestWhatALaterReleaseAdds(t *testing.T) {
	stored := sample(t).Encode()
	for name, c := range map[string]struct {
		added section
		fault string
	}{
		"an optional section": {added: section{"later", true, []byte("anything")}},
		"a required section":  {section{"later", false, []byte("anything")}, `section "later", which this tutti lacks; upgrade`},
		"another back end":    {section{"backend", false, []byte(`"later"`)}, `back end "later", which this tutti lacks; upgrade`},
		"another vocoder":     {section{"vocoder", false, []byte(`"later"`)}, `vocoder "later", which this tutti lacks; upgrade`},
	} {
		sections := fixture.Must(decodeSections(stored))(t)
		v, err := Decode(encodeSections(append(sections, c.added)))
		switch {
		case c.fault == "" && (err != nil || !bytes.Equal(v.Encode(), stored)):
			t.Errorf("%s changes the voice, or gives %v", name, err)
		case c.fault != "" && (err == nil || !strings.Contains(err.Error(), c.fault)):
			t.Errorf("%s gives %v", name, err)
		}
	}
}

func TestAModelThatLacksASectionIsRefusedOrWhole(t *testing.T) {
	sections := fixture.Must(decodeSections(sample(t).Encode()))(t)
	needed := []string{"analysis", "questions", "hsmm", "backend", "vocoder"}
	for i, s := range sections {
		_, err := Decode(encodeSections(slices.Delete(slices.Clone(sections), i, i+1)))
		if (err != nil) != slices.Contains(needed, s.tag) {
			t.Errorf("without %q: %v", s.tag, err)
		}
	}
}
