// Package netnstest gives a test a network namespace of its own.
package netnstest

import (
	"bytes"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/lab/netns"
	"github.com/keyhop/keyhop/internal/testkit/need"
)

const marker = "KEYHOP_TEST_NAMESPACE"

// Run runs the body of a top-level test in a new process that is root of an
// empty network namespace. It skips where there can be none, unless CI=true.
func Run(t *testing.T, body func()) {
	t.Helper()
	if os.Getenv(marker) == t.Name() {
		body()
		return
	}
	var output bytes.Buffer
	cmd := netns.Self("-test.run=^"+t.Name()+"$", "-test.timeout=2m")
	cmd.Env, cmd.Stdout, cmd.Stderr = append(cmd.Env, marker+"="+t.Name()), &output, &output
	cmd.SysProcAttr.Unshareflags = unix.CLONE_NEWNET
	need.OK(t, netns.Elevate(cmd))
	if err := cmd.Wait(); err != nil {
		t.Fatalf("%v:\n%s", err, &output)
	}
}
