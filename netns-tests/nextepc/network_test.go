//go:build netns

package nextepc_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

// One bridge joins three machines:
//
//	here     192.0.2.1 hss, PCRF and the far end of pings; .4 our mme; .11 and .12 the enbs
//	guest    192.0.2.2 NextEPC's MME, the only program that needs kernel SCTP
//	gateway  192.0.2.3 NextEPC's SGW and PGW, or our gw, and behind them 10.45.0.0/16
const (
	here = "192.0.2.1"

	setUpHere = `ip link set lo up
		ip link add core up type bridge
		ip tuntap add guest mode tap
		ip link add gateway type veth peer name eth0 netns %d
		ip link add here type veth peer name eth0
		for port in here guest gateway; do ip link set $port master core up; done
		for n in 1 4 11 12; do ip addr add 192.0.2.$n/24 dev eth0; done
		ip link set core arp off; ip link set eth0 up
		ip route add 10.45.0.0/16 via 192.0.2.3`
	setUpGateway = `ip link set lo up; ip addr add 192.0.2.3/24 dev eth0; ip link set eth0 up
		echo 1 >/proc/sys/net/ipv4/ip_forward`
)

type network struct {
	*peertest.Rig
	keyhop    string
	onGateway []string // runs a command on that machine
}

func newNetwork(t *testing.T) *network {
	n := &network{Rig: peertest.New(t)}
	n.keyhop = filepath.Join(n.Dir, "keyhop")
	peertest.Run(t, "go", "build", "-o", n.keyhop, "../../cmd/keyhop")

	machine := n.Start(t, "machine", "unshare", "--net", "sh", "-c", "echo ready; exec sleep 1h")
	n.Wait(t, "machine", "ready")
	n.onGateway = []string{"nsenter", "--net", "--target", strconv.Itoa(machine.Pid)}
	peertest.Run(t, "sh", "-ec", fmt.Sprintf(setUpHere, machine.Pid))
	t.Cleanup(func() {
		peertest.Run(t, "sh", "-ec", "for link in here guest gateway core; do ip link del $link; done")
	})
	peertest.Run(t, n.gateway("sh", "-ec", setUpGateway)...)
	return n
}

func (n *network) gateway(command ...string) []string { return slices.Concat(n.onGateway, command) }

// daemon is the command for one of ours, such as enb2, configured by the file of its name.
func (n *network) daemon(name string, settings ...string) []string {
	command := []string{n.keyhop, strings.TrimRight(name, "12"), "--config", name + ".yaml", "--set", "control=" + n.Socket(name)}
	for _, setting := range settings {
		command = append(command, "--set", setting)
	}
	return command
}

// capture records what enters the bridge. When the test ends, tshark
// must find each of the wanted texts in its summaries, and nothing malformed.
func (n *network) capture(t *testing.T, wanted ...[]string) {
	peertest.Capture(t, []string{"here", "guest", "gateway"}, func(path string) {
		summaries := peertest.Run(t, "tshark", "-n", "-r", path, "-Y", "s1ap || gtpv2 || gtp || diameter")
		for _, text := range slices.Concat(wanted...) {
			if !strings.Contains(summaries, text) {
				t.Errorf("tshark saw no %q", text)
			}
		}
		// NAS is ciphered, so it must not be read as if it were not.
		if bad := peertest.Run(t, "tshark", "-n", "-r", path, "-o", "nas-eps.null_decipher:FALSE", "-Y", "_ws.malformed && !(icmp.type == 3)"); bad != "" {
			t.Errorf("malformed (-artifacts keeps the capture):\n%s", bad)
		}
	})
}

// wantStandard records S1. When the test ends, tshark must find no extension in what NextEPC's MME got.
// It can read all of the NAS only if that is under EEA0.
func wantStandard(t *testing.T, ciphered bool) {
	peertest.Capture(t, []string{"here"}, func(path string) {
		peertest.WantStandard(t, path, "192.0.2.2", "-o", fmt.Sprint("nas-eps.null_decipher:", !ciphered))
	})
}
