//go:build netns

// Package sctp_test judges transport/sctp against Linux's SCTP, against
// tshark, and across processes. It runs in a network namespace of its own.
package sctp_test

import (
	"bytes"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

const (
	roleVariable = "SCTP_TEST_ROLE"
	script       = "../../scripts/with-kernel-sctp"
)

func TestMain(m *testing.M) {
	if os.Getenv(roleVariable) == "peer" {
		runPeer()
		return
	}
	peertest.Main(m)
}

func run(t *testing.T, command ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Stderr = &stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", strings.Join(command, " "), err, out, &stderr)
	}
	return string(out)
}

// need skips the test if the command fails, except in CI, where everything must run.
func need(t *testing.T, command ...string) {
	t.Helper()
	out, err := exec.Command(command[0], command[1:]...).CombinedOutput()
	if err == nil {
		return
	}
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s: %v: %s", command[0], err, out)
	}
	t.Skipf("NOT TESTED: %s: %v: %s", command[0], err, out)
}
