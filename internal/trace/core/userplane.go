package core

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// tunnel is an end of a UE's bearer, as signalling has named it.
type tunnel struct {
	ue     *verdict.UE
	uplink bool
	// offered is when its owner named it, in Unix seconds, until the MME has passed it on. It is then 0.
	offered uint32
}

// flow counts the user packets of a UE while it stays on one radio connection, or those between two hosts.
type flow struct {
	ue      *verdict.UE
	first   packet.Frame
	last    time.Time
	to      gtpu.Endpoint // of the first packet
	from    netip.Addr
	uplink  bool // the first packet
	forward int  // packets that went its way
	back    bool
	// Of a pair of hosts: strays says, for packets to each, that some were in no known tunnel.
	strays [2]bool
}

// open notes a tunnel's end. The MME passes each end from S1 to S11, or the other way, which ties the two.
func (f *Follower) open(m *verdict.Message, at gtpu.Endpoint, uplink bool) {
	if m.UE == nil {
		return
	}
	now, t := uint32(m.Time.Unix()), tunnel{ue: m.UE, uplink: uplink}
	fresh := func(before tunnel) bool { return before.offered != 0 && now-before.offered <= uint32(soon.Seconds()) }
	switch before := f.tunnels.At(at); {
	case m.From.Role != verdict.Core:
		t.offered = now
	case fresh(before) && uplink:
		tie(m.UE, before.ue)
	case fresh(before):
		tie(before.ue, m.UE)
	}
	f.tunnels.Put(at, t)
}

func (f *Follower) takeBearers(g gtpv2.Message, m *verdict.Message) {
	for _, end := range bearerEnds(g) {
		uplink := slices.Contains([]gtpv2.Interface{gtpv2.S1USGW, gtpv2.S12SGW, gtpv2.S4USGW}, end.Interface)
		if !uplink && !slices.Contains([]gtpv2.Interface{gtpv2.S1UENB, gtpv2.S12RNC, gtpv2.S4USGSN}, end.Interface) {
			continue
		}
		for _, address := range []netip.Addr{end.IPv4, end.IPv6} {
			if address.IsValid() {
				f.open(m, gtpu.Endpoint{Addr: address, TEID: end.TEID}, uplink)
			}
		}
	}
}

// userPlane takes GTP-U: on its own port, or on any in a tunnel that is known.
func (f *Follower) userPlane(p *packet.Payload) bool {
	const versionBits, version1 = 0xf0, 0x30
	if len(p.Data) < 8 || p.Data[0]&versionBits != version1 {
		return false
	}
	to := gtpu.Endpoint{Addr: p.To.Addr(), TEID: ident.TEID(be.Uint32(p.Data[4:]))}
	kind, t := gtpu.Type(p.Data[1]), f.tunnels.At(to)
	switch {
	case p.To.Port() != gtpu.Port && p.From.Port() != gtpu.Port && (t.ue == nil || kind != gtpu.GPDU):
		return false
	case kind == gtpu.GPDU:
		f.ledger.Skip(p.Frame, "GTP-U user packets")
		f.count(p, to, t)
	case kind == gtpu.ErrorIndication:
		f.errorIndication(p)
	default:
		f.ledger.Skip(p.Frame, "GTP-U echo or end marker")
	}
	return true
}

func (f *Follower) count(p *packet.Payload, to gtpu.Endpoint, t tunnel) {
	begin := func() *flow { return &flow{ue: t.ue, first: p.Frame, from: p.From.Addr(), to: to, uplink: t.uplink} }
	hosts := pathOf(p)
	between := f.hosts.Ensure(hosts, begin)
	between.add(p, between.to.Addr == to.Addr)
	if t.ue == nil {
		f.matchReply(p, between)
		between.strays[slices.Index(hosts[:], to.Addr)] = true
		return
	}
	own := f.flows.Ensure(t.ue.Resolve(), begin)
	own.add(p, own.uplink == t.uplink)
}

// matchReply looks inside a packet of no known tunnel, as the way back may be between other hosts.
func (f *Follower) matchReply(p *packet.Payload, between *flow) {
	g, _ := gtpu.Parse(p.Data) // one that is cut short has no payload
	var source, destination netip.Addr
	switch inner := g.Payload; {
	case len(inner) >= 20 && inner[0]>>4 == 4:
		source, destination = netip.AddrFrom4([4]byte(inner[12:])), netip.AddrFrom4([4]byte(inner[16:]))
	case len(inner) >= 40 && inner[0]>>4 == 6:
		source, destination = netip.AddrFrom16([16]byte(inner[8:])), netip.AddrFrom16([16]byte(inner[24:]))
	default:
		return
	}
	if f.talkers.Contains([2]netip.Addr{destination, source}) {
		between.back = true
		f.talkers.At([2]netip.Addr{destination, source}).back = true
	}
	f.talkers.Put([2]netip.Addr{source, destination}, between)
}

func (w *flow) add(p *packet.Payload, forward bool) {
	if w.last, w.back = p.Time, w.back || !forward; forward {
		w.forward++
	}
}

func (w *flow) oneWay(until time.Time) bool {
	return !w.back && w.forward >= oneWayPackets && until.Sub(w.first.Time) >= oneWayTime
}

// restart ends the count of a UE whose tunnels change, so that a fault after a handover is not hidden by what went before.
func (f *Follower) restart(m *verdict.Message) {
	if w := f.flows.At(m.UE.Resolve()); w != nil {
		f.flows.Remove(m.UE.Resolve())
		f.judge(w, m.Time)
	}
}

func (f *Follower) judge(w *flow, until time.Time) {
	if !w.oneWay(until) {
		return
	}
	went, absent, hint := "uplink", "downlink", "Look at the gateway's routing and NAT, and at its way back to the radio network."
	if !w.uplink {
		went, absent, hint = absent, went, "Look at whether the UE gets them, and whether the radio network can reach the gateway."
	}
	hosts := path{w.from, w.to.Addr}
	slices.SortFunc(hosts[:], netip.Addr.Compare)
	if between := f.hosts.At(hosts); between != nil && between.strays[slices.Index(hosts[:], w.from)] {
		if w.ue.Resolve().IMSI == "" || f.handovers { // the capture may have missed the tunnel's set-up
			return
		}
		hint = "Packets came back in a tunnel that no signalling in the capture has named."
	}
	f.ledger.Report(w.first, w.ue, verdict.Because(verdict.OneWay, "GTP-U goes only one way: %d %s packets went from %v to %v, TEID %#x, and the capture has no %s packet. %s",
		w.forward, went, w.from, w.to.Addr, uint32(w.to.TEID), absent, hint))
}

// errorIndication shows that a node was sent a packet for a tunnel that it does not have (TS 29.281 7.3.1).
func (f *Follower) errorIndication(p *packet.Payload) {
	wire := slices.Clone(p.Data)
	g, err := gtpu.Parse(wire)
	var unknown gtpu.Endpoint
	if err == nil {
		unknown, err = g.UnknownTunnel()
	}
	if err != nil {
		f.ledger.Skip(p.Frame, "unreadable GTP-U")
		return
	}
	if f.seenElsewhere(p, wire) {
		return
	}
	t := f.tunnels.At(unknown)
	s := &Signal{Sender: Peer, Receiver: Peer, Refusal: fmt.Sprintf("no tunnel with TEID %#x at %v", uint32(unknown.TEID), unknown.Addr)}
	if t.ue != nil && t.uplink {
		s.Sender = Gateway
	} else if t.ue != nil {
		s.Receiver = Gateway
	}
	m := &verdict.Message{Frame: p.Frame, UE: t.ue, Link: "GTP-U", Dissector: "gtp"}
	m.From, m.To = f.node(nodeAt(s.Sender, p.From.Addr())), f.node(nodeAt(s.Receiver, p.To.Addr()))
	f.record(m, "GTP-U", "Error Indication", s, wire, nil)
}

// Close judges the user data that was still flowing when the captures ended.
func (f *Follower) Close(files []packet.File) {
	for _, w := range f.flows.Values() {
		f.judge(w, files[w.first.File].End)
	}
	for _, w := range f.hosts.Values() { // with no signalling; with it, other tunnels are of S5 or X2
		if f.tunnels.Len() == 0 && !f.handovers && w.oneWay(files[w.first.File].End) {
			f.ledger.Report(w.first, nil, verdict.Because(verdict.OneWay,
				"GTP-U goes only one way: %d packets went from %v to %v, and the capture has none that came back.", w.forward, w.from, w.to.Addr))
		}
	}
}
