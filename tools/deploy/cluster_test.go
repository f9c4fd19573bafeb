package deploy

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	core "k8s.io/api/core/v1"
)

func TestChartTrainsInDockerWithAWorkerCutOff(t *testing.T) {
	t.Parallel()
	const limit = 300 << 20
	r := install(t, everything.with(values{
		"training.language": "", "training.questions": "s3://tutti/questions.hed", "training.inlineRecipe.training.rounds": 1,
		"worker.resources": object{
			"requests": object{"cpu": 1, "memory": limit},
			"limits":   object{"cpu": 1, "memory": limit},
		},
		"worker.autoscaling.numerics": programVersion(t).Numerics,
		"env":                         []any{object{"name": "TUTTI_JOB_TIMEOUT", "value": "10s"}},
	}))
	n := newNode(t, r)
	dir := t.TempDir()
	speech := filepath.Join(dir, "speech")
	generate := exec.Command("go", "run", "-C", checkout, "tools/deploy/testdata/corpus.go", speech)
	output(t, generate)
	output(
		t,
		command(
			"train",
			"--corpus",
			speech+"/corpus",
			"--questions",
			speech+"/questions.hed",
			"--set",
			"training.rounds=1",
			"--out",
			dir+"/local",
		),
	)

	// An install starts pods in any order, and none should need a restart.
	early := n.start("worker")
	nats, s3 := n.start("nats"), n.start("s3")
	for _, c := range []container{nats, s3, early} {
		c.awaitProbes()
	}
	n.docker("stop", early.id)
	early.awaitSuccess()
	keys := named[*core.Secret](r, "tutti-s3").Data
	id, secret := string(keys["AWS_ACCESS_KEY_ID"]), string(keys["AWS_SECRET_ACCESS_KEY"])
	if upload(s3, id, "wrong", speech) == nil {
		t.Error("S3 takes a wrong key")
	}
	check(t, upload(s3, id, secret, speech))
	anonymous := command("worker", "--nats", "nats://"+nats.address("nats"), "--store", dir)
	if text, _ := anonymous.CombinedOutput(); !bytes.Contains(bytes.ToLower(text), []byte("authorization")) {
		t.Errorf("without the token, a worker says: %s", text)
	}

	coordinator := n.start("training")
	n.await(
		"KEDA would scale up from no workers",
		func() bool { return queueOf(nats).Waiting > 0 || !coordinator.running() },
	)

	// The victim is the only worker yet, so a job that is held is held by it.
	victim := n.start("worker")
	n.await("the worker is cut off with a job", func() bool {
		if !coordinator.running() {
			t.Fatal("the training ended before the worker was cut off")
		}
		if queueOf(nats).Held == 0 {
			return false
		}
		n.docker("pause", victim.id)
		defer n.docker("unpause", victim.id)
		if queueOf(nats).Held == 0 {
			return false
		}
		n.docker("network", "disconnect", n.network, victim.id)
		return true
	})
	if queueOf(nats).Held == 0 || !coordinator.running() {
		t.Fatal("the worker was cut off without a job")
	}
	survivor := n.start("worker")
	coordinator.awaitSuccess()

	fetch := command("fetch", "news@latest", "--store", survivor.variable("TUTTI_STORE"), "--out", dir+"/fetched")
	fetch.Env = []string{
		"AWS_ENDPOINT_URL=http://" + s3.address("s3"),
		"AWS_ACCESS_KEY_ID=" + id,
		"AWS_SECRET_ACCESS_KEY=" + secret,
	}
	n.start("gc").awaitSuccess()
	output(t, fetch)
	n.docker("cp", coordinator.id+":/out/news", dir+"/written")
	want, err := os.ReadFile(filepath.Join(dir, "local", modelFile))
	check(t, err)
	for _, folder := range []string{"written", "fetched"} {
		if got, err := os.ReadFile(filepath.Join(dir, folder, modelFile)); err != nil || !bytes.Equal(got, want) {
			t.Errorf("the %s model is not that of a local run (%v)", folder, err)
		}
	}

	n.docker("network", "connect", n.network, victim.id)
	victim.awaitProbes()
	status := n.docker("exec", survivor.id, "/tutti", "status", "--json")
	metrics, _ := survivor.get("metrics", "/metrics")
	if soft := measure(metrics, "go_gc_gomemlimit_bytes"); soft < limit/2 || soft >= limit ||
		measure(metrics, "tutti_slots") != 1 {
		t.Errorf("the worker does not fit its limits of one processor and %d bytes:\n%s", limit, metrics)
	}
	monitoring, _ := nats.get("monitor", "/connz?auth=true")
	shown := status + metrics + monitoring
	for _, worker := range []container{victim, survivor} {
		n.docker("stop", worker.id)
		worker.awaitSuccess()
	}
	for _, c := range []container{nats, s3, coordinator, victim, survivor} {
		shown += c.logs()
	}
	for _, credential := range []string{secret, string(named[*core.Secret](r, "tutti-nats").Data["token"])} {
		if strings.Contains(shown, credential) {
			t.Error("a credential shows in a log, or on a page that needs none")
		}
	}
}

const modelFile = "model.tutti"

// measure sums a metric over its labels.
func measure(page, name string) (sum float64) {
	for _, match := range regexp.MustCompile(`(?m)^`+name+`(?:{.*})? (\S+)$`).FindAllStringSubmatch(page, -1) {
		value, _ := strconv.ParseFloat(match[1], 64) // 0 fails the test
		sum += value
	}
	return sum
}

func upload(s3 container, id, secret, dir string) error {
	client, err := minio.New(
		s3.address("s3"),
		&minio.Options{Creds: credentials.NewStaticV4(id, secret, ""), Region: "us-east-1"},
	)
	if err != nil {
		return err
	}
	return fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			_, err = client.FPutObject(s3.node.Context(), "tutti", path, filepath.Join(dir, path), minio.PutObjectOptions{})
		}
		return err
	})
}

type queue struct {
	Name    string
	Waiting int `json:"num_pending"`
	Held    int `json:"num_ack_pending"`
}

// queueOf asks NATS as KEDA would, with the names in the ScaledObject.
func queueOf(nats container) queue {
	trigger := all[*scaledObject](nats.node.release)[0].Spec.Triggers[0].Metadata
	page, _ := nats.get("monitor", "/jsz?consumers=true&acc="+url.QueryEscape(trigger.Account))
	var reply struct {
		Accounts []struct {
			Streams []struct {
				Name      string
				Consumers []queue `json:"consumer_detail"`
			} `json:"stream_detail"`
		} `json:"account_details"`
	}
	check(nats.node.T, json.Unmarshal([]byte(page), &reply))
	for _, account := range reply.Accounts {
		for _, stream := range account.Streams {
			for _, consumer := range stream.Consumers {
				if stream.Name == trigger.Stream && consumer.Name == trigger.Consumer {
					return consumer
				}
			}
		}
	}
	nats.node.Fatalf("KEDA would not find %s of %s in %s", trigger.Consumer, trigger.Stream, page)
	return queue{}
}
