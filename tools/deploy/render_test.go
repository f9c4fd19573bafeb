package deploy

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"text/template"

	"helm.sh/helm/v4/pkg/chart/common"
	"helm.sh/helm/v4/pkg/chart/common/util"
	chart "helm.sh/helm/v4/pkg/chart/v2"
	"helm.sh/helm/v4/pkg/chart/v2/loader"
	"helm.sh/helm/v4/pkg/engine"
	apps "k8s.io/api/apps/v1"
	batch "k8s.io/api/batch/v1"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	strict "sigs.k8s.io/json"
	"sigs.k8s.io/yaml"
)

const (
	checkout  = "../.."
	chartDir  = checkout + "/charts/tutti"
	namespace = "speech"
	component = "app.kubernetes.io/component"
)

// values maps dotted keys to values, like --set.
type values map[string]any

func (v values) with(others ...values) values {
	all := values{}
	for _, more := range append([]values{v}, others...) {
		maps.Copy(all, more)
	}
	return all
}

// tree returns the values as Helm reads them from a file, with numbers as floats.
func (v values) tree() (tree map[string]any) {
	top := map[string]any{}
	for key, value := range v {
		at, path := top, strings.Split(key, ".")
		for _, step := range path[:len(path)-1] {
			if at[step] == nil {
				at[step] = map[string]any{}
			}
			at = at[step].(map[string]any)
		}
		at[path[len(path)-1]] = value
	}
	convert(top, &tree)
	return tree
}

func convert(from, to any) {
	text, err := json.Marshal(from)
	if err == nil {
		err = json.Unmarshal(text, to)
	}
	if err != nil {
		panic(err)
	}
}

// The fields of the two custom resources that the chart may use.
type (
	scaledObject struct {
		meta.TypeMeta   `json:",inline"`
		meta.ObjectMeta `json:"metadata"`
		Spec            struct {
			ScaleTargetRef  core.LocalObjectReference `json:"scaleTargetRef"`
			MinReplicaCount int32                     `json:"minReplicaCount"`
			MaxReplicaCount int32                     `json:"maxReplicaCount"`
			Triggers        []struct {
				Type     string `json:"type"`
				Metadata struct {
					Endpoint     string `json:"natsServerMonitoringEndpoint"`
					UseHTTPS     bool   `json:"useHttps,string"`
					Account      string `json:"account"`
					Stream       string `json:"stream"`
					Consumer     string `json:"consumer"`
					LagThreshold int    `json:"lagThreshold,string"`
				} `json:"metadata"`
			} `json:"triggers"`
		} `json:"spec"`
	}
	serviceMonitor struct {
		meta.TypeMeta   `json:",inline"`
		meta.ObjectMeta `json:"metadata"`
		Spec            struct {
			Selector        meta.LabelSelector `json:"selector"`
			PodTargetLabels []string           `json:"podTargetLabels"`
			Endpoints       []struct {
				Port string `json:"port"`
				Path string `json:"path"`
			} `json:"endpoints"`
		} `json:"spec"`
	}
)

var kinds = map[string]func() meta.Object{
	"v1 ConfigMap":                            func() meta.Object { return new(core.ConfigMap) },
	"v1 PersistentVolumeClaim":                func() meta.Object { return new(core.PersistentVolumeClaim) },
	"v1 Secret":                               func() meta.Object { return new(core.Secret) },
	"v1 Service":                              func() meta.Object { return new(core.Service) },
	"v1 ServiceAccount":                       func() meta.Object { return new(core.ServiceAccount) },
	"apps/v1 Deployment":                      func() meta.Object { return new(apps.Deployment) },
	"batch/v1 Job":                            func() meta.Object { return new(batch.Job) },
	"batch/v1 CronJob":                        func() meta.Object { return new(batch.CronJob) },
	"networking.k8s.io/v1 NetworkPolicy":      func() meta.Object { return new(networking.NetworkPolicy) },
	"keda.sh/v1alpha1 ScaledObject":           func() meta.Object { return new(scaledObject) },
	"monitoring.coreos.com/v1 ServiceMonitor": func() meta.Object { return new(serviceMonitor) },
}

// decode refuses unknown, repeated, miscapitalised and mistyped fields, as the
// API server does. An empty document gives nil.
func decode(document string) (meta.Object, error) {
	text, err := yaml.YAMLToJSONStrict([]byte(document))
	if err != nil || string(text) == "null" {
		return nil, err
	}
	var kind meta.TypeMeta
	if err := json.Unmarshal(text, &kind); err != nil {
		return nil, err
	}
	create := kinds[kind.APIVersion+" "+kind.Kind]
	if create == nil {
		return nil, fmt.Errorf("unknown kind %v", kind)
	}
	object := create()
	faults, err := strict.UnmarshalStrict(text, object)
	if len(faults) > 0 {
		err = faults[0]
	}
	return object, err
}

// release is what the chart renders.
type release struct {
	objects []meta.Object
	notes   string
	public  string // the text of all but the Secrets
}

var loadChart = sync.OnceValues(func() (*chart.Chart, error) { return loader.Load(chartDir) })

// render installs the chart, or upgrades the release before.
func render(name string, v values, before *release) (*release, error) {
	loaded, err := loadChart()
	if err != nil {
		return nil, err
	}
	top, err := util.ToRenderValues(loaded, v.tree(), common.ReleaseOptions{Name: name, Namespace: namespace}, nil)
	if err != nil {
		return nil, err
	}
	var e engine.Engine
	if before != nil {
		e.CustomTemplateFuncs = template.FuncMap{"lookup": func(apiVersion, kind, inside, name string) map[string]any {
			found := map[string]any{}
			if secret := named[*core.Secret](before, name); secret != nil && apiVersion == "v1" && kind == "Secret" &&
				inside == namespace {
				convert(secret, &found)
			}
			return found
		}}
	}
	files, err := e.RenderWithContext(context.Background(), loaded, top)
	if err != nil {
		return nil, err
	}
	r := new(release)
	for _, file := range slices.Sorted(maps.Keys(files)) {
		if strings.HasSuffix(file, "NOTES.txt") {
			r.notes = files[file]
			r.public += r.notes
			continue
		}
		for document := range strings.SplitSeq(files[file], "\n---\n") {
			object, err := decode(document)
			if err != nil {
				return nil, fmt.Errorf("%s: %w\n%s", file, err, document)
			}
			if object != nil {
				r.objects = append(r.objects, object)
			}
			if _, secret := object.(*core.Secret); !secret {
				r.public += document
			}
		}
	}
	return r, nil
}

func install(t *testing.T, v values) *release {
	t.Helper()
	r, err := render("tutti", v, nil)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func all[T meta.Object](r *release) (found []T) {
	for _, object := range r.objects {
		if typed, ok := object.(T); ok {
			found = append(found, typed)
		}
	}
	return found
}

func named[T meta.Object](r *release, name string) (none T) {
	for _, object := range all[T](r) {
		if object.GetName() == name {
			return object
		}
	}
	return none
}

// pod is a template of a workload. Each has one container.
type pod struct{ *core.PodTemplateSpec }

func (p pod) role() string              { return p.Labels[component] }
func (p pod) isServer() bool            { return p.role() == "nats" || p.role() == "s3" }
func (p pod) container() core.Container { return p.Spec.Containers[0] }

// variable returns the plain value of a variable, or "".
func (p pod) variable(name string) (value string) {
	for _, v := range p.container().Env {
		if v.Name == name {
			value = v.Value
		}
	}
	return value
}

// port returns the number of a named port, or 0.
func (p pod) port(name string) int32 {
	for _, port := range p.container().Ports {
		if port.Name == name {
			return port.ContainerPort
		}
	}
	return 0
}

func (r *release) jobs() (specs []*batch.JobSpec) {
	for _, job := range all[*batch.Job](r) {
		specs = append(specs, &job.Spec)
	}
	for _, cron := range all[*batch.CronJob](r) {
		specs = append(specs, &cron.Spec.JobTemplate.Spec)
	}
	return specs
}

func (r *release) pods() (pods []pod) {
	for _, deployment := range all[*apps.Deployment](r) {
		pods = append(pods, pod{&deployment.Spec.Template})
	}
	for _, job := range r.jobs() {
		pods = append(pods, pod{&job.Template})
	}
	return pods
}

func (r *release) pod(role string) pod {
	pods := r.pods()
	return pods[slices.IndexFunc(pods, func(p pod) bool { return p.role() == role })]
}
