// Bench measures tutti beside SPTK, and beside HTS if HTS_BIN names a folder of
// its programs. All work on the same corpus, one program at a time:
//
//	go run ./tools/bench -tutti bin/tutti -corpus DIR -questions FILE
//
// It fails if the two sides' results disagree, since speed means nothing then.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/tutti-speech/tutti/internal/model"
)

type options struct {
	tutti, corpus, questions string
	hts, keep                string
	limit, runs              int
	json                     bool
}

func main() {
	log.SetFlags(0)
	log.SetPrefix("bench: ")
	o := options{hts: os.Getenv("HTS_BIN")}
	flag.StringVar(&o.tutti, "tutti", "bin/tutti", "the `program` to measure")
	flag.StringVar(&o.corpus, "corpus", "", "a corpus `folder` or manifest; HTS needs timed labels")
	flag.StringVar(&o.questions, "questions", "", "the question `file`")
	flag.StringVar(&o.keep, "keep", "", "work in this new `folder` and keep it, with HTS's models and logs")
	flag.IntVar(&o.limit, "limit", 0, "use only this many utterances")
	flag.IntVar(&o.runs, "runs", 5, "run tutti's side this often, and take the median")
	flag.BoolVar(&o.json, "json", false, "print JSON")
	flag.Parse()
	if o.corpus == "" || o.questions == "" || o.runs < 1 || o.limit < 0 || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(o); err != nil {
		log.Fatal(err)
	}
}

func run(o options) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	dir := o.keep
	if dir == "" {
		dir, err = os.MkdirTemp("", "tutti-bench-")
		defer os.RemoveAll(dir)
	} else {
		err = os.Mkdir(dir, 0o777)
	}
	if err != nil {
		return err
	}
	r, err := compare(ctx, o, dir)
	if err != nil {
		return err
	}
	if o.json {
		encoder := json.NewEncoder(os.Stdout)
		encoder.SetIndent("", "  ")
		err = encoder.Encode(r)
	} else {
		err = r.print(os.Stdout)
	}
	return errors.Join(err, r.failures())
}

// The limits within which the two sides count as having done the same work.
const (
	maxDistortion = 0.05 // dB between the mel-cepstra

	// The rest are in log likelihood a frame.
	maxMismatch = 0.001 // between two scores of one model
	maxLastGain = 0.05  // from the update that follows the last pass

	// Trained apart, the models start from different monophones and grow
	// different trees. With only a dozen utterances they end further apart.
	maxDivergence = 0.1
)

func compare(ctx context.Context, o options, dir string) (*report, error) {
	if err := findPeers(&o); err != nil {
		return nil, err
	}
	log.Printf("training with tutti, %d times", o.runs)
	ours, err := trainTutti(ctx, o, dir)
	if err != nil {
		return nil, err
	}
	v, err := model.Load(ours.model())
	if err != nil {
		return nil, err
	}
	log.Print("analysing with tutti and with SPTK")
	a, err := analyse(ctx, o, v.Analysis, ours.summary)
	if err != nil {
		return nil, err
	}
	r := &report{
		Utterances: ours.summary.Utterances, Frames: ours.summary.Frames, Runs: o.runs,
		Numerics: ours.summary.Numerics, Leaves: leafCounts{Tutti: ours.leaves()},
	}
	r.add("Mel-cepstra", a.cepstra, "sptk mcep", a.mcep)
	r.add("Features, with decoding and store", ours.stages("features"), "sptk mcep, pitch", sum(a.mcep, a.pitch))
	r.check("Mel-cepstral distortion from SPTK, dB", a.distortion, 0, maxDistortion)

	var theirs htsRun
	if o.hts == "" {
		log.Print("leaving out HTS, since HTS_BIN is not set")
	} else {
		export := filepath.Join(dir, "hts")
		if err := ours.export(ctx, o, export); err != nil {
			return nil, err
		}
		if theirs, err = trainHTS(ctx, o.hts, export, v.Analysis.Order+1); err != nil {
			return nil, err
		}
		final, err := rescore(v, export)
		if err != nil {
			return nil, err
		}
		if err := r.checkLikelihoods(ours.passes(), final, theirs); err != nil {
			return nil, err
		}
		r.Leaves.HTS = theirs.leaves
		theirs.total = sum(a.framing, a.mcep, a.pitch, theirs.total)
	}
	r.add("Initial models", ours.stages("initialise"), "HCompV, HInit, HRest", theirs.initialise)
	r.add(fmt.Sprintf("Baum-Welch, %d passes", len(ours.passes())), ours.stages("accumulate"), "HERest", theirs.accumulate)
	r.add("Clustering", ours.stages("cluster"), "HHEd -r 1", theirs.cluster)
	r.add("Audio to voice", ours.total(), "SPTK and HTS", theirs.total)
	return r, nil
}

// checkLikelihoods takes tutti's passes and the score of its final model.
func (r *report) checkLikelihoods(ours []pass, final float64, theirs htsRun) error {
	if len(ours) != len(theirs.passes) {
		return fmt.Errorf("tutti made %d passes and HTS %d; unset any TUTTI_ variables", len(ours), len(theirs.passes))
	}
	our, their := ours[len(ours)-1], theirs.passes[len(ours)-1]
	r.LogLik = &likelihoods{our.logLik, their.logLik, final, theirs.exported.logLik}
	r.check("Frames in the last pass, HTS less tutti", float64(their.frames-our.frames), 0, 0)
	r.check("HERest on tutti's final model, less tutti on it", theirs.exported.logLik-final, -maxMismatch, maxMismatch)
	r.check("HERest on tutti's final model, less tutti's last pass",
		theirs.exported.logLik-our.logLik, -maxMismatch, maxLastGain)
	r.check("HTS's last pass, less tutti's", their.logLik-our.logLik, -maxDivergence, maxDivergence)
	return nil
}
