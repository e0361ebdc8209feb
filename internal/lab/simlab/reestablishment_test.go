package simlab_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/keyhop/keyhop/codec/lterrc"
	"github.com/keyhop/keyhop/internal/host/sim"
	"github.com/keyhop/keyhop/internal/iface/lteuu/rrc"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/transport/air"
)

// dropHandoverAccess makes targets deaf to the random access of handovers.
func (r rig) dropHandoverAccess() {
	r.OnUDP = func(p *sim.Packet) bool {
		s, err := air.ParseSignal(p.Payload)
		return err != nil || s.Kind != air.Preamble || s.RNTI == 0
	}
}

func TestReestablishmentLosesNoPacket(t *testing.T) {
	for _, settings := range nextHopSettings {
		for _, via := range []string{"x2", "s1"} {
			for _, c := range []struct{ name, strongest, enb string }{
				{"back at the source", "1", "enb1"},
				{"at another cell of the source", "101", "enb1"},
				{"at the target", "2", "enb2"},
				{"at another prepared cell", "102", "enb2"},
			} {
				r := attached(t, 1, 2, append(settings, "a3-offset=15")...)
				check := r.streams(5 * time.Millisecond)
				r.dropHandoverAccess()
				r.do(r.UE, "signal dbm=-70 pci="+c.strongest)
				err := r.ENBs[0].Do("handover", "pci=2", "via="+via)
				r.Loop.RunFor(time.Second)
				if (err == nil) != (c.enb == "enb2") {
					r.fatal("%s over %s: the handover ended with %v", c.name, via, err)
				}
				r.expect(1, c.enb, "reestablished", "pci="+c.strongest)
				r.OnUDP = nil
				r.handOver(3-r.ue().RRC.PCI%100, "x2") // the chains still agree
				check()
				r.agree()
				r.leaksNothing()
			}
		}
	}
}

func TestFailureAtAnUnpreparedENBEndsInNASRecovery(t *testing.T) {
	r := attached(t, 1, 2)
	r.do(r.UE, "signal pci=101 dbm=-140")
	r.do(r.UE, "signal pci=1 dbm=-140")
	r.await("enb2", "reestablishment-rejected")
	r.await("ue", "tracking-area-updated")
	r.Loop.RunFor(10 * time.Second)
	r.expect(1, "ue", "attached")
	r.agree()
	r.leaksNothing()
}

func TestWrongShortMACLeavesTheGenuineContextAlone(t *testing.T) {
	r := attached(t, 1, 1)
	check, key := r.streams(5*time.Millisecond), r.ue().RRC.Key
	request := new(rrc.ReestablishmentRequest)
	request.UeIdentity.PhysCellId, request.UeIdentity.CRNTI = 1, lterrc.CRNTI(r.ue().RRC.RNTI)
	pdu, _ := rrc.Encode(rrc.Message{Body: request})

	cell := netip.MustParseAddrPort("127.0.1.1:4997")
	var socket node.UDPSocket
	socket, _ = r.Host("unauthenticated", netip.MustParseAddr("127.0.3.1")).ListenUDP(netip.AddrPort{}, func(_ netip.AddrPort, datagram []byte) {
		if grant, err := air.ParseSignal(datagram); err == nil {
			socket.Send(cell, air.Frame{RNTI: grant.RNTI, Channel: air.CCCH, PDU: pdu}.Append(nil))
		}
	})
	socket.Send(cell, air.Signal{Kind: air.Preamble, Token: 1}.Append(nil))
	r.await("enb1", "discarded", "reason=bad_short_mac")
	check()
	if r.ue().RRC.Key != key {
		r.fatal("the genuine UE's key changed")
	}
	r.agree()
}

func TestUEFindsOutThatItsReleaseWasLost(t *testing.T) {
	r := attached(t, 1, 1)
	r.OnUDP = func(p *sim.Packet) bool { return !air.IsFrame(p.Payload) }
	r.do(r.MME, "release")
	r.Loop.RunFor(4 * time.Second)
	r.OnUDP = nil
	r.await("ue", "tracking-area-updated")
	r.agree()
}
