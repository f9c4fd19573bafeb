package deploy

import (
	"encoding/base64"
	"fmt"
	"maps"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	apps "k8s.io/api/apps/v1"
	batch "k8s.io/api/batch/v1"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/validation"
)

// What the tests' namespace holds before the install, with the keys that values.yaml asks for.
var (
	existingSecrets = map[string][]string{
		"my-token": {"token"}, "my-login": {"user", "password"}, "my-creds": {"creds"},
		"my-nats-ca": {"ca.crt"}, "my-cert": {"tls.crt", "tls.key"},
		"my-keys": {"AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"}, "my-s3-ca": {"ca.crt"},
	}
	existingClaims = []string{"my-corpus", "my-output"}
)

const existingAccount = "my-account"

// review checks what decoding cannot: that a release's parts fit each other and its values.
type review struct {
	*release
	values values
	faults []string
}

func faultsOf(r *release, v values) []string {
	c := review{release: r, values: v}
	c.names()
	c.secrets()
	c.workloads()
	c.services()
	c.scaling()
	c.network()
	for _, p := range r.pods() {
		c.security(p)
		c.references(p)
		c.files(p)
		c.ports(p)
	}
	return c.faults
}

func (c *review) require(ok bool, format string, args ...any) {
	if !ok {
		c.faults = append(c.faults, fmt.Sprintf(format, args...))
	}
}

// on tells whether the values set a key to something other than false.
func (c *review) on(key string) bool { return c.values[key] != nil && c.values[key] != false }

func is(b *bool, want bool) bool { return b != nil && *b == want }

func selects(selector *meta.LabelSelector, set map[string]string) bool {
	s, err := meta.LabelSelectorAsSelector(selector)
	return err == nil && s.Matches(labels.Set(set))
}

func (c *review) names() {
	seen := map[string]bool{}
	for _, o := range c.objects {
		id := fmt.Sprintf("%T %s", o, o.GetName())
		_, cron := o.(*batch.CronJob)
		c.require(!seen[id], "%s is there twice", id)
		c.require(validation.IsDNS1035Label(o.GetName()) == nil && (!cron || len(o.GetName()) <= 52), "%s is a bad name", id)
		c.require(o.GetNamespace() == namespace, "%s is outside the namespace", id)
		_, err := labels.ValidatedSelectorFromSet(o.GetLabels())
		c.require(err == nil, "%s has a bad label: %v", id, err)
		seen[id] = true
	}
}

func (c *review) secrets() {
	for _, secret := range all[*core.Secret](c.release) {
		for key, value := range secret.Data {
			c.require(len(value) >= 32, "%s is short", key)
			c.require(
				!strings.Contains(c.public, string(value)) && !strings.Contains(c.public, base64.StdEncoding.EncodeToString(value)),
				"%s shows outside its Secret",
				key,
			)
		}
	}
	for key, value := range c.values {
		if name, ok := value.(string); ok && strings.HasPrefix(name, "my-") && !strings.HasPrefix(key, "training.") {
			c.require(strings.Contains(c.public, name), "%s is not used", key)
		}
	}
}

func (c *review) workloads() {
	count := map[string]int{}
	for _, p := range c.pods() {
		count[p.role()]++
	}
	want := map[string]int{"worker": 1, "nats": 1, "s3": 1}
	for key, role := range map[string]string{
		"training.once": "training", "training.schedule": "training", "gc.schedule": "gc",
	} {
		if c.on(key) {
			want[role]++
		}
	}
	maps.DeleteFunc(want, func(role string, _ int) bool {
		return role == "nats" && c.on("nats.url") || role == "s3" && c.on("s3.store")
	})
	c.require(maps.Equal(count, want), "the pods are %v, not %v", count, want)

	for _, d := range all[*apps.Deployment](c.release) {
		for _, p := range c.pods() {
			c.require(
				selects(d.Spec.Selector, p.Labels) == (p.PodTemplateSpec == &d.Spec.Template),
				"the selector of %s is wrong about %s",
				d.Name,
				p.role(),
			)
		}
		own := d.Spec.Template.Spec.Containers[0]
		c.require(own.LivenessProbe != nil && own.ReadinessProbe != nil, "%s lacks a probe", d.Name)
	}
	for _, cron := range all[*batch.CronJob](c.release) {
		c.require(cron.Spec.ConcurrencyPolicy == batch.ForbidConcurrent, "runs of %s may overlap", cron.Name)
	}
	for _, job := range c.jobs() {
		p := pod{&job.Template}
		c.require(p.Spec.RestartPolicy == core.RestartPolicyNever, "%s restarts in place", p.role())
		c.require(
			p.role() != "training" ||
				job.PodFailurePolicy != nil &&
					slices.ContainsFunc(job.PodFailurePolicy.Rules, func(rule batch.PodFailurePolicyRule) bool {
						codes := rule.OnExitCodes
						return rule.Action == batch.PodFailurePolicyActionFailJob && codes != nil &&
							*codes.ContainerName == p.container().Name &&
							codes.Operator == batch.PodFailurePolicyOnExitCodesOpIn &&
							slices.Equal(codes.Values, []int32{2, 3, 4})
					}),
			"the training retries statuses 2 to 4",
		)
	}
	worker := c.pod("worker")
	grace, err := time.ParseDuration(flags(worker)["--grace"])
	c.require(
		err == nil && grace.Seconds() < float64(*worker.Spec.TerminationGracePeriodSeconds),
		"a worker is killed before it hands its jobs back",
	)
}

// flags returns the arguments of the form --name=value.
func flags(p pod) map[string]string {
	found := map[string]string{}
	for _, arg := range p.container().Args {
		if name, value, ok := strings.Cut(arg, "="); ok && strings.HasPrefix(name, "--") {
			found[name] = value
		}
	}
	return found
}

func (c *review) security(p pod) {
	outer, inner := p.Spec.SecurityContext, p.container().SecurityContext
	c.require(
		len(p.Spec.Containers) == 1 && len(p.Spec.InitContainers) == 0,
		"%s has containers that go unchecked",
		p.role(),
	)
	c.require(
		is(outer.RunAsNonRoot, true) && *outer.RunAsUser != 0 &&
			outer.SeccompProfile.Type == core.SeccompProfileTypeRuntimeDefault,
		"%s may be root",
		p.role(),
	)
	c.require(is(inner.ReadOnlyRootFilesystem, true), "%s can write its root", p.role())
	c.require(
		is(inner.AllowPrivilegeEscalation, false) && slices.Equal(inner.Capabilities.Drop, []core.Capability{"ALL"}) &&
			inner.Capabilities.Add == nil,
		"%s has privileges",
		p.role(),
	)
	c.require(
		is(p.Spec.AutomountServiceAccountToken, c.on("s3.identity") && !p.isServer()),
		"the token of %s does not follow s3.identity",
		p.role(),
	)
	c.require(is(p.Spec.EnableServiceLinks, false), "%s gets the variables of Services", p.role())
	resources := p.container().Resources
	c.require(!resources.Limits.Memory().IsZero() && !resources.Requests.Cpu().IsZero(), "%s lacks resources", p.role())
}

func (c *review) secretKeys(name string) []string {
	if secret := named[*core.Secret](c.release, name); secret != nil {
		return slices.Collect(maps.Keys(secret.Data))
	}
	return existingSecrets[name]
}

func (c *review) references(p pod) {
	account := p.Spec.ServiceAccountName
	c.require(
		p.isServer() || account == existingAccount || named[*core.ServiceAccount](c.release, account) != nil,
		"%s has no service account",
		p.role(),
	)
	seen := map[string]bool{}
	for _, v := range p.container().Env {
		c.require(!seen[v.Name], "%s has %s twice", p.role(), v.Name)
		seen[v.Name] = true
		if v.ValueFrom != nil {
			ref := v.ValueFrom.SecretKeyRef
			keys := c.secretKeys(ref.Name)
			c.require(
				slices.Contains(keys, ref.Key) || keys != nil && is(ref.Optional, true),
				"%s needs %s of the Secret %s",
				p.role(),
				ref.Key,
				ref.Name,
			)
		}
	}
	c.require(
		p.isServer() || seen["AWS_SECRET_ACCESS_KEY"] != seen["TUTTI_S3_IDENTITY"],
		"%s needs either keys or an identity",
		p.role(),
	)

	var volumes, mounts []string
	for _, v := range p.Spec.Volumes {
		volumes = append(volumes, v.Name)
		switch {
		case v.Secret != nil:
			for _, item := range v.Secret.Items {
				c.require(
					slices.Contains(c.secretKeys(v.Secret.SecretName), item.Key),
					"%s needs %s of the Secret %s",
					p.role(),
					item.Key,
					v.Secret.SecretName,
				)
			}
		case v.ConfigMap != nil:
			c.require(
				named[*core.ConfigMap](c.release, v.ConfigMap.Name) != nil,
				"%s needs the ConfigMap %s",
				p.role(),
				v.ConfigMap.Name,
			)
		case v.PersistentVolumeClaim != nil:
			claim := v.PersistentVolumeClaim.ClaimName
			c.require(
				slices.Contains(existingClaims, claim) || named[*core.PersistentVolumeClaim](c.release, claim) != nil,
				"%s needs the claim %s",
				p.role(),
				claim,
			)
		default:
			c.require(v.EmptyDir != nil, "the volume %s of %s is of an unknown kind", v.Name, p.role())
		}
	}
	for _, m := range p.container().VolumeMounts {
		mounts = append(mounts, m.Name)
	}
	c.require(slices.Equal(volumes, mounts), "%s has the volumes %v, and mounts %v", p.role(), volumes, mounts)
}

// holder returns the volume that holds a file, and whether it can be written.
func (c *review) holder(p pod, file string) (volume *core.Volume, writable bool) {
	for _, m := range p.container().VolumeMounts {
		i := slices.IndexFunc(p.Spec.Volumes, func(v core.Volume) bool { return v.Name == m.Name })
		if i < 0 || !strings.HasPrefix(file+"/", m.MountPath+"/") {
			continue
		}
		v := &p.Spec.Volumes[i]
		switch {
		case v.Secret != nil:
			if slices.ContainsFunc(
				v.Secret.Items,
				func(item core.KeyToPath) bool { return path.Join(m.MountPath, item.Path) == file },
			) {
				return v, false
			}
		case v.ConfigMap != nil:
			if config := named[*core.ConfigMap](c.release, v.ConfigMap.Name); config != nil &&
				config.Data[file[len(m.MountPath)+1:]] != "" {
				return v, false
			}
		default:
			return v, !m.ReadOnly
		}
	}
	return nil, false
}

func (c *review) files(p pod) {
	words := slices.Concat(p.container().Args, slices.Collect(maps.Values(flags(p))))
	for _, v := range p.container().Env {
		words = append(words, strings.Split(v.Value, ",")...)
	}
	for _, word := range words {
		if strings.HasPrefix(word, "/") && word != "/health" {
			volume, _ := c.holder(p, word)
			c.require(volume != nil, "%s has no file %s", p.role(), word)
		}
	}
	_, writable := c.holder(p, "/corpus")
	c.require(!writable, "%s can change the corpus", p.role())
	if p.role() != "training" {
		return
	}
	volume, writable := c.holder(p, flags(p)["--out"])
	c.require(
		writable && (volume.PersistentVolumeClaim != nil) == c.on("training.outputClaim"),
		"the output is not on its volume",
	)
	roots := strings.Split(c.pod("worker").variable("TUTTI_CORPUS_ROOT"), ",")
	for _, corpus := range []string{flags(p)["--corpus"], flags(p)["--test"]} {
		recording := strings.TrimSuffix(corpus, "/all.csv") + "/a.wav"
		c.require(
			corpus == "" ||
				slices.ContainsFunc(roots, func(root string) bool { return root != "" && strings.HasPrefix(recording, root+"/") }),
			"workers may not read %s",
			corpus,
		)
	}
}

func (c *review) ports(p pod) {
	own := p.container()
	for _, probe := range []*core.Probe{own.StartupProbe, own.LivenessProbe, own.ReadinessProbe} {
		c.require(probe == nil || p.port(probe.HTTPGet.Port.StrVal) != 0, "a probe of %s has no port", p.role())
	}
	if listen, port := p.variable("TUTTI_LISTEN"), p.port("metrics"); listen != "" || port != 0 {
		c.require(listen == fmt.Sprint(":", port), "%s listens on %q, and declares %d", p.role(), listen, port)
	}
}

type endpoint struct {
	pod
	port int32
}

func (c *review) endpoints(service *core.Service, port core.ServicePort) (found []endpoint) {
	for _, p := range c.pods() {
		if number := p.port(port.TargetPort.StrVal); number != 0 &&
			selects(&meta.LabelSelector{MatchLabels: service.Spec.Selector}, p.Labels) {
			found = append(found, endpoint{p, number})
		}
	}
	return found
}

// resolve follows a URL through a Service to a pod of the given role.
func (c *review) resolve(address, role string) (endpoint, bool) {
	if u, err := url.Parse(address); err == nil {
		service := named[*core.Service](c.release, strings.TrimSuffix(u.Hostname(), "."+namespace+".svc"))
		if service != nil {
			for _, port := range service.Spec.Ports {
				if found := c.endpoints(service, port); strconv.Itoa(int(port.Port)) == u.Port() && len(found) == 1 &&
					found[0].role() == role {
					return found[0], true
				}
			}
		}
	}
	c.require(false, "%q does not lead to %s", address, role)
	return endpoint{}, false
}

func (c *review) services() {
	monitors := all[*serviceMonitor](c.release)
	c.require((len(monitors) == 1) == c.on("serviceMonitor.enabled"), "there are %d ServiceMonitors", len(monitors))
	scraped := map[string]bool{}
	for _, service := range all[*core.Service](c.release) {
		for _, port := range service.Spec.Ports {
			found := c.endpoints(service, port)
			c.require(found != nil, "the port %s of %s leads nowhere", port.Name, service.Name)
			for _, e := range found {
				if monitors != nil && selects(&monitors[0].Spec.Selector, service.Labels) &&
					monitors[0].Spec.Endpoints[0].Port == port.Name {
					scraped[e.role()] = true
				}
			}
		}
	}
	for _, p := range c.pods() {
		c.require(
			monitors == nil || scraped[p.role()] == (p.port("metrics") != 0),
			"the ServiceMonitor is wrong about %s",
			p.role(),
		)
	}
}

func (c *review) scaling() {
	scalers := all[*scaledObject](c.release)
	c.require((len(scalers) == 1) == c.on("worker.autoscaling.enabled"), "there are %d ScaledObjects", len(scalers))
	for _, d := range all[*apps.Deployment](c.release) {
		scaled := scalers != nil && scalers[0].Spec.ScaleTargetRef.Name == d.Name
		c.require(scaled == (scalers != nil && d.Labels[component] == "worker"), "KEDA is wrong about %s", d.Name)
		c.require(scaled == (d.Spec.Replicas == nil), "%s needs either replicas or KEDA", d.Name)
	}
	if scalers == nil {
		return
	}
	trigger := scalers[0].Spec.Triggers[0].Metadata
	if c.on("nats.url") {
		scheme := map[bool]string{false: "http://", true: "https://"}[trigger.UseHTTPS]
		c.require(scheme+trigger.Endpoint == c.values["worker.autoscaling.monitor"], "KEDA watches %s", trigger.Endpoint)
	} else if e, ok := c.resolve("http://"+trigger.Endpoint, "nats"); ok {
		c.require(strings.HasSuffix(trigger.Endpoint, ".svc:8222"),
			"KEDA, in another namespace, cannot find %s", trigger.Endpoint)
		c.require(c.allows(monitor, e.peer(), e.port) == c.monitored(), "the way from KEDA to NATS is wrong")
	}
}

// peer is one end of a connection: a pod, or with no namespace a host outside the cluster.
type peer struct {
	namespace string
	labels    map[string]string
}

func (p pod) peer() peer { return peer{namespace, p.Labels} }

var (
	monitor   = peer{namespace: "monitoring"}
	neighbour = peer{
		namespace,
		map[string]string{"app.kubernetes.io/name": "tutti", "app.kubernetes.io/instance": "another"},
	}
	outside = peer{}
)

func (c *review) policed() bool { return c.values["networkPolicy.enabled"] != false }

func (c *review) monitored() bool {
	peers, set := c.values["networkPolicy.monitors"].([]any)
	return !c.policed() || !set || len(peers) > 0
}

// allows applies the release's policies to a TCP connection.
func (c *review) allows(from, to peer, port int32) bool {
	matches := func(peers []networking.NetworkPolicyPeer, ports []networking.NetworkPolicyPort, other peer) bool {
		return (len(ports) == 0 || slices.ContainsFunc(ports, func(p networking.NetworkPolicyPort) bool {
			return p.Port.IntVal == port && (p.Protocol == nil || *p.Protocol == core.ProtocolTCP)
		})) && (len(peers) == 0 || slices.ContainsFunc(peers, func(p networking.NetworkPolicyPeer) bool {
			if p.IPBlock != nil || other.namespace == "" {
				return p.IPBlock != nil && other.namespace == ""
			}
			inside := other.namespace == namespace
			if p.NamespaceSelector != nil {
				inside = selects(p.NamespaceSelector, map[string]string{core.LabelMetadataName: other.namespace})
			}
			return inside && (p.PodSelector == nil || selects(p.PodSelector, other.labels))
		}))
	}
	var limitsOut, limitsIn, out, in bool
	for _, policy := range all[*networking.NetworkPolicy](c.release) {
		covers := func(p peer, way networking.PolicyType) bool {
			return p.namespace == namespace && selects(&policy.Spec.PodSelector, p.labels) &&
				slices.Contains(policy.Spec.PolicyTypes, way)
		}
		if covers(from, networking.PolicyTypeEgress) {
			limitsOut = true
			out = out ||
				slices.ContainsFunc(
					policy.Spec.Egress,
					func(r networking.NetworkPolicyEgressRule) bool { return matches(r.To, r.Ports, to) },
				)
		}
		if covers(to, networking.PolicyTypeIngress) {
			limitsIn = true
			in = in ||
				slices.ContainsFunc(
					policy.Spec.Ingress,
					func(r networking.NetworkPolicyIngressRule) bool { return matches(r.From, r.Ports, from) },
				)
		}
	}
	return (out || !limitsOut) && (in || !limitsIn)
}

func (c *review) network() {
	open, ruled := !c.policed(), c.on("networkPolicy.egress")
	anywhere := open || !ruled && (c.on("nats.url") || c.on("s3.store"))
	for _, p := range c.pods() {
		if p.isServer() {
			c.require(
				c.allows(neighbour, p.peer(), p.port(p.role())) == open,
				"the way from a stranger to %s is wrong",
				p.role(),
			)
			c.require(c.allows(p.peer(), outside, 443) == open, "the way out of %s is wrong", p.role())
			c.require(
				p.role() != "nats" || open || c.on("worker.autoscaling.enabled") || !c.allows(monitor, p.peer(), p.port("monitor")),
				"NATS is open to monitors without KEDA",
			)
			continue
		}
		c.require(c.allows(p.peer(), peer{namespace: "kube-system"}, 53), "%s has no DNS", p.role())
		c.require(
			c.allows(p.peer(), outside, 443) == (anywhere || ruled),
			"the way from %s to outside servers is wrong",
			p.role(),
		)
		c.require(c.allows(p.peer(), outside, 25) == anywhere, "the way from %s to other hosts is wrong", p.role())
		if port := p.port("metrics"); port != 0 {
			c.require(c.allows(monitor, p.peer(), port) == c.monitored(), "the way to the metrics of %s is wrong", p.role())
		}
		if p.role() != "gc" {
			c.reaches(p, "TUTTI_NATS", "nats", c.on("nats.url"), c.values["nats.url"])
		}
		c.reaches(p, "AWS_ENDPOINT_URL", "s3", c.on("s3.store"), c.values["s3.endpoint"])
	}
}

// reaches checks that a variable names the outside server, or leads to the built-in one.
func (c *review) reaches(p pod, variable, server string, isOutside bool, address any) {
	if isOutside {
		want, _ := address.(string)
		c.require(p.variable(variable) == want, "%s of %s is not %q", variable, p.role(), want)
	} else if e, ok := c.resolve(p.variable(variable), server); ok {
		c.require(c.allows(p.peer(), e.peer(), e.port), "%s cannot reach %s", p.role(), server)
	}
}
