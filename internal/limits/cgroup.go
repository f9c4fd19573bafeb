package limits

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// unlimited is below the number that version 1 shows for no limit.
const unlimited = 1 << 60

// cgroupMemory returns the lowest memory limit of this process's control group
// and of its ancestors, in either version.
//
// In a container, the process's group is often mounted as the root while its
// path is the host's. Walking up to the root covers that.
func cgroupMemory(root fs.FS) (bytes int64, limited bool) {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // other systems have none
	lowest := int64(unlimited)
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		var mount, file string
		switch {
		case len(fields) < 3:
			continue
		case fields[1] == "":
			mount, file = "sys/fs/cgroup", "memory.max"
		case slices.Contains(strings.Split(fields[1], ","), "memory"):
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		default:
			continue
		}
		for group := path.Join("/", fields[2]); ; group = path.Dir(group) {
			text, _ := fs.ReadFile(root, path.Join(mount, group, file))
			if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && limit > 0 {
				lowest = min(lowest, limit)
			}
			if group == "/" {
				break
			}
		}
	}
	if lowest == unlimited {
		return 0, false
	}
	return lowest, true
}
