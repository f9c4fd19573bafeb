//go:build linux

package chaos

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/tutti-speech/tutti/internal/testkit"
)

const (
	accessKey = "tutti"
	bucket    = "tutti"
	storePath = bucket + "/store"
)

var ports atomic.Int32

// newAddress is on a loopback address of this process's own, and below the ports
// that the kernel hands out, so that nothing takes it while its server is down.
func newAddress() string {
	pid := os.Getpid()
	return fmt.Sprintf("127.%d.%d.%d:%d", 64+pid>>16, pid>>8&255, pid&255, 12000+ports.Add(1)%20000)
}

// server can be killed, and started again in the same place.
type server struct {
	*process
	name, program string
	address, data string
	secret        string
	env, words    []string
}

func (r *rig) serve(s *server) {
	p := r.start(&process{name: s.name, watched: true}, s.program, s.env, s.words...)
	r.update(func() { s.process = p })
	r.poll(s.name+" to listen", func() bool {
		conn, err := net.Dial("tcp", s.address)
		return err == nil && conn.Close() == nil
	})
}

func newS3(t *testing.T, data string) *server {
	s := &server{
		name:    "versitygw",
		program: testkit.Program(t, "versitygw"),
		address: newAddress(),
		data:    data,
		secret:  rand.Text(),
	}
	s.env = []string{"ROOT_ACCESS_KEY=" + accessKey, "ROOT_SECRET_KEY=" + s.secret}
	s.words = []string{"--port", s.address, "--keep-alive", "--quiet", "posix", data}
	check(t, os.Mkdir(filepath.Join(data, bucket), 0o777))
	return s
}

func newNATS(t *testing.T, count int) (nodes []*server) {
	var routes []string
	for range count {
		routes = append(routes, "nats://"+newAddress())
	}
	for i, route := range routes {
		s := &server{
			name:    fmt.Sprintf("nats-%c", 'a'+i),
			program: testkit.Program(t, "nats-server"),
			address: newAddress(),
			data:    t.TempDir(),
		}
		host, port, _ := strings.Cut(s.address, ":")
		s.words = []string{"--addr", host, "--port", port, "--name", s.name, "--jetstream", "--store_dir", s.data}
		if count > 1 {
			s.words = append(s.words, "--cluster_name", "chaos", "--cluster", route, "--routes", strings.Join(routes, ","))
		}
		nodes = append(nodes, s)
	}
	return nodes
}

func (r *rig) natsURLs() string {
	var urls []string
	for _, node := range r.nats {
		urls = append(urls, "nats://"+node.address)
	}
	return strings.Join(urls, ",")
}

// joinNATS connects the test itself.
func (r *rig) joinNATS() (conn *nats.Conn) {
	r.poll("NATS to answer", func() bool {
		conn, _ = nats.Connect(r.natsURLs(), nats.NoEcho(), nats.MaxReconnects(-1), nats.ReconnectWait(20*time.Millisecond))
		return conn != nil
	})
	r.t.Cleanup(conn.Close)
	return conn
}

// smallDisk mounts a tmpfs, whose size can then be cut.
func smallDisk(t *testing.T) string {
	dir := t.TempDir()
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=1g"); err != nil {
		testkit.Missing(t, fmt.Sprintf("the right to mount a tmpfs, as root or in a user namespace (%v)", err))
	}
	t.Cleanup(func() { check(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
	return dir
}

// leaveRoom resizes a small disk, to have so many bytes free.
func leaveRoom(disk string, room int64) error {
	for {
		var s syscall.Statfs_t
		if err := syscall.Statfs(disk, &s); err != nil {
			return err
		}
		size := max(1, int64(s.Blocks-s.Bfree)*int64(s.Bsize)+room) //nolint:unconvert // its type depends on the machine
		// It is refused if more has been written meanwhile.
		if err := syscall.Mount("", disk, "", syscall.MS_REMOUNT, fmt.Sprint("size=", size)); !errors.Is(
			err,
			syscall.EINVAL,
		) {
			return err
		}
	}
}

// file returns where versitygw keeps a key of the store.
func (r *rig) file(key string) string { return filepath.Join(r.s3.data, storePath, key) }

func (r *rig) node(name string) *server {
	return r.nats[slices.IndexFunc(r.nats, func(s *server) bool { return s.name == name })]
}
