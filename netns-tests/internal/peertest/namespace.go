//go:build netns

// Package peertest is the rig of netns-tests. It builds our daemons, runs them and other
// people's in network namespaces of the test's own, and waits for what they log.
package peertest

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"testing"

	"github.com/keyhop/keyhop/internal/lab/netns"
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
	cmd := netns.Self(os.Args[1:]...)
	cmd.Env = append(cmd.Env, insideVariable+"=true", "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin")
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	cmd.SysProcAttr.Unshareflags, cmd.SysProcAttr.Pdeathsig = syscall.CLONE_NEWNET, syscall.SIGKILL
	if err := netns.Elevate(cmd); err != nil {
		fmt.Fprintln(os.Stderr, "tests in a new network namespace:", err)
		return 1
	}
	_ = cmd.Wait() // the tests have said what failed
	return cmd.ProcessState.ExitCode()
}

// Machine is a further network namespace, which lasts as long as its test.
type Machine struct {
	*netns.Namespace
	// Path names the namespace to ip and nsenter.
	Path string
}

// NewMachine returns a machine that has only its loopback device.
func NewMachine(t *testing.T) Machine {
	space, err := netns.New()
	must.Succeed(t, err)
	t.Cleanup(space.Close)
	m := Machine{space, fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), space.Fd())}
	Run(t, m.Command("ip", "link", "set", "lo", "up")...)
	return m
}

// Command returns the words that run a command on the machine.
func (m Machine) Command(command ...string) []string {
	return append([]string{"nsenter", "--net=" + m.Path}, command...)
}

// Bridge makes the bridge "core". Its port "here" leads to this machine's 192.0.2.1 on eth0,
// and its port "guest" is the tap device for Rig.StartGuest.
func Bridge(t *testing.T) {
	Run(t, "sh", "-ec", `ip link add core up type bridge
		ip tuntap add guest mode tap
		ip link add here type veth peer name eth0
		for port in here guest; do ip link set $port master core up; done
		ip addr add 192.0.2.1/24 dev eth0
		ip link set core arp off; ip link set eth0 up`)
	t.Cleanup(func() { Run(t, "sh", "-ec", "for link in here guest core; do ip link del $link; done") })
}
