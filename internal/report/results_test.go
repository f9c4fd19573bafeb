package report

import (
	"bytes"
	"encoding/csv"
	"testing"

	"github.com/tutti-speech/tutti/internal/result"
)

func TestResultsHaveARowForEachVariant(t *testing.T) {
	v := newVariant("a", map[string]any{"tree": "x,y"})
	v.TrainingUtterances = 1200
	v.Training.Minutes = 7.5
	v.Training.Trees = []result.Tree{{Stream: "lf0", Leaves: 3}, {Stream: "dur", Leaves: 2}, {Stream: "lf0", Leaves: 4}}
	v.Tones = []result.ToneScores{{Tone: "1", F0RMSE: new(9.0), SyllableRMSE: new(4.0)}, {Tone: "2"}}
	setScore(v, f0Key, interval{2.125, 1, 3}, interval{-0.5, -1, 1e-7})
	failed := result.Ranked{Folder: "b", Settings: map[string]any{"tree": "z"}, Error: `no "z"`}
	got := string(newSweep([]string{"tree"}, v, failed).CSV())
	want := "rank,folder,tree,utterances,minutes,f0_rmse_cents,f0_rmse_cents_low,f0_rmse_cents_high," +
		"f0_rmse_cents_diff,f0_rmse_cents_diff_low,f0_rmse_cents_diff_high," +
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
			s := newSweep([]string{text}, result.Ranked{Folder: text, Settings: map[string]any{text: text}, Error: text})
			records, err := csv.NewReader(bytes.NewReader(s.CSV())).ReadAll()
			if err != nil || len(records) != 2 {
				t.Fatalf("%q gives %q, %v", text, records, err)
			}
			for _, got := range []string{records[0][2], records[1][1], records[1][2], records[1][11]} {
				if got != prefix+text {
					t.Errorf("got %q, want %q", got, prefix+text)
				}
			}
		}
	}
}
