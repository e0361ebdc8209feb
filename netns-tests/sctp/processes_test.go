//go:build netns

package sctp_test

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/keyhop/keyhop/internal/testkit/must"
	"github.com/keyhop/keyhop/transport/sctp"
)

// unprivileged runs a command without CAP_NET_RAW.
var unprivileged = []string{"setpriv", "--bounding-set=-net_raw", "--inh-caps=-net_raw"}

func loopback(host byte, port uint16) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, host}), port)
}

func needNoKernelSCTP(t *testing.T) {
	if _, err := sctp.Choose(sctp.Kernel, host4); err == nil {
		t.Skip("this kernel has SCTP, so user space is never chosen")
	}
}

// An MME and three eNBs, each a process that listens and dials all the others.
func TestProcessesShareLoopback(t *testing.T) {
	needNoKernelSCTP(t)
	nodes := []netip.AddrPort{loopback(1, 36412), loopback(2, 36422), loopback(3, 36422), loopback(4, 36422)}
	for backend, wrapper := range map[sctp.Backend][]string{sctp.Raw: nil, sctp.UDP: unprivileged} {
		t.Run(backend.String(), func(t *testing.T) {
			var peers []*peer
			var controls []sctp.Association
			for _, addr := range nodes {
				p := startPeer(t, peerSetup{Listen: []netip.AddrPort{addr}}, wrapper...)
				p.expect(t, "listen", backend.String()+" (the kernel has no SCTP")
				peers = append(peers, p)
				controls = append(controls, dial(t, anyPort, addr, sctp.Config{Backend: backend}))
			}
			for i, from := range nodes {
				for _, to := range nodes {
					tell(t, controls[i], order{From: netip.AddrPortFrom(from.Addr(), 0), Dial: to})
					peers[i].expect(t, fmt.Sprint("dialled ", to), "<nil>")
				}
			}
			for _, a := range controls {
				echo(t, a, 10, 20_000)
			}
			startPeer(t, peerSetup{Listen: nodes[:1]}, wrapper...).expect(t, "listen", "address already in use")

			// The successor of a killed process aborts its associations.
			must.Succeed(t, peers[0].Kill())
			peers[0].ExitCode()
			startPeer(t, peerSetup{Listen: nodes[:1]}, wrapper...).expect(t, "listen", backend.String())
			must.FailWith(t, endOf(t, controls[0]), sctp.ErrAborted)
			echo(t, controls[1], 10)
		})
	}
}

func TestRawPortsOfOneAddressInTwoProcesses(t *testing.T) {
	needNoKernelSCTP(t)
	var associations []sctp.Association
	for _, addr := range []netip.AddrPort{loopback(1, 36412), loopback(1, 36422)} {
		startPeer(t, peerSetup{Listen: []netip.AddrPort{addr}}).expect(t, "listen", "raw")
		associations = append(associations, dial(t, anyPort, addr, sctp.Config{}))
	}
	for _, a := range associations {
		echo(t, a, 10, 20_000)
	}
}

func TestMissingPrivilegeNamesTheRemedy(t *testing.T) {
	needNoKernelSCTP(t)
	for _, setup := range []peerSetup{
		{Listen: []netip.AddrPort{netip.AddrPortFrom(netip.IPv4Unspecified(), 36412)}},
		{Listen: []netip.AddrPort{loopback(1, 36412)}, Config: sctp.Config{Backend: sctp.Raw}},
	} {
		startPeer(t, setup, unprivileged...).expect(t, "listen", "CAP_NET_RAW")
	}
}
