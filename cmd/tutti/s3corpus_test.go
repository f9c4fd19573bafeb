package main

import (
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// corpusServer is an S3 server behind a proxy that counts downloads. The tests
// that use one set variables, and so run alone.
type corpusServer struct {
	location string
	direct   []string // variables that bypass the proxy
	watched  []string
	files    *store.Store

	mu        sync.Mutex
	downloads map[string]int               // by extension
	meddle    func(key string) (busy bool) // sees each download first
}

func newCorpusServer(t *testing.T) *corpusServer {
	s := &corpusServer{downloads: map[string]int{}}
	s.direct, s.location = testkit.S3Server(t)
	for _, variable := range s.direct {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
	upstream, err := url.Parse(os.Getenv("AWS_ENDPOINT_URL"))
	check(t, err)
	s.files, err = store.Options{}.Open(t.Context(), s.location)
	check(t, err)
	forward := httputil.NewSingleHostReverseProxy(upstream)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.note(r) {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		forward.ServeHTTP(w, r)
	}))
	t.Cleanup(proxy.Close)
	s.watched = append(slices.Clone(s.direct), "AWS_ENDPOINT_URL="+proxy.URL)
	return s
}

func (s *corpusServer) note(r *http.Request) (busy bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	extension := path.Ext(r.URL.Path)
	if r.Method != http.MethodGet || extension == "" {
		return false
	}
	if s.meddle != nil && s.meddle(strings.TrimPrefix(r.URL.Path, "/tutti/store/")) {
		return true
	}
	s.downloads[extension]++
	return false
}

func (s *corpusServer) onDownload(meddle func(key string) (busy bool)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.meddle = meddle
}

func (s *corpusServer) wantDownloads(t *testing.T, want map[string]int) {
	t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	if !maps.Equal(s.downloads, want) {
		t.Errorf("downloaded %v, want %v", s.downloads, want)
	}
	clear(s.downloads)
}

func filesBelow(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	check(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[name] = string(readFile(t, dir, name))
		}
		return err
	}))
	return files
}

// upload returns a fresh project whose corpus is a copy of p's, below a prefix.
func (s *corpusServer) upload(t *testing.T, p project, prefix string) project {
	for name, content := range filesBelow(t, p.corpus) {
		check(t, s.files.PutFile(t.Context(), prefix+"/"+name, []byte(content)))
	}
	p = p.afresh(t, s.watched...)
	p.corpus = s.location + "/" + prefix
	return p
}

func TestS3CorpusGivesTheSameModelAndIsReadOnce(t *testing.T) {
	s, local := newCorpusServer(t), syntheticProject(t, 3, 6)
	// Two names for one recording, with labels whose order is not that of the names.
	stems := local.stems(t)
	for i, name := range []string{"-b", "-a", "-c"} {
		writeFile(t, stems[0]+name+".wav", readFile(t, stems[0]+".wav"))
		writeFile(
			t,
			stems[0]+name+".lab",
			strings.Replace(string(readFile(t, stems[0]+".lab")), "\n", strings.Repeat(" ", i)+"?\n", 1),
		)
	}
	writeFile(t, stems[1]+".lab", "")
	remote, faults := s.upload(t, local, "corpus"), 3
	s.onDownload(func(key string) bool {
		if path.Ext(key) == ".wav" {
			faults--
		}
		return path.Ext(key) == ".wav" && faults >= 0
	})
	first := remote.train(t, brief()...)
	wantSameModel(t, first, local.train(t, brief()...))
	s.wantDownloads(t, map[string]int{".wav": 21, ".lab": 21, ".tsv": 1})
	if want := strings.Replace(stems[1], local.corpus, remote.corpus, 1) + ".lab"; len(first.Skipped) != 1 ||
		first.Skipped[0].File != want {
		t.Errorf("skipped %v, want %s", first.Skipped, want)
	}
	if again := remote.train(t, brief()...); again.Jobs.Run != 0 {
		t.Errorf("%d jobs ran again", again.Jobs.Run)
	}
	s.wantDownloads(t, map[string]int{".tsv": 1})

	for _, words := range [][]string{{"align"}, {"export", "--format", "hts"}} {
		written := func(p project) map[string]string {
			out := filepath.Join(t.TempDir(), "out")
			tutti(t, 0, slices.Concat(p.env, words, []string{p.out, "--corpus", p.corpus, "--out", out})...)
			files := filesBelow(t, out)
			for name, content := range files {
				files[name] = strings.ReplaceAll(content, out, "")
			}
			return files
		}
		if got, want := written(remote), written(local); len(want) < 20 || !maps.Equal(got, want) {
			t.Errorf(
				"%s writes %v, want %v with the same contents",
				words[0],
				slices.Sorted(maps.Keys(got)),
				slices.Sorted(maps.Keys(want)),
			)
		}
	}
	s.wantDownloads(t, map[string]int{".lab": 40, ".tsv": 2}) // to copy them out

	last := stems[len(stems)-1] + ".wav"
	editAudio(t, strings.TrimSuffix(last, ".wav"), func(s []float32) []float32 { s[len(s)/2]++; return s })
	check(t, s.files.PutFile(t.Context(), "corpus"+strings.TrimPrefix(last, local.corpus), readFile(t, last)))
	edited := remote.train(t, brief()...)
	if wantSameModel(t, edited, local.train(t, brief()...)); edited.ran("analyse") != 1 {
		t.Errorf("an edit of the same size caused %d analyses", edited.ran("analyse"))
	}
}

func TestS3ManifestWithTranscripts(t *testing.T) {
	s, local := newCorpusServer(t), generate(t, synthetic.Options{Speakers: 2, Utterances: 6, Seed: 1, Transcripts: true})
	manifest := "audio\tspeaker\ttext\n"
	for i, stem := range local.stems(t) {
		text, speaker := "", filepath.Base(filepath.Dir(stem))
		if i%4 == 0 {
			text = strings.TrimSpace(string(readFile(t, stem+".txt")))
		}
		manifest += fmt.Sprintf("../%s/%s.wav\t%[1]s\t%[3]s\n", speaker, filepath.Base(stem), text)
	}
	writeFile(t, filepath.Join(local.corpus, "lists", "train.tsv"), manifest)
	remote := s.upload(t, local, "corpus")
	remote.corpus += "/lists/train.tsv"
	options := append(brief(), "--test", s.upload(t, project{corpus: local.corpus}, "test").corpus)
	wantSameModel(t, remote.train(t, options...), local.train(t, brief()...))
	s.wantDownloads(t, map[string]int{".wav": 12 + 12, ".txt": 9 + 12, ".tsv": 2})
	if again := remote.train(t, options...); again.Jobs.Run != 0 {
		t.Errorf("%d jobs ran again", again.Jobs.Run)
	}
}

func TestS3CorpusIsReadByWorkersThatHaveItsRoot(t *testing.T) {
	s, local := newCorpusServer(t), syntheticProject(t, 2, 4)
	remote := s.upload(t, local, "corpus2")
	cluster := []string{"--nats", testkit.NATSServer(t), "--store", t.TempDir()}
	worker := func(roots string) func() (int, string) {
		return start(t, "taking jobs", slices.Concat(s.direct, []string{"TUTTI_CORPUS_ROOT=" + roots, "worker"}, cluster)...)
	}
	options := slices.Concat(brief(), cluster, []string{"--workers", "0"})

	stop := worker(s.location + "/corpus")
	_, log := tutti(t, 1, remote.words(options...)...)
	wantText(t, log, "--corpus-root", "It was reading:\n  "+remote.corpus+"/")
	stop()

	stop = worker(t.TempDir() + ", " + s.location + "/corpus," + remote.corpus + "/")
	wantSameModel(t, remote.train(t, options...), local.train(t, brief()...))
	s.wantDownloads(t, map[string]int{".tsv": 2}) // by the two coordinators
	stop()

	_, log = tutti(t, 2, local.words("--corpus-root", t.TempDir(), "--corpus-root", t.TempDir())...)
	wantText(t, log, "only one folder")
}

func TestS3FileThatChangesDuringTheRunIsNamed(t *testing.T) {
	s := newCorpusServer(t)
	remote, changed := s.upload(t, syntheticProject(t, 1, 4), "corpus"), make(chan string, 1)
	s.onDownload(func(key string) bool {
		if path.Ext(key) == ".lab" {
			s.meddle = nil
			if err := s.files.PutFile(t.Context(), key, []byte("changed")); err != nil {
				t.Error(err)
			}
			changed <- key
		}
		return false
	})
	_, log := tutti(t, 1, remote.words(brief()...)...)
	wantText(t, log, s.location+"/"+<-changed+" has changed", "It was reading:")
}
