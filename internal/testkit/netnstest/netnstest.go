// Package netnstest gives a test a network namespace of its own.
package netnstest

import (
	"bytes"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/lab/netns"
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
	if err := netns.Elevate(cmd); err != nil && os.Getenv("CI") != "true" {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Wait(); err != nil {
		t.Fatalf("%v:\n%s", err, &output)
	}
}
