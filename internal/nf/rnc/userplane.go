package rnc

import (
	"net/netip"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/ranap"
	"github.com/keyhop/keyhop/internal/iface/iu"
	"github.com/keyhop/keyhop/internal/iface/umtsuu/rrc"
)

func (r *RNC) readEndpoint(address ranap.TransportLayerAddress, association ranap.IuTransportAssociation) (_ gtpu.Endpoint, reachable bool) {
	if association.GTPTEI == nil {
		return gtpu.Endpoint{}, false
	}
	addr, err := iu.ReadAddress(address)
	if err == nil {
		err = r.env.AcceptTunnelEnd(addr, r.cfg.Address, r.cfg.SGSN.Address)
	}
	return gtpu.Endpoint{Addr: addr, TEID: iu.ReadTEID(*association.GTPTEI)}, err == nil
}

// downlinkEnd returns the RNC's end of the tunnel, as RANAP gives it.
func (b *rab) downlinkEnd() (*ranap.TransportLayerAddress, *ranap.IuTransportAssociation) {
	return new(iu.Address(b.iu.core.rnc.cfg.Address)), &ranap.IuTransportAssociation{GTPTEI: new(ranap.GTPTEI(iu.Octets(b.downlink)))}
}

// openTunnel chooses the TEID at random, so that it cannot be guessed.
func (b *rab) openTunnel() {
	r := b.iu.core.rnc
	for b.downlink == 0 || r.tunnels[b.downlink] != nil {
		b.downlink = ident.TEID(r.random.Uint32())
	}
	r.tunnels[b.downlink] = b
	b.setUplink(b.uplink)
}

func (b *rab) setUplink(endpoint gtpu.Endpoint) {
	uplinks := b.iu.core.rnc.uplinks
	if uplinks[b.uplink] == b {
		delete(uplinks, b.uplink)
	}
	b.uplink = endpoint
	if endpoint.IsValid() {
		uplinks[endpoint] = b
	}
}

// ReceivePacket implements umtsuu.Owner.
func (u *ue) ReceivePacket(id ident.NSAPI, packet []byte) {
	r, b := u.rnc, findRAB(u.rabs(ident.PSDomain), id)
	if b == nil {
		return
	}
	r.sendGTP(b.uplink, gtpu.GPDU, packet)
	u.notePacket()
}

func (r *RNC) sendGTP(to gtpu.Endpoint, kind gtpu.Type, payload []byte) {
	datagram, err := gtpu.Message{Type: kind, TEID: to.TEID, Payload: payload}.Append(r.scratch[:0])
	if err != nil {
		r.env.Discard("gtpu", "not_sent", "cause", err)
		return
	}
	r.scratch = datagram
	r.gtp.Send(to.AddrPort(), datagram)
}

// notePacket moves a UE with traffic up to CELL_DCH.
func (u *ue) notePacket() {
	u.noteActivity()
	if u.state == rrc.CellFACH && !u.hasProcedures() {
		u.changeState(rrc.CellDCH, ignoreResult)
	}
}

// receiveGTP takes a GTP-U message (TS 29.281 clause 7).
func (r *RNC) receiveGTP(from netip.AddrPort, datagram []byte) {
	m, err := gtpu.Parse(datagram)
	switch b := r.tunnels[m.TEID]; {
	case err != nil:
		r.env.Discard("gtpu", "malformed", "from", from, "cause", err)
	case m.Extensions.Unsupported():
		r.env.Discard("gtpu", "unsupported_extension", "from", from)
		r.gtp.Send(from, gtpu.AppendSupportedExtensions(nil))
	case m.Type == gtpu.EchoRequest:
		r.gtp.Send(from, gtpu.AppendEchoResponse(nil, m.Sequence))
	case m.Type == gtpu.ErrorIndication:
		r.tunnelUnknown(from.Addr(), m)
	case b == nil && r.forwarded[m.TEID].IsValid() && (m.Type == gtpu.GPDU || m.Type == gtpu.EndMarker):
		r.sendGTP(r.forwarded[m.TEID], m.Type, m.Payload)
	case b != nil && m.Type == gtpu.EndMarker && b.iu.departing(): // It has overtaken the Iu Release Command.
		b.iu.pathEnded = b.iu.pathEnded.With(ident.EBI(b.ID))
	case m.Type != gtpu.GPDU:
	case b != nil && b.iu.arriving():
		b.iu.hold(b, m.Payload)
	case b != nil:
		b.iu.ue.link.SendPacket(b.ID, m.Payload)
		b.iu.ue.notePacket()
	case m.TEID != 0:
		r.env.Discard("gtpu", "unknown_teid", "from", from)
		unknown := gtpu.Endpoint{Addr: r.cfg.Address, TEID: m.TEID}
		r.gtp.Send(netip.AddrPortFrom(from.Addr(), gtpu.Port), gtpu.AppendErrorIndication(nil, unknown, from.Port()))
	}
}

// tunnelUnknown asks, once, for the release of a RAB that the core has lost (TS 23.007 21.4).
func (r *RNC) tunnelUnknown(from netip.Addr, m gtpu.Message) {
	endpoint, err := m.UnknownTunnel()
	b := r.uplinks[endpoint]
	if err != nil || endpoint.Addr != from || b == nil || b.state != rabEstablished {
		return
	}
	b.move(rabReleaseRequested)
	cause := ranap.Cause{RadioNetworkExtension: new(ranap.CauseRadioNetworkExtensionGTPResourcesUnavailable)}
	b.iu.send(&ranap.RABReleaseRequest{RABReleaseList: ranap.RABReleaseList{{RABReleaseItem: ranap.RABReleaseItem{RABID: ranap.RABID(b.ID), Cause: cause}}}})
}
