package formats

import (
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"testing"
)

var (
	machinePath = regexp.MustCompile(`(^|[^\w./<-])/(tmp|var|private|home|Users|root|work|mnt|srv|opt)/[ -~]{0,60}`)
	hostField   = regexp.MustCompile(`"host": ?"([^"]*)"`)
)

// checkAnonymous fails if a sample has an absolute path, or names a real host.
func checkAnonymous(t *testing.T, name string, data []byte) {
	t.Helper()
	if found := machinePath.Find(data); found != nil {
		t.Fatalf("%s holds the path %q", name, found)
	}
	for _, found := range hostField.FindAllSubmatch(data, -1) {
		if string(found[1]) != sampleHost {
			t.Fatalf("%s names the host %q", name, found[1])
		}
	}
}

// thisMachine matches its folders, and its host's and user's names. Those may be
// short words, so they count only in quotes, in a path or in an address.
func thisMachine(t *testing.T) *regexp.Regexp {
	t.Helper()
	host, err := os.Hostname()
	check(t, err)
	names := regexp.QuoteMeta(host)
	if u, err := user.Current(); err == nil && u.Username != "" {
		names += "|" + regexp.QuoteMeta(u.Username)
	}
	temporary := filepath.Dir(t.TempDir())
	return regexp.MustCompile(
		regexp.QuoteMeta(moduleRoot+"/") + "|" + regexp.QuoteMeta(temporary) + `|(["/@]| on )(` + names + `)["/@ \n]`,
	)
}

func TestNoSampleNamesAMachine(t *testing.T) {
	paths, err := filepath.Glob("testdata/*/*")
	if err != nil || len(paths) == 0 {
		t.Fatal("there are no samples", err)
	}
	for _, path := range paths {
		checkAnonymous(t, path, readCompressed(t, path))
	}
}
