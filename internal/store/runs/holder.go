package runs

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"sync"
	"syscall"

	"github.com/tutti-speech/tutti/internal/store"
)

// Holder is the coordinator that has a lease.
type Holder struct {
	Host  string `json:"host"`
	PID   int    `json:"pid"`
	Space string `json:"space,omitempty"` // the boot and namespace of PID
	Token string `json:"token"`           // unique to each acquisition of the lease
}

func (h Holder) String() string { return fmt.Sprintf("process %d on %s", h.PID, h.Host) }

func newHolder() Holder {
	host, _ := os.Hostname() // it is only shown
	return Holder{host, os.Getpid(), processSpace(), rand.Text()}
}

// processSpace names this boot and namespace of this machine, or is empty where that cannot be known.
var processSpace = sync.OnceValue(func() string {
	boot, bootErr := os.ReadFile("/proc/sys/kernel/random/boot_id")
	namespace, namespaceErr := os.Readlink("/proc/self/ns/pid")
	if bootErr != nil || namespaceErr != nil {
		return ""
	}
	return store.Sum(append(boot, namespace...)).String()[:16]
})

// exited reports whether the holder is known to have ended, which spares waiting for its lease.
func (h Holder) exited() bool {
	return h.Space != "" && h.Space == processSpace() && h.PID > 0 && errors.Is(syscall.Kill(h.PID, 0), syscall.ESRCH)
}
