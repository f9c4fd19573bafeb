package label

import (
	"reflect"
	"testing"
)

var written = []Label{{50000, 1000000, `"ก`, 1}, {1000000, 1000000, "sp", 2}, {2000000, 3100000, "b", 3}}

func TestFormatIsParsed(t *testing.T) {
	want := []Label{{0, 50000, "x^a-b+c", 1}, {50000, 60000, "ก", 2}}
	if got, err := Parse("", string(Format(want))); err != nil || !reflect.DeepEqual(got, Sequence{want, true}) {
		t.Errorf("got %v and the error %v", got, err)
	}
}

func TestTextGrid(t *testing.T) {
	const want = `File type = "ooTextFile"
Object class = "TextGrid"

xmin = 0
xmax = 0.3
tiers? <exists>
size = 2
item []:
    item [1]:
        class = "IntervalTier"
        name = "phones"
        xmin = 0
        xmax = 0.3
        intervals: size = 4
        intervals [1]:
            xmin = 0
            xmax = 0.005
            text = ""
        intervals [2]:
            xmin = 0.005
            xmax = 0.1
            text = """ก"
        intervals [3]:
            xmin = 0.1
            xmax = 0.2
            text = ""
        intervals [4]:
            xmin = 0.2
            xmax = 0.3
            text = "b"
    item [2]:
        class = "IntervalTier"
        name = """none"""
        xmin = 0
        xmax = 0.3
        intervals: size = 1
        intervals [1]:
            xmin = 0
            xmax = 0.3
            text = ""
`
	if got := string(TextGrid(0.3, Tier{"phones", written}, Tier{Name: `"none"`})); got != want {
		t.Errorf("got\n%s", got)
	}
	if got := tile(written, 0.31+1e-12); len(got) != 4 {
		t.Errorf("rounding leaves a sliver: %v", got)
	}
}
