//go:build netns

package peertest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/shareddata"
)

// inModule returns the path of a file in the checkout.
func inModule(t *testing.T, name string) string { return filepath.Join(shareddata.ModuleRoot(t), name) }

var built sync.Map // by package, a function that builds it once

// Program returns the path of a command such as "cmd/keyhop". All the packages of the suite share
// one copy, under bin/ in the checkout: go build leaves alone a binary that is up to date.
func Program(t *testing.T, pkg string) string {
	t.Helper()
	source, path := inModule(t, pkg), inModule(t, "bin/netns-tests/"+filepath.Base(pkg))
	build, _ := built.LoadOrStore(pkg, sync.OnceValue(func() error {
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			return err
		}
		// The lock makes a package that runs beside this one wait for the same binary.
		if output, err := exec.Command("flock", path+".lock", "go", "build", "-tags", "netns", "-o", path, source).CombinedOutput(); err != nil {
			return fmt.Errorf("build %s: %w\n%s", pkg, err, output)
		}
		return nil
	}))
	must.Succeed(t, build.(func() error)())
	return path
}

// NeedKernelSCTP returns the script that runs a command in a guest, if one can boot here.
func NeedKernelSCTP(t *testing.T) string {
	t.Helper()
	script := inModule(t, "scripts/with-kernel-sctp")
	Need(t, script, "--check")
	return script
}
