//go:build netns

// Package hosts_test runs the daemons on several machines, as a user would set them up by hand.
package hosts_test

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/host/control"
	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

// The subscriber of testdata/sims.csv.
const (
	imsi = "001010123456780"
	k    = "00112233445566778899aabbccddeeff"
	opc  = "63bfa50ee6523365ff14c1f45f88737d"

	usim       = "imsi=" + imsi + " k=" + k + " opc=" + opc
	subscribed = "subscribers.0.imsi=" + imsi + " subscribers.0.k=" + k + " subscribers.0.opc=" + opc
)

func TestMain(m *testing.M) { peertest.Main(m) }

// site is some machines, and the switches that join them.
type site struct {
	*peertest.Rig
	hub    *machine
	cables int
}

// machine is a network namespace. All share the rig's folder.
type machine struct {
	*site
	t     *testing.T
	space peertest.Machine
}

func newSite(t *testing.T) *site {
	s := &site{Rig: peertest.New(t)}
	for _, name := range []string{"keyhop", "mme", "enb", "ue"} {
		must.Succeed(t, os.Symlink(peertest.Program(t, "cmd/"+name), filepath.Join(s.Dir, name)))
	}
	s.hub = s.machine(t)
	return s
}

// machine makes one with a cable for each "switch=address/bits". Its device has the switch's name.
func (s *site) machine(t *testing.T, cables ...string) *machine {
	m := &machine{s, t, peertest.NewMachine(t)}
	// Without duplicate address detection, IPv6 works as soon as a link is up.
	m.run("echo 0 >/proc/sys/net/ipv6/conf/default/accept_dad")
	for _, cable := range cables {
		name, addresses, _ := strings.Cut(cable, "=")
		s.cables++
		s.hub.run(fmt.Sprintf(`ip link show %[1]s || ip link add %[1]s up type bridge mcast_snooping 0
			ip link add port%[2]d up master %[1]s type veth peer name %[1]s netns %[3]s`, name, s.cables, m.space.Path))
		m.run("ip link set " + name + " up")
		for address := range strings.SplitSeq(addresses, ",") {
			m.run("ip addr add " + address + " dev " + name)
		}
	}
	return m
}

// shell gives the command that runs a line at the machine's prompt.
func (m *machine) shell(line string) []string {
	return m.space.Command("env", "-C", m.Dir, "PATH="+m.Dir+":"+os.Getenv("PATH"),
		control.DirVariable+"="+filepath.Join(m.Dir, "sockets"), "KEYHOP_LAB=", "sh", "-ec", line)
}

// run returns the output of a line that must succeed, and say all these things.
func (m *machine) run(line string, texts ...string) string {
	m.t.Helper()
	output := peertest.Run(m.t, m.shell(line)...)
	must.Contain(m.t, "the output of "+line, output, texts...)
	return output
}

// launch runs a daemon until the test ends. A process ends with the thread that
// started it, and only the namespace's is sure to last.
func (m *machine) launch(name, line string) {
	_ = m.space.Do(func() error {
		m.Start(m.t, name, m.shell("exec "+line)...)
		return nil
	})
}

// start also waits for an event of the daemon.
func (m *machine) start(name, line, event string) {
	m.t.Helper()
	m.launch(name, line)
	m.Wait(m.t, name, " "+event+`\b`)
}

// daemon gives the line for a kind of node with some settings, which have spaces between them.
func daemon(kind string, settings ...string) string {
	return strings.Join(slices.Insert(strings.Fields(strings.Join(settings, " ")), 0, "keyhop "+kind), " --set ")
}

// ping wants an answer through the machine's own IP stack.
func (m *machine) ping(to string) {
	m.t.Helper()
	m.run("ping -c 1 -i 0.2 -w 60 " + to)
}

// inside runs f with the machine's network, beside any other calls.
func (m *machine) inside(f func() error) error {
	result := make(chan error)
	go func() {
		runtime.LockOSThread() // for good, so that the thread ends with the goroutine
		must.Do(unix.Setns(m.space.Fd(), unix.CLONE_NEWNET))
		result <- f()
	}()
	return <-result
}

// family is an IP version, with a subnet that is not a private one.
type family struct {
	prefix string
	bits   int
}

func (f family) host(n int) string  { return fmt.Sprint(f.prefix, n) }
func (f family) cable(n int) string { return fmt.Sprint("core=", f.host(n), "/", f.bits) }
func (f family) port(n, port int) string {
	return netip.AddrPortFrom(netip.MustParseAddr(f.host(n)), uint16(port)).String()
}

var ipv4, ipv6 = family{"198.51.100.", 24}, family{"2001:db8:1::", 64}

func inEachFamily(t *testing.T, test func(*testing.T, family)) {
	for name, f := range map[string]family{"IPv4": ipv4, "IPv6": ipv6} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, f)
		})
	}
}
