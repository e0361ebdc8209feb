package gw

import (
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/iface/ippacket"
	"github.com/keyhop/keyhop/internal/node"
)

const dnsPort = 53

// signallingPorts are the usual ports of what nodes serve, other than over SCTP.
var signallingPorts = []node.Port{
	{Protocol: ippacket.UDP, Number: gtpv2.Port},
	{Protocol: ippacket.UDP, Number: gtpu.Port},
	{Protocol: ippacket.UDP, Number: 4997}, // an eNB's first cell
	{Protocol: ippacket.UDP, Number: 4998}, // an RNC's
	{Protocol: ippacket.UDP, Number: 9899}, // SCTP in UDP
	{Protocol: ippacket.TCP, Number: 3868}, // Diameter
	{Protocol: ippacket.TCP, Number: 5432}, // PostgreSQL
}

// forward gives a UE's packet to the host, unless it is for the network's own nodes.
func (g *Gateway) forward(s *session, dst netip.Addr, packet []byte) {
	if dst.IsMulticast() { // which phones send all the time, and nobody forwards
		return
	}
	t, ok := ippacket.ParseTransport(packet)
	if !ok || !dst.IsGlobalUnicast() || dst.Is4In6() {
		g.env.Discard(layerIP, "not-routable", "imsi", s.ue.IMSI, "destination", dst)
		return
	}
	machine := g.env.Net.Machine()
	amongNodes := s.apn.isGateway(dst) || g.env.Access.MayBeNode(dst, g.env.Net)
	if reason := g.barred(s.apn, dst, t, machine, amongNodes); reason != "" {
		g.env.Discard(layerIP, reason, "imsi", s.ue.IMSI, "destination", dst, "protocol", t.Protocol, "port", t.Port,
			"cause", "UEs are kept from the network's nodes; the gateway's setting reachable opens an address")
		return
	}
	// Metrics may be on any port of a node that the gateway has never heard of.
	if t.Protocol == ippacket.TCP && (amongNodes || machine.Subnets.Contains(dst)) {
		ippacket.LimitHops(packet, node.UEHops)
	}
	g.checkInternet(s.apn, dst, machine)
	g.tun.Write(packet)
}

// barred gives the reason why UEs may not send there, or "". A later fragment
// shows no port, and is of no use without the first.
func (g *Gateway) barred(a *apn, dst netip.Addr, t ippacket.Transport, machine node.Machine, amongNodes bool) string {
	port := node.Port{Protocol: t.Protocol, Number: t.Port}
	control := t.Protocol == ippacket.ICMP || t.Protocol == ippacket.ICMPv6
	ordinary := control || t.Protocol == ippacket.TCP || t.Protocol == ippacket.UDP || t.LaterFragment
	switch {
	case g.reachable.Contains(dst), t.Port == dnsPort && slices.Contains(a.dns(), dst):
		return ""
	case a.isGateway(dst) && !ordinary: // a tunnel would lead on to the host's other addresses
		return "gateway-host"
	case !a.isGateway(dst) && machine.Own.Contains(dst), dst == g.advertised: // a NAT may turn that one back
		return "gateway-host"
	case g.env.Access.IsNode(dst) && !control:
		return "node"
	case amongNodes && (t.Protocol == ippacket.SCTP || slices.Contains(signallingPorts, port) || g.env.Access.HasPort(port)):
		return "signalling-port"
	}
	return ""
}
