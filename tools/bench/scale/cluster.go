package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"github.com/tutti-speech/tutti/tools/bench/internal/harness"
)

// process is a program that the benchmark started, and must end.
type process struct{ *exec.Cmd }

func start(env []string, program string, args ...string) (process, error) {
	cmd := exec.Command(program, args...)
	cmd.Env = append(os.Environ(), env...)
	return process{cmd}, cmd.Start()
}

// stop ends the process, and returns its peak memory.
func (p process) stop() (megabytes float64) {
	_ = p.Process.Signal(syscall.SIGTERM) // it may have ended already
	_ = p.Wait()                          // servers report the signal as a failure
	return harness.PeakMB(p.Cmd)
}

// serve starts a server on a free loopback port, and waits until it listens.
func serve(env []string, program string, args func(port string) []string) (p process, address string, err error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return p, "", err
	}
	address = listener.Addr().String()
	_, port, _ := net.SplitHostPort(address)
	if err := listener.Close(); err != nil {
		return p, "", err
	}
	if p, err = start(env, program, args(port)...); err != nil {
		return p, "", fmt.Errorf("%w; put %s on PATH", err, program)
	}
	for deadline := time.Now().Add(10 * time.Second); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if conn, err := net.Dial("tcp", address); err == nil {
			return p, address, conn.Close()
		}
	}
	p.stop()
	return p, "", errors.New(program + " did not start to listen")
}

func serveNATS(dir string) (p process, url string, err error) {
	p, address, err := serve(nil, "nats-server", func(port string) []string {
		return []string{"-js", "-a", "127.0.0.1", "-p", port, "-sd", filepath.Join(dir, "nats")}
	})
	return p, "nats://" + address, err
}

// serveS3 returns the variables that reach a new server with the bucket "tutti".
func serveS3(dir string) (p process, env []string, err error) {
	root, secret := filepath.Join(dir, "s3"), rand.Text()
	if err := os.MkdirAll(filepath.Join(root, "tutti"), 0o777); err != nil {
		return p, nil, err
	}
	keys := []string{"ROOT_ACCESS_KEY=bench", "ROOT_SECRET_KEY=" + secret}
	p, address, err := serve(keys, "versitygw", func(port string) []string {
		return []string{"--port", "127.0.0.1:" + port, "--keep-alive", "--quiet", "posix", root}
	})
	return p, []string{
		"AWS_ACCESS_KEY_ID=bench", "AWS_SECRET_ACCESS_KEY=" + secret, "AWS_SESSION_TOKEN=",
		"AWS_REGION=us-east-1", "AWS_ENDPOINT_URL=http://" + address,
	}, err
}
