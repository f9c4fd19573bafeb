package deploy

import (
	"reflect"
	"strings"
	"testing"

	"helm.sh/helm/v4/pkg/chart/common"
	"helm.sh/helm/v4/pkg/chart/v2/lint"
	"helm.sh/helm/v4/pkg/chart/v2/lint/support"
	apps "k8s.io/api/apps/v1"
	batch "k8s.io/api/batch/v1"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	"sigs.k8s.io/yaml"
)

type object = map[string]any

var (
	nightly    = values{"training.schedule": "0 2 * * *"}
	once       = values{"training.once": true}
	weeklyGC   = values{"gc.schedule": "@weekly"}
	keda       = values{"worker.autoscaling.enabled": true}
	prometheus = values{"serviceMonitor.enabled": true, "serviceMonitor.labels": object{"release": "prometheus"}}
	training   = values{
		"training.corpus":   "s3://tutti/corpus",
		"training.test":     "s3://tutti/test",
		"training.language": "thai",
		"training.publish":  "news",
	}
	everything = training.with(once, nightly, weeklyGC, keda, prometheus)

	outsideNATS = values{
		"nats.url":                   "tls://a.example:4222,tls://b.example:4222",
		"nats.secret":                "my-token",
		"worker.autoscaling.monitor": "https://a.example:8222",
	}
	outsideS3 = values{"s3.store": "s3://speech/tutti", "s3.secret": "my-keys"}
	policies  = []values{{}, {"networkPolicy.enabled": false}, {
		"networkPolicy.monitors": []any{},
		"networkPolicy.egress": []any{
			object{"to": []any{object{"ipBlock": object{"cidr": "192.0.2.0/24"}}}, "ports": []any{object{"port": 443}}},
		},
	}}
)

// product returns every way to take one choice from each list.
func product(lists ...[]values) []values {
	result := []values{{}}
	for _, choices := range lists {
		var longer []values
		for _, v := range result {
			for _, choice := range choices {
				longer = append(longer, v.with(choice))
			}
		}
		result = longer
	}
	return result
}

func always(v values) []values { return []values{v} }
func maybe(v values) []values  { return []values{{}, v} }

// combinations has the full product of each group of options that meet in a template.
func combinations() map[string][]values {
	nats := append(maybe(values{"nats.secret": "my-token"}), product(
		always(outsideNATS),
		[]values{
			{},
			{"nats.auth": "password", "nats.secret": "my-login"},
			{"nats.auth": "creds", "nats.secret": "my-creds"},
			{"nats.auth": "none", "nats.secret": ""},
		},
		maybe(values{"nats.caSecret": "my-nats-ca"}),
		maybe(values{"nats.certSecret": "my-cert"}),
	)...)
	s3 := append(maybe(values{"s3.secret": "my-keys"}), product(always(outsideS3),
		maybe(values{"s3.identity": true, "s3.secret": ""}), maybe(values{"s3.caSecret": "my-s3-ca"}),
		maybe(values{"s3.endpoint": "https://s3.example", "s3.addressing": "virtual"}))...)
	claim := values{"corpus.claim": "my-corpus"}
	kept := values{"training.outputClaim": "my-output", "training.publish": ""}
	return map[string][]values{
		"connections": product(always(everything), nats, s3, maybe(values{"serviceAccount.name": existingAccount})),
		"workloads": product(always(training), maybe(outsideNATS), maybe(outsideS3), maybe(once), maybe(nightly),
			maybe(weeklyGC), maybe(keda), maybe(prometheus), policies),
		"trainings": product(
			always(training),
			[]values{once, nightly, once.with(nightly)},
			[]values{
				{},
				{"training.outputClaim": "my-output"},
				kept,
				kept.with(values{"training.test": ""}),
				kept.with(values{"training.command": "sweep"}),
			},
			[]values{{}, {"training.recipe": "pooled"}, {"training.inlineRecipe": object{"training": object{"rounds": 1}}}},
			[]values{
				{},
				claim.with(values{"corpus.roots": []any{"s3://more"}, "training.corpus": "s3://tutti/news/all.csv"}),
				claim.with(values{"training.corpus": "/corpus/train"}),
			},
			[]values{
				{},
				{"training.lexicon": "s3://tutti/words.dict"},
				{"training.language": "", "training.questions": "s3://tutti/q.hed"},
			},
		),
	}
}

func TestEveryCombination(t *testing.T) {
	for group, list := range combinations() {
		t.Run(group, func(t *testing.T) {
			t.Parallel()
			t.Log(len(list), "combinations")
			program := newProgramChecker(t)
			for _, v := range list {
				r, err := render("voices", v, nil)
				if err != nil {
					t.Fatalf("%v\n%v", v, err)
				}
				if faults := append(faultsOf(r, v), program.faultsOf(r)...); faults != nil {
					t.Fatalf("%v\n%s", v, strings.Join(faults, "\n"))
				}
			}
		})
	}
}

func TestReleaseNames(t *testing.T) {
	long := strings.Repeat("a", 52)
	workers := map[string]bool{}
	for _, name := range []string{"tutti", "1", "true", "a.b", long + "1", long + "2"} {
		for _, v := range []values{{}, everything} {
			r, err := render(name, v, nil)
			if err != nil {
				t.Fatal(name, err)
			}
			if faults := faultsOf(r, v); faults != nil {
				t.Error(name, faults)
			}
			workers[r.pod("worker").Spec.ServiceAccountName] = true
		}
	}
	if len(workers) != 6 {
		t.Errorf("six releases share the names %v", workers)
	}
}

func TestValuesReachTheirPlaces(t *testing.T) {
	v := everything.with(values{
		"image.repository": "team/tutti", "image.tag": "7", "imagePullPolicy": "Never",
		"imagePullSecrets": []any{object{"name": "pull"}},
		"logFormat":        "text", "env": []any{object{"name": "TUTTI_JOB_TIMEOUT", "value": "1m"}},
		"serviceAccount.annotations": object{"role": "trainer"}, "s3.region": "eu-west-1",
		"s3.builtin.size": "1Ti", "s3.builtin.storageClass": "fast", "worker.graceSeconds": 8388608,
		"worker.autoscaling.numerics": "arm64", "worker.autoscaling.protocol": "12345678",
		"worker.autoscaling.jobsPerWorker": 8388608,
		"training.args": []any{
			"--set",
			"corpus.select=a: b",
		}, "training.retries": 0, "training.timeZone": "Asia/Bangkok", "gc.args": []any{"--dry-run"},
		"training.inlineRecipe": object{"corpus": object{"limit": 8388608}},
	})
	for key, role := range map[string]string{
		"worker": "worker", "training": "training", "gc": "gc", "nats.builtin": "nats", "s3.builtin": "s3",
	} {
		v[key+".resources.limits.memory"] = "3Gi"
		v[key+".pod"] = object{
			"labels": object{
				"team":    role,
				component: "taken",
			}, "annotations": object{"note": role}, "nodeSelector": object{"pool": role}, "priorityClassName": role,
			"tolerations": []any{object{"key": role}}, "affinity": object{"nodeAffinity": object{}},
		}
	}
	r := install(t, v)
	if faults := faultsOf(r, v); faults != nil {
		t.Error(faults)
	}
	equal := func(got, want any) {
		t.Helper()
		if !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	for _, p := range r.pods() {
		own := p.container()
		for _, got := range []string{
			p.Labels["team"], p.Annotations["note"], p.Spec.NodeSelector["pool"],
			p.Spec.PriorityClassName, p.Spec.Tolerations[0].Key,
		} {
			equal(got, p.role())
		}
		equal(
			[]any{
				p.Spec.Affinity != nil,
				own.Resources.Limits.Memory().String(),
				own.ImagePullPolicy,
				p.Spec.ImagePullSecrets[0].Name,
			},
			[]any{true, "3Gi", core.PullNever, "pull"},
		)
		if !p.isServer() {
			equal(
				[]string{own.Image, p.variable("TUTTI_JOB_TIMEOUT"), p.variable("AWS_REGION")},
				[]string{"team/tutti:7", "1m", "eu-west-1"},
			)
		}
	}
	equal(r.pod("worker").variable("TUTTI_LOG_FORMAT"), "text")
	equal(r.pod("worker").container().Args, []string{"worker", "--grace=8388608s"})
	equal(r.pod("gc").container().Args, []string{"gc", "--dry-run"})
	equal(r.pod("training").container().Args, []string{
		"train", "/etc/tutti/recipe/recipe.yaml", "--corpus=s3://tutti/corpus",
		"--test=s3://tutti/test", "--language=thai", "--publish=news",
		"--run=news", "--out=/out/news", "--workers=0", "--set", "corpus.select=a: b",
	})
	equal(strings.TrimSpace(named[*core.ConfigMap](r, "tutti-training").Data["recipe.yaml"]), "corpus:\n  limit: 8388608")
	cron := named[*batch.CronJob](r, "tutti-training").Spec
	equal(
		[]any{cron.Schedule, *cron.TimeZone, *cron.JobTemplate.Spec.BackoffLimit},
		[]any{"0 2 * * *", "Asia/Bangkok", int32(0)},
	)
	trigger := all[*scaledObject](r)[0].Spec.Triggers[0].Metadata
	equal([]any{trigger.Consumer, trigger.LagThreshold}, []any{"arm64-12345678", 8388608})
	claim := named[*core.PersistentVolumeClaim](r, "tutti-s3").Spec
	equal([]string{*claim.StorageClassName, claim.Resources.Requests.Storage().String()}, []string{"fast", "1Ti"})
	equal(named[*core.ServiceAccount](r, "tutti").Annotations["role"], "trainer")
	equal(all[*serviceMonitor](r)[0].Labels["release"], "prometheus")
}

func TestUpgrades(t *testing.T) {
	first := install(t, everything)
	upgrade := func(change values) *release {
		r, err := render("tutti", everything.with(change), first)
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	if !reflect.DeepEqual(upgrade(nil).objects, first.objects) {
		t.Error("an upgrade with the same values changes something, such as the credentials")
	}
	for i, secret := range all[*core.Secret](install(t, everything)) {
		if reflect.DeepEqual(secret.Data, all[*core.Secret](first)[i].Data) {
			t.Errorf("two installs share the credentials in %s", secret.Name)
		}
	}
	job := func(change values) string { return all[*batch.Job](upgrade(change))[0].Name }
	if job(values{"worker.replicas": 9}) != job(nil) {
		t.Error("more workers start the Job again")
	}
	if job(values{"image.tag": "new"}) == job(nil) ||
		job(values{"training.inlineRecipe.corpus.limit": 1}) == job(values{"training.inlineRecipe.corpus.limit": 2}) {
		t.Error("a changed Job keeps its name")
	}
}

func TestBadValuesAreRefused(t *testing.T) {
	job := training.with(once)
	for _, c := range []struct {
		values values
		want   string
	}{
		{values{"worker.replicas": "two"}, "/worker/replicas"},
		{values{"worker.replicas": -1}, "/worker/replicas"},
		{values{"worker.resources.limits.memory": "1GB"}, "/limits/memory"},
		{values{"worker.pod.hostNetwork": true}, "hostNetwork"},
		{values{"worker.autoscaling.protocol": 12345678}, "/protocol"},
		{values{"image.tag": 1.10}, "/image/tag"},
		{values{"env": []any{object{"name": "TUTTI_WORKERS", "value": 4}}}, "/env/0/value"},
		{values{"nats.url": "nats://user:password@nats.example"}, "/nats/url"},
		{values{"s3.endpoint": "s3.example"}, "/s3/endpoint"},
		{values{"s3.store": "speech/tutti"}, "/s3/store"},
		{values{"training.once": "yes"}, "/training/once"},
		{values{"training.schedule": "0 2 * *"}, "/training/schedule"},
		{values{"training.corpus": "speech"}, "/training/corpus"},
		{values{"training.recipe": "mine.yaml"}, "/training/recipe"},
		{values{"training.command": "adapt"}, "/training/command"},
		{values{"nats.auth": "none"}, "set nats.url"},
		{values{"nats.url": "nats://nats.example"}, "needs nats.secret"},
		{outsideNATS.with(values{"nats.auth": "none"}), "nats.secret is not used"},
		{values{"s3.endpoint": "https://s3.example"}, "set s3.store"},
		{values{"s3.store": "s3://speech"}, "either s3.secret or s3.identity"},
		{outsideS3.with(values{"s3.identity": true}), "either s3.secret or s3.identity"},
		{values{"serviceAccount.name": "mine", "serviceAccount.annotations.a": "b"}, "set only one"},
		{outsideNATS.with(keda, values{"worker.autoscaling.monitor": ""}), "worker.autoscaling.monitor"},
		{keda.with(values{"worker.autoscaling.minReplicas": 11}), "above maxReplicas"},
		{nightly, "needs training.corpus"},
		{job.with(values{"training.language": ""}), "either training.questions"},
		{job.with(values{"training.questions": "s3://tutti/q.hed"}), "either training.questions"},
		{
			job.with(values{"training.language": "", "training.questions": "s3://a/q", "training.lexicon": "s3://a/l"}),
			"goes with training.language",
		},
		{job.with(values{"training.recipe": "pooled", "training.inlineRecipe.corpus.limit": 1}), "either training.recipe"},
		{job.with(values{"training.command": "sweep"}), "set training.outputClaim"},
		{job.with(values{"training.publish": ""}), "would vanish"},
		{job.with(values{"training.test": ""}), "set training.test"},
		{job.with(values{"training.test": "/corpus/test"}), "set corpus.claim"},
	} {
		if _, err := render("tutti", c.values, nil); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v: got %v, want %q", c.values, err, c.want)
		}
	}
}

func TestMisspeltKeysAreRefused(t *testing.T) {
	loaded, err := loadChart()
	if err != nil {
		t.Fatal(err)
	}
	var visit func(prefix string, section object)
	visit = func(prefix string, section object) {
		if _, err := render("tutti", values{prefix + "misspelt": "x"}, nil); err == nil ||
			!strings.Contains(err.Error(), "misspelt") {
			t.Errorf("%smisspelt: got %v", prefix, err)
		}
		for key, value := range section {
			if inner, ok := value.(object); ok && (len(inner) > 0 || key == "pod") {
				visit(prefix+key+".", inner)
			}
		}
	}
	visit("", loaded.Values)
}

func TestLint(t *testing.T) {
	version, err := common.ParseKubeVersion("1.27.0")
	if err != nil {
		t.Fatal(err)
	}
	for _, v := range []values{{}, everything} {
		for _, message := range lint.RunAll(chartDir, v.tree(), namespace, lint.WithKubeVersion(version)).Messages {
			if message.Severity >= support.WarningSev {
				t.Error(message)
			}
		}
	}
}

// The checks would be worth little if a broken release passed them.
func TestChecksFindFaults(t *testing.T) {
	for want, damage := range map[string]func(*release){
		"the selector of": func(r *release) {
			named[*apps.Deployment](r, "tutti-worker").Spec.Selector.MatchLabels["x"] = "y"
		},
		"does not lead to s3": func(r *release) { named[*core.Service](r, "tutti-s3").Spec.Ports[0].Port++ },
		"needs token":         func(r *release) { clear(named[*core.Secret](r, "tutti-nats").Data) },
		"has no file":         func(r *release) { clear(named[*core.ConfigMap](r, "tutti-nats").Data) },
		"and mounts":          func(r *release) { r.pod("gc").Spec.Volumes = nil },
		"cannot reach nats":   func(r *release) { named[*networking.NetworkPolicy](r, "tutti-nats").Spec.Ingress = nil },
		"from a stranger": func(r *release) {
			named[*networking.NetworkPolicy](r, "tutti-s3").Spec.Ingress[0].From = nil
		},
		"ServiceMonitor is":    func(r *release) { all[*serviceMonitor](r)[0].Spec.Endpoints[0].Port = "http" },
		"outside its Secret":   func(r *release) { r.public += string(named[*core.Secret](r, "tutti-nats").Data["token"]) },
		"has no flag --corpse": func(r *release) { r.pod("training").container().Args[1] = "--corpse=x" },
		"ignores TUTTI_STORES": func(r *release) { r.pod("worker").container().Env[0].Name = "TUTTI_STORES" },
		"ignores TUTTI_GRACE":  func(r *release) { r.pod("training").container().Env[0].Name = "TUTTI_GRACE" },
	} {
		r := install(t, everything)
		damage(r)
		if faults := append(faultsOf(r, everything), newProgramChecker(t).faultsOf(r)...); !strings.Contains(
			strings.Join(faults, "\n"),
			want,
		) {
			t.Errorf("got %q, want %q", faults, want)
		}
	}
	text, err := yaml.Marshal(named[*apps.Deployment](install(t, nil), "tutti-worker"))
	if err != nil {
		t.Fatal(err)
	}
	for right, wrong := range map[string]string{
		"replicas:": "Replicas:", "livenessProbe:": "lifenessProbe:",
		"value: json": "value: 1", "1Gi": "1GB", "apps/v1": "v1",
	} {
		if _, err := decode(strings.Replace(string(text), right, wrong, 1)); err == nil {
			t.Errorf("%q is decoded", wrong)
		}
	}
}
