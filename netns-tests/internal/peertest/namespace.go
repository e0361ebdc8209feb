//go:build netns

// Package peertest runs our daemons beside other people's, in a network
// namespace of the test's own, and waits for what they log.
package peertest

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
)

const insideVariable = "KEYHOP_PEER_TEST_INSIDE"

// Main is a TestMain that runs the tests in a new network namespace.
func Main(m *testing.M) {
	if os.Getenv(insideVariable) == "" {
		os.Exit(rerunInNamespace())
	}
	if out, err := exec.Command("ip", "link", "set", "lo", "up").CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "ip link set lo up: %v: %s\n", err, out)
		os.Exit(1)
	}
	os.Exit(m.Run())
}

func rerunInNamespace() int {
	runtime.LockOSThread() // Pdeathsig follows the thread
	cmd := exec.Command("/proc/self/exe", os.Args[1:]...)
	cmd.Env = append(os.Environ(), insideVariable+"=true", "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin")
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
	if os.Getuid() != 0 {
		cmd.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}}
	}
	if err := cmd.Run(); err != nil {
		fmt.Fprintln(os.Stderr, "tests in a new network namespace:", err)
		return 1
	}
	return 0
}

// Run returns the output of a command that must succeed.
func Run(t *testing.T, command ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", strings.Join(command, " "), err, out, &stderr)
	}
	return string(out)
}

// Need skips the test if the command fails, except in CI, where everything must run.
func Need(t *testing.T, command ...string) {
	t.Helper()
	out, err := exec.Command(command[0], command[1:]...).CombinedOutput()
	if err == nil {
		return
	}
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s: %v: %s", strings.Join(command, " "), err, out)
	}
	t.Skipf("NOT TESTED: %s: %v: %s", strings.Join(command, " "), err, out)
}

// NeedKernelSCTP returns the script that runs a command in a guest, if one can boot here.
func NeedKernelSCTP(t *testing.T) string {
	t.Helper()
	script, err := filepath.Abs("../../scripts/with-kernel-sctp")
	must.Succeed(t, err)
	Need(t, script, "--check")
	return script
}
