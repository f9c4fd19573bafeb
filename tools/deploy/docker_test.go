package deploy

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	core "k8s.io/api/core/v1"

	"github.com/tutti-speech/tutti/tools/deploy/image"
)

// node stands in for a kubelet: it runs a release's pods as Docker containers,
// on a network that leads nowhere else, until the test ends.
type node struct {
	*testing.T
	release *release
	network string
	images  map[string]string // by repository
}

func newNode(t *testing.T, r *release) *node {
	if exec.Command("docker", "info").Run() != nil {
		missing(t, "a Docker engine")
	}
	n := &node{T: t, release: r, images: map[string]string{}}
	// The servers' images are stand-ins, which hold the real programs.
	for repository, program := range map[string]string{
		"tutti": tutti, "nats": "nats-server", "versity/versitygw": "versitygw",
	} {
		path, err := exec.LookPath(program)
		if err != nil {
			missing(t, program+" on PATH")
		}
		n.images[repository] = n.load(path)
	}
	n.network = n.docker("network", "create", "--internal", uniqueName())
	n.undo("network", "rm", n.network)
	return n
}

func uniqueName() string { return "tutti-test-" + strings.ToLower(rand.Text()) }

func (n *node) docker(args ...string) string {
	n.Helper()
	return output(n.T, exec.Command("docker", args...))
}

func (n *node) undo(args ...string) { n.Cleanup(func() { n.docker(args...) }) }

// load returns a tag that is this test's alone, while the image's id is shared
// by whoever packs the same program.
func (n *node) load(program string) (tag string) {
	packed, err := image.New(program)
	check(n.T, err)
	archive, tag := filepath.Join(n.TempDir(), "image.tar"), uniqueName()+":test"
	_, err = packed.WriteArchive(archive, tag)
	check(n.T, err)
	n.docker("load", "--input", archive)
	n.undo("rmi", tag)
	return tag
}

type container struct {
	pod
	node *node
	id   string
}

// start runs the first pod of a role.
func (n *node) start(role string) container {
	p := n.release.pod(role)
	own, outer := p.container(), p.Spec.SecurityContext
	memory := own.Resources.Limits.Memory().Value()
	args := []string{
		"create", "--network", n.network,
		fmt.Sprintf("--user=%d:%d", *outer.RunAsUser, *outer.RunAsGroup),
		fmt.Sprint("--read-only=", *own.SecurityContext.ReadOnlyRootFilesystem),
		fmt.Sprint("--security-opt=no-new-privileges:", !*own.SecurityContext.AllowPrivilegeEscalation),
		fmt.Sprint("--cap-drop=", own.SecurityContext.Capabilities.Drop[0]),
		fmt.Sprint("--memory=", memory), fmt.Sprint("--memory-swap=", memory),
		fmt.Sprint("--cpus=", own.Resources.Limits.Cpu().AsApproximateFloat64()),
		fmt.Sprint("--stop-timeout=", *cmp.Or(p.Spec.TerminationGracePeriodSeconds, new(int64(30)))),
	}
	for _, service := range all[*core.Service](n.release) {
		if service.Spec.Selector[component] == role {
			args = append(args, "--network-alias", service.Name)
		}
	}
	for i, mount := range own.VolumeMounts { // the static checks hold them to the order of the volumes
		args = append(
			args,
			fmt.Sprintf("--mount=%s,target=%s,readonly=%t", n.volume(p.Spec.Volumes[i]), mount.MountPath, mount.ReadOnly),
		)
	}
	variables := filepath.Join(n.TempDir(), "variables")
	check(n.T, os.WriteFile(variables, []byte(strings.Join(n.environment(own), "\n")), 0o600))
	repository, _, _ := strings.Cut(own.Image, ":")
	c := container{p, n, n.docker(append(append(args, "--env-file", variables, n.images[repository]), own.Args...)...)}
	n.undo("rm", "--force", c.id)
	n.Cleanup(func() {
		if n.Failed() {
			n.Logf("%s says:\n%s", role, c.logs())
		}
	})
	n.docker("start", c.id)
	return c
}

// environment reads Secrets and expands $(NAME), as Kubernetes does.
func (n *node) environment(c core.Container) (lines []string) {
	var earlier []string
	for _, v := range c.Env {
		value := strings.NewReplacer(earlier...).Replace(v.Value)
		if v.ValueFrom != nil {
			data, found := named[*core.Secret](n.release, v.ValueFrom.SecretKeyRef.Name).Data[v.ValueFrom.SecretKeyRef.Key]
			if !found {
				continue // an optional one
			}
			value = string(data)
		}
		earlier, lines = append(earlier, "$("+v.Name+")", value), append(lines, v.Name+"="+value)
	}
	return lines
}

func (n *node) volume(v core.Volume) (mount string) {
	switch {
	case v.ConfigMap != nil:
		dir := n.TempDir()
		check(n.T, os.Chmod(dir, 0o755))
		for name, text := range named[*core.ConfigMap](n.release, v.ConfigMap.Name).Data {
			check(n.T, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
			check(n.T, os.Chmod(filepath.Join(dir, name), 0o644))
		}
		return "type=bind,source=" + dir
	case v.Secret != nil:
		n.Fatal("Secrets cannot be mounted here")
	}
	// A new volume is root's, unless it is first mounted over the image's /tmp.
	name := n.docker("volume", "create")
	n.undo("volume", "rm", name)
	n.docker("rm", n.docker("create", "--network=none", "--volume", name+":/tmp", n.images["tutti"]))
	return "type=volume,source=" + name
}

func (c container) inspect(format string) string {
	return c.node.docker("inspect", "--format", format, c.id)
}

func (c container) address(port string) string {
	return fmt.Sprint(c.inspect("{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}"), ":", c.port(port))
}

func (c container) logs() string {
	text, _ := exec.Command("docker", "logs", c.id).CombinedOutput() // an error says as much
	return string(text)
}

func (c container) running() bool { return c.inspect("{{.State.Running}}") == "true" }

// get returns a page, or false.
func (c container) get(port, path string) (string, bool) {
	address := c.address(port)
	if !c.running() || strings.HasPrefix(address, ":") {
		c.node.Fatalf("%s has stopped, or has no address", c.role())
	}
	client := http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	reply, err := client.Get("http://" + address + path)
	if err != nil {
		return "", false
	}
	defer reply.Body.Close()
	text, err := io.ReadAll(reply.Body)
	return string(text), err == nil && reply.StatusCode == http.StatusOK
}

func (n *node) await(what string, done func() bool) {
	n.Helper()
	for deadline := time.Now().Add(3 * time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			n.Fatal("waited in vain until", what)
		}
	}
}

func (c container) awaitProbes() {
	own := c.container()
	for _, probe := range []*core.Probe{own.StartupProbe, own.LivenessProbe, own.ReadinessProbe} {
		if probe != nil {
			c.node.await(c.role()+" answers "+probe.HTTPGet.Path, func() bool {
				_, ok := c.get(probe.HTTPGet.Port.StrVal, probe.HTTPGet.Path)
				return ok
			})
		}
	}
}

func (c container) awaitSuccess() {
	c.node.Helper()
	c.node.await(c.role()+" exits", func() bool { return !c.running() })
	if status := c.inspect("{{.State.ExitCode}}"); status != "0" {
		c.node.Fatalf("%s exits with status %s", c.role(), status)
	}
}
