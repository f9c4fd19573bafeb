package main

import (
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/tutti-speech/tutti/internal/synthetic"
)

// The kinds of corpus in the manual.
const thaiKind, mandarinKind, labelsKind = "thai", "mandarin", "labels"

// materials are the files that the manual assumes its reader to have.
type materials struct {
	dir  string // with a folder for each kind
	demo sync.Once
}

const thaiWords = `สวัสดี s-a-1|w-a-t^-1|d-ii-0
ครับ khr-a-p^-3
วันนี้ w-a-n^-0|n-ii-3
อากาศ z-aa-0|k-aa-t^-1
ดี d-ii-0
มาก m-aa-k^-2
`

func newMaterials(t *testing.T) *materials {
	m := &materials{dir: t.TempDir()}
	for _, kind := range []string{thaiKind, mandarinKind, labelsKind} {
		dir := filepath.Join(m.dir, kind)
		check(
			t,
			synthetic.Write(
				dir,
				synthetic.Options{Speakers: 2, Utterances: 6, Test: 4, Seed: 1, Transcripts: kind != labelsKind},
			),
		)
		p := project{corpus: filepath.Join(dir, "corpus"), language: kind, out: filepath.Join(dir, "voice"), env: quick}
		manifest := "audio\tspeaker\tgender\n"
		for i, stem := range p.stems(t) {
			manifest += fmt.Sprintf("%s.wav\t%s\t%s\n", stem, filepath.Base(filepath.Dir(stem)), []string{"female", "male"}[i/6])
		}
		writeFile(t, filepath.Join(dir, "manifest.tsv"), manifest)
		writeFile(t, filepath.Join(dir, "words.dict"), thaiWords)
		switch kind {
		case thaiKind:
			p.train(t, "--lexicon", filepath.Join(dir, "words.dict"))
		case labelsKind:
			p.questions = filepath.Join(dir, "questions.hed")
			p.train(t)
		case mandarinKind:
			for _, path := range glob(t, dir, "*", "*", "*.txt") {
				writeFile(t, path, asPinyin(string(readFile(t, path))))
			}
			p.train(t)
		}
	}
	return m
}

var thaiSyllable = regexp.MustCompile(`([a-z@^-]+)-([0-4])`)

// asPinyin gives each Thai syllable some Mandarin one, so that the same audio serves.
func asPinyin(notation string) (pinyin string) {
	syllables := strings.Fields("ni hao ma shan ting zhong lu qie")
	for _, match := range thaiSyllable.FindAllStringSubmatch(notation, -1) {
		pinyin += fmt.Sprintf("%s%c ", syllables[crc32.ChecksumIEEE([]byte(match[1]))%8], match[2][0]+1)
	}
	return pinyin
}

// lay puts the materials of one kind into a folder, under the manual's names.
func (m *materials) lay(t *testing.T, kind, dir string) {
	sentence := filepath.Join("unseen", "synthetic-unseen_1.lab")
	for source, names := range map[string]string{
		"corpus":               "speech train mandarin/train",
		"test":                 "held-out new-speaker sentences mandarin/test",
		"questions.hed":        "questions.hed",
		"words.dict":           "words.dict",
		"manifest.tsv":         "manifest.tsv lotus/train-phonetic.tsv lotus/adapt-phonetic.tsv lotus/test-phonetic.tsv",
		"unseen":               "unseen",
		sentence:               "sentence.lab",
		"voice/model.tutti":    "voice/model.tutti average/model.tutti",
		"voice/voice.htsvoice": "voice/voice.htsvoice",
	} {
		for name := range strings.FieldsSeq(names) {
			check(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
			check(t, os.Symlink(filepath.Join(m.dir, kind, source), filepath.Join(dir, name)))
		}
	}
}

// upload copies a folder to the test's bucket, whose server some AWS_ variables name.
func upload(t *testing.T, env []string, folder, prefix string) {
	variables := map[string]string{}
	for _, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		variables[name] = value
	}
	client, err := minio.New(strings.TrimPrefix(variables["AWS_ENDPOINT_URL"], "http://"), &minio.Options{
		Creds: credentials.NewStaticV4(
			variables["AWS_ACCESS_KEY_ID"],
			variables["AWS_SECRET_ACCESS_KEY"],
			"",
		), Region: variables["AWS_REGION"],
	})
	check(t, err)
	check(t, fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			_, err = client.FPutObject(
				t.Context(),
				"tutti",
				prefix+"/"+name,
				filepath.Join(folder, name),
				minio.PutObjectOptions{},
			)
		}
		return err
	}))
}
