package registry

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/store"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// publish takes a model that is its own MCD, written out.
func publish(ctx context.Context, s *store.Store, content string) (Outcome, error) {
	scoresOf := func(_ context.Context, model []byte) (score.Scores, string, error) {
		mcd, err := strconv.ParseFloat(string(model), 64)
		return score.Scores{MCD: &mcd}, "", err
	}
	c := Candidate{Content: map[string][]byte{model.File: []byte(content)}, TolerancePercent: 5, Score: scoresOf}
	c.Scores, _, _ = scoresOf(ctx, []byte(content))
	return Publish(ctx, s, "news", c)
}

func TestLifeOfAVoice(t *testing.T) {
	ctx := t.Context()
	s, err := store.Options{}.Open(ctx, t.TempDir())
	check(t, err)
	for i, step := range []struct{ model, rollBack, want string }{
		{model: "6", want: "1 moved, latest 6"},
		{model: "6", want: "1 unchanged, latest 6"},
		{model: "6.4", want: "2 held, latest 6"},
		{model: "6.4", want: "2 held, latest 6"},
		{model: "6.2", want: "3 moved, latest 6.2"},
		{rollBack: "news", want: "1 by hand, latest 6"},
		{model: "6.2", want: "3 rolled-back, latest 6"},
		{rollBack: "news@2", want: "2 by hand, latest 6.4"},
		{model: "6", want: "1 moved, latest 6"},
		{rollBack: "news@2", want: "2 by hand, latest 6.4"},
		{rollBack: "news", want: "1 by hand, latest 6"},
		{rollBack: "news@2", want: "2 by hand, latest 6.4"},
		{model: "5", want: "4 moved, latest 5"},
		{model: "6.4", want: "2 held, latest 5"},
		{rollBack: "news", want: "2 by hand, latest 6.4"},
	} {
		o := Outcome{Verdict: "by hand"}
		if step.model != "" {
			o, err = publish(ctx, s, step.model)
		} else {
			_, o.Version, err = RollBack(ctx, s, step.rollBack)
		}
		check(t, err)
		index, latest, err := Find(ctx, s, "news")
		check(t, err)
		model, err := index.Read(ctx, s, latest, model.File)
		check(t, err)
		if got := fmt.Sprintf("%d %s, latest %s", o.Version, o.Verdict, model); got != step.want {
			t.Fatalf("step %d gives %s, want %s", i, got, step.want)
		}
	}
	for _, reference := range []string{"news@0", "news@5", "news@x", "other", "../news"} {
		if _, _, err := Find(ctx, s, reference); !errors.Is(err, ErrUnknown) {
			t.Errorf("%s gives %v", reference, err)
		}
	}

	index, latest, err := Find(ctx, s, "news@latest")
	check(t, err)
	check(t, s.PutFile(ctx, latest.key("news", model.File), []byte("1")))
	if _, err := index.Read(ctx, s, latest, model.File); err == nil {
		t.Error("a damaged model is read")
	}
	_, err = publish(ctx, s, "6.4")
	check(t, err)
	_, err = index.Read(ctx, s, latest, model.File)
	check(t, err)
}

func TestRacingPublishersLoseNoVersion(t *testing.T) {
	s, err := store.Options{}.Open(t.Context(), t.TempDir())
	check(t, err)
	var all sync.WaitGroup
	for mcd := range 8 {
		all.Go(func() {
			if _, err := publish(t.Context(), s, strconv.Itoa(1+mcd)); err != nil {
				t.Error(err)
			}
		})
	}
	all.Wait()
	index, latest, err := Find(t.Context(), s, "news")
	check(t, err)
	if len(index.Versions) != 8 || *latest.Scores.MCD != 1 {
		t.Errorf("there are %d versions, and the latest scores %v", len(index.Versions), *latest.Scores.MCD)
	}
	for i := range index.Versions {
		_, err := index.Read(t.Context(), s, &index.Versions[i], model.File)
		check(t, err)
	}
}

func FuzzIndex(f *testing.F) {
	f.Add(
		[]byte(
			`{"format":1,"name":"news","latest":1,"versions":[` +
				`{"version":1,"published":"2026-01-02T03:04:05Z","scores":{"mcd_db":6}}]}`,
		),
	)
	f.Fuzz(func(t *testing.T, body []byte) {
		var x Index
		if x.decode("news", body) == nil &&
			!strings.HasPrefix(x.Versions[x.Latest-1].key(x.Name, model.File), fmt.Sprint("voices/news/", x.Latest, "-")) {
			t.Errorf("got %+v", x)
		}
	})
}
