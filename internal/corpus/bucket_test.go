package corpus

import (
	"encoding/json"
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// upload puts what build would make below s3://tutti/store/root.
func upload(t *testing.T, files ...string) string {
	t.Helper()
	env, location := testkit.S3Server(t)
	for _, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
	s, err := store.Options{}.Open(t.Context(), location)
	for _, file := range files {
		if name, content, _ := strings.Cut(file, "="); err == nil {
			err = s.PutFile(t.Context(), strings.TrimPrefix("root/"+name, "root/../"), []byte(content))
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return location + "/root"
}

func TestABucketScansLikeAFolder(t *testing.T) {
	files := []string{
		"1.wav", "1.lab", "a/1.wav", "a/1.flac", "a/1.lab=x", "a/1.txt=y", "a/2.wav", "a/3.lab", "a/4.mp3",
		"a-b/x/y/1 +%.WAV", "a-b/x/y/1 +%.lab",
		"e\u0301/e\u0301.wav", "e\u0301/\u00e9.lab", ".git/2.wav", "a/._1.wav", "speakers.tsv=speaker\tage\na\t30\n",
		"../root2/1.wav", "../root2/1.lab",
		"wav/c/1.wav", "labels/full/c/1.lab=z", "mgc/c/2.mgc", "lf0/c/2.lf0", "c/2.TextGrid", "d/1.raw", "d/2.cmp",
		"away/2.lab=w", "out/model.tutti", "out/1.wav",
		"d/all.mlf=#!MLF!#\n\"*/1.lab\"\nv\n.\n\"*\" -> ../away\n",
		"m.csv=audio,speaker,text\na\\1.wav,a,\n\u00e9/\u00e9.wav,b,\na/2.wav,a,said\nabsent.wav,a,\n/absent.wav,a,\n",
		"lists/m.tsv=audio\tlabel\n../a/1.wav\t../1.lab\n../../root2/1.wav\t\n",
	}
	local, remote := build(t, files...), upload(t, files...)
	stamps := regexp.MustCompile(`"\w+Stamp":\{.*?\},`)
	for _, location := range []string{"", "/", "/a", "/m.csv", "/lists/m.tsv"} {
		for _, annotation := range []Annotation{Labels, Transcripts} {
			describe := func(root string) string {
				c, err := Scan(root+location, annotation)
				if err != nil {
					t.Fatal(err)
				}
				var labels string
				for _, speaker := range c.Speakers {
					for _, u := range speaker.Utterances {
						if root == remote &&
							(u.AudioStamp.ETag == "" || u.LogF0 != "" && u.LogF0Stamp.ETag == "" || !c.Bucket.Holds(u.Audio)) {
							t.Errorf("%s cannot be read from %s", u.Audio, c.Bucket)
						}
						if text, err := u.ReadLabel(t.Context()); u.Text == "" && err != nil {
							t.Error(err)
						} else {
							labels += text + ";"
						}
					}
				}
				text, err := json.Marshal(c)
				if err != nil {
					t.Fatal(err)
				}
				return labels + strings.ReplaceAll(stamps.ReplaceAllString(string(text), ""), parentOf(root), "")
			}
			if got, want := describe(remote), describe(local); got != want {
				t.Errorf("%q gives\n%s\nwant\n%s", location, got, want)
			}
		}
	}
}

func TestAManifestStaysInItsBucket(t *testing.T) {
	local := build(t, "1.wav", "1.lab")
	root := upload(
		t,
		"1.wav",
		"1.lab",
		"m.csv=audio\ns3://tutti/store/root/1.wav\ns3://other/1.wav\n../../../../1.wav\n"+local+"/1.wav\n",
	)
	if c := scan(t, root+"/m.csv"); sizes(c) != "root:1" || len(c.Skipped) != 3 || c.Bucket.String() != root {
		t.Errorf("got %s below %s, and %v", sizes(c), c.Bucket, c.Skipped)
	}
}

func TestBucketErrors(t *testing.T) {
	root := upload(t, "1.wav", "1.lab")
	for location, want := range map[string]string{root + "x": "does not exist", root + "/1.wav": "give its folder",
		"s3://absent": "create the bucket"} {
		if _, err := Scan(location, Labels); err == nil || !strings.Contains(err.Error(), want) ||
			errors.Is(err, ErrUnavailable) {
			t.Errorf("%s gives %v", location, err)
		}
	}
	t.Setenv("AWS_SECRET_ACCESS_KEY", "wrong")
	if _, err := Scan(root, Labels); !errors.Is(err, ErrUnavailable) {
		t.Errorf("wrong credentials give %v", err)
	}
}
