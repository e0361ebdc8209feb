package core

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/trace/packet"
	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// link is an interface.
type link uint8

const (
	unknownLink link = iota // GTP-C that does not show which interface it is
	s6a
	s6d
	s11
	s4
	s10
	s3
	s5
	s2
	sv
	mbms
)

func (l link) String() string {
	return [...]string{"GTP-C", "S6a", "S6d", "S11", "S4", "S10", "S3", "S5 or S8", "S2a or S2b", "Sv", "Sm or Sn"}[l]
}

func (l link) followed() bool { return l < s5 }

// path is two hosts, the lower first.
type path [2]netip.Addr

func pathOf(p *packet.Payload) path {
	if p.From.Addr().Less(p.To.Addr()) {
		return path{p.From.Addr(), p.To.Addr()}
	}
	return path{p.To.Addr(), p.From.Addr()}
}

// sessionID is one end of a GTP-C tunnel. A node may number those of S11, S10 and S5 apart.
type sessionID struct {
	address netip.Addr
	teid    ident.TEID
	family  link
}

func sessionAt(address netip.Addr, teid ident.TEID, l link) sessionID {
	switch {
	case l == s10 || l == s3:
		return sessionID{address, teid, s10}
	case l.followed():
		return sessionID{address, teid, s11}
	}
	return sessionID{address, teid, s5}
}

// session returns the tunnel that a message is sent in. It is zero if there is none, or if the TEID names two.
func (f *Follower) session(p *packet.Payload, g gtpv2.Message) session {
	at := func(l link) session { return f.sessions.At(sessionAt(p.To.Addr(), g.TEID, l)) }
	if isMobility(g.Type) {
		return at(s10)
	}
	near, far := at(s11), at(s5)
	if near.link != unknownLink && far.link != unknownLink {
		return session{}
	}
	return cmp.Or(far, near)
}

type session struct {
	ue   *verdict.UE
	link link
}

func isMobility(t gtpv2.MessageType) bool {
	return t >= gtpv2.IdentificationRequest && t <= gtpv2.UERegistrationQueryResponse
}

// interfaces has the links that an F-TEID's type gives away (TS 29.274 8.22).
var interfaces = map[gtpv2.Interface]link{
	gtpv2.S11MME: s11, gtpv2.S1UENB: s11, gtpv2.S1USGW: s11, gtpv2.S11S4SGW: s11,
	gtpv2.S4CSGSN: s4, gtpv2.S4USGSN: s4, gtpv2.S4USGW: s4, gtpv2.S12RNC: s4, gtpv2.S12SGW: s4,
	gtpv2.S5CSGW: s5, gtpv2.S5CPGW: s5, gtpv2.S5USGW: s5, gtpv2.S5UPGW: s5,
	gtpv2.S10MME: s10, gtpv2.S3MME: s3, gtpv2.S3SGSN: s3, gtpv2.S16SGSN: s3,
	30: s2, 31: s2, 32: s2, 33: s2, 34: s2, 35: s2, 36: s2, 37: s2,
}

// linkOf tells S11 from S5, whose messages have the same types, and remembers the answer for the two hosts.
func (f *Follower) linkOf(p *packet.Payload, g gtpv2.Message) link {
	own, hasOwn := gtpv2.IEFTEID.Get(g.Reader(), 0)
	switch {
	case g.Type >= 25 && g.Type <= 31 || g.Type >= 240 && g.Type <= 247:
		return sv
	case g.Type >= gtpv2.MBMSSessionStartRequest && g.Type <= gtpv2.MBMSSessionStopResponse:
		return mbms
	case isMobility(g.Type) && (hasOwn && interfaces[own.Interface] == s3 || g.Type >= gtpv2.DetachNotification && g.Type != gtpv2.RANInformationRelay):
		return s3
	case isMobility(g.Type):
		return max(s10, f.session(p, g).link)
	}
	hosts, found := pathOf(p), unknownLink
	if hasOwn {
		found = interfaces[own.Interface]
	}
	byTunnel, byHosts := f.session(p, g).link, f.paths.At(hosts)
	if byTunnel.followed() && byHosts.followed() { // an SGW has one TEID for a UE's S11 and S4
		byTunnel = cmp.Or(byHosts, byTunnel)
	}
	if found = cmp.Or(found, byTunnel, byHosts); found == unknownLink {
		found = f.linkByContent(p, g)
	}
	f.paths.Put(hosts, found)
	return found
}

func (f *Follower) linkByContent(p *packet.Payload, g gtpv2.Message) (found link) {
	for _, end := range bearerEnds(g) { // S11 passes on the PGW's end too
		if l := interfaces[end.Interface]; l != unknownLink && (found == unknownLink || l < found) {
			found = l
		}
	}
	radioSide := g.Type >= gtpv2.CreateIndirectForwardingRequest && g.Type <= gtpv2.DownlinkDataNotificationAcknowledge
	switch {
	case found != unknownLink:
		return found
	case f.nodes.Contains(nodeAt(MME, p.From.Addr())), f.nodes.Contains(nodeAt(MME, p.To.Addr())):
		return s11
	case radioSide && (f.mobilityKind(p.From.Addr()) == SGSN || f.mobilityKind(p.To.Addr()) == SGSN):
		return s4
	case radioSide:
		return s11
	}
	return unknownLink
}

// bearerEnds returns the F-TEIDs in a message's bearer contexts.
func bearerEnds(g gtpv2.Message) (ends []gtpv2.FTEID) {
	r := g.Reader()
	for _, bearer := range gtpv2.IEBearerContext.All(r, 0) {
		for _, ie := range bearer {
			if end, ok := gtpv2.IEFTEID.Get(r.In(gtpv2.IEs{ie}), ie.Instance); ok {
				ends = append(ends, end)
			}
		}
	}
	return ends
}

// mobilityKind takes a node for an MME unless it is known only as an SGSN.
func (f *Follower) mobilityKind(address netip.Addr) Kind {
	if f.nodes.Contains(nodeAt(SGSN, address)) && !f.nodes.Contains(nodeAt(MME, address)) {
		return SGSN
	}
	return MME
}

// byGateway has the messages that start at the gateway's end.
var byGateway = []gtpv2.MessageType{
	gtpv2.CreateBearerRequest, gtpv2.UpdateBearerRequest, gtpv2.DeleteBearerRequest, gtpv2.DownlinkDataNotification,
	gtpv2.StopPagingIndication, gtpv2.PGWRestartNotification, gtpv2.PGWDownlinkTriggeringNotification,
}

func (f *Follower) gtpEnds(p *packet.Payload, g gtpv2.Message, x *exchange) (sender, receiver Kind) {
	switch x.link {
	case unknownLink:
		return Peer, Peer
	case s10, s3:
		return f.mobilityEnds(p, g)
	}
	sender, receiver = MME, Gateway
	if x.link == s4 {
		sender = SGSN
	}
	first := g.Type
	if g.Type.IsReply() {
		first--
	}
	if slices.Contains(byGateway, first) != g.Type.IsReply() {
		return receiver, sender
	}
	return sender, receiver
}

func (f *Follower) mobilityEnds(p *packet.Payload, g gtpv2.Message) (sender, receiver Kind) {
	sender, receiver = f.mobilityKind(p.From.Addr()), f.mobilityKind(p.To.Addr())
	own, hasOwn := gtpv2.IEFTEID.Get(g.Reader(), 0)
	switch {
	case !hasOwn:
	case own.Interface == gtpv2.S16SGSN:
		return SGSN, SGSN
	case own.Interface == gtpv2.S3SGSN:
		return SGSN, MME
	case own.Interface == gtpv2.S3MME:
		return MME, SGSN
	}
	return sender, receiver
}
