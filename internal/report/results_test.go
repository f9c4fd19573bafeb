package report

import (
	"encoding/csv"
	"math"
	"strings"
	"testing"
)

func results(t *testing.T, s Sweep) string {
	t.Helper()
	var table strings.Builder
	if err := WriteResults(&table, s); err != nil {
		t.Fatal(err)
	}
	return table.String()
}

func TestResultsHaveARowForEachVariant(t *testing.T) {
	got := results(t, Sweep{
		Keys: []string{"tree"}, Measures: []Measure{{Key: "f0"}}, Tones: []string{"1", "2"},
		Variants: []Variant{
			{
				Folder: "a", Values: []string{"x,y"}, Utterances: 1200, Minutes: 7.5,
				Scores: []Interval{{2.125, 1, 3}}, Differences: []Interval{{-0.5, -1, 1e-7}},
				ToneF0RMSE: []float64{9, math.NaN()}, ToneDurationRMSE: []float64{4},
				Trees: []Tree{{Stream: "lf0", Leaves: 3}, {Stream: "dur", Leaves: 2}, {Stream: "lf0", Leaves: 4}},
			},
			{Folder: "b", Values: []string{"z"}, Error: `no "z"`},
		},
	})
	want := "rank,folder,tree,utterances,minutes,f0,f0_low,f0_high,f0_diff,f0_diff_low,f0_diff_high," +
		"tone_1_f0_rmse_cents,tone_2_f0_rmse_cents,tone_1_duration_rmse_ms,tone_2_duration_rmse_ms," +
		"leaves_lf0,leaves_dur,error\r\n" +
		"1,a,\"x,y\",1200,7.5,2.125,1,3,-0.5,-1,0.0000001,9,,4,,7,2,\r\n" +
		",b,z,,,,,,,,,,,,,,,\"no \"\"z\"\"\"\r\n"
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestResultsKeepTextFromBecomingAFormula(t *testing.T) {
	for prefix, texts := range map[string][]string{
		"'": {"=1+1", "+1", "-1+1", "-", "-Inf", "@SUM(A1)", "\tx", "\rx", "  =1", " \tx", "\n=1", "\u00a0=1", "-1\n=2"},
		"":  {"<script>", "-0.5", "-3", "-1e-3", "a=1", "a\rb", "a\n=1", `",=1`, "เสียง", " x"},
	} {
		for _, text := range texts {
			s := Sweep{Keys: []string{text}, Variants: []Variant{{Folder: text, Values: []string{text}, Error: text}}}
			records, err := csv.NewReader(strings.NewReader(results(t, s))).ReadAll()
			if err != nil || len(records) != 2 {
				t.Fatalf("%q gives %q, %v", text, records, err)
			}
			for _, got := range []string{records[0][2], records[1][1], records[1][2], records[1][5]} {
				if got != prefix+text {
					t.Errorf("got %q, want %q", got, prefix+text)
				}
			}
		}
	}
}
