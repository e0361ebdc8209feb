//go:build netns

package nextepc_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/internal/testkit/tsharktest"
	"github.com/keyhop/keyhop/netns-tests/internal/peertest"
)

// One bridge joins three machines:
//
//	here     192.0.2.1 hss, PCRF and the far end of pings; .4 our mme; .11 and .12 the enbs
//	guest    192.0.2.2 NextEPC's MME, the only program that needs kernel SCTP
//	gateway  192.0.2.3 NextEPC's SGW and PGW, or our gw, and behind them 10.45.0.0/16
const (
	here = "192.0.2.1"

	setUpHere = `ip link add gateway up master core type veth peer name eth0 netns %s
		for n in 4 11 12; do ip addr add 192.0.2.$n/24 dev eth0; done
		ip route add 10.45.0.0/16 via 192.0.2.3`
	setUpGateway = `ip addr add 192.0.2.3/24 dev eth0; ip link set eth0 up
		echo 1 >/proc/sys/net/ipv4/ip_forward`
)

type network struct {
	*peertest.Rig
	gateway peertest.Machine
}

func newNetwork(t *testing.T) *network {
	n := &network{peertest.New(t), peertest.NewMachine(t)}
	peertest.Bridge(t)
	peertest.Run(t, "sh", "-ec", fmt.Sprintf(setUpHere, n.gateway.Path))
	t.Cleanup(func() { peertest.Run(t, "ip", "link", "del", "gateway") })
	peertest.Run(t, n.gateway.Command("sh", "-ec", setUpGateway)...)
	return n
}

// capture records what enters the bridge. When the test ends, tshark
// must find each of the wanted texts in its summaries, and nothing malformed.
func (n *network) capture(t *testing.T, wanted ...[]string) {
	peertest.Capture(t, []string{"here", "guest", "gateway"}, func(path string) {
		must.Contain(t, "tshark's summary", tsharktest.Show(t, path, "s1ap || gtpv2 || gtp || diameter"), slices.Concat(wanted...)...)
		// NAS is ciphered, so it must not be read as if it were not.
		if bad := tsharktest.Show(t, path, "_ws.malformed && !(icmp.type == 3)", "-o", "nas-eps.null_decipher:FALSE"); bad != "" {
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
