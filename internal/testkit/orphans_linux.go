package testkit

import (
	"os/exec"
	"syscall"
)

// dieWithParent keeps a test that times out, and so runs no cleanup, from
// leaving its server behind.
func dieWithParent(server *exec.Cmd) {
	server.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
