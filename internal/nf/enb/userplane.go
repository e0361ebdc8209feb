package enb

import (
	"net/netip"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

// tunnel takes the G-PDUs and End Markers for one TEID. It must copy a payload that it keeps.
type tunnel func(gtpu.Message)

// openTunnel chooses the TEID at random, so that it cannot be guessed.
func (e *ENB) openTunnel(receive tunnel) (teid ident.TEID) {
	for teid == 0 || e.tunnels[teid] != nil {
		teid = ident.TEID(e.env.Rand.Uint64())
	}
	e.tunnels[teid] = receive
	return teid
}

func (e *ENB) transportAddress() s1ap.TransportLayerAddress { return s1.Address(e.cfg.Address) }

func (e *ENB) readEndpoint(address s1ap.TransportLayerAddress, teid [4]byte) (gtpu.Endpoint, error) {
	addr, err := s1.ReadAddress(address, e.cfg.Address.Is6())
	if err == nil {
		err = e.env.AcceptTunnelEnd(addr, e.cfg.Address, e.cfg.MMEs...)
	}
	return gtpu.Endpoint{Addr: addr, TEID: s1.ReadTEID(teid)}, err
}

func (e *ENB) sendGTP(to gtpu.Endpoint, m gtpu.Message) {
	m.TEID = to.TEID
	if encoded, err := m.Append(e.scratch[:0]); err != nil {
		e.env.Discard("gtpu", "not_sent", "cause", err)
	} else {
		e.scratch = encoded
		e.gtp.Send(to.AddrPort(), encoded)
	}
}

// receiveGTP follows TS 29.281 clause 7.
func (e *ENB) receiveGTP(from netip.AddrPort, datagram []byte) {
	m, err := gtpu.Parse(datagram)
	switch receive := e.tunnels[m.TEID]; {
	case err != nil:
		e.env.Discard("gtpu", "malformed", "from", from, "cause", err)
	case m.Extensions.Unsupported():
		e.env.Discard("gtpu", "unsupported_extension", "from", from)
		e.gtp.Send(from, gtpu.AppendSupportedExtensions(nil))
	case m.Type == gtpu.EchoRequest:
		e.gtp.Send(from, gtpu.AppendEchoResponse(nil, m.Sequence))
	case m.Type == gtpu.ErrorIndication:
		e.tunnelUnknown(from.Addr(), m)
	case m.Type != gtpu.GPDU && m.Type != gtpu.EndMarker:
	case receive != nil:
		receive(m)
	case m.Type == gtpu.GPDU && m.TEID != 0:
		e.env.Discard("gtpu", "unknown_teid", "from", from)
		unknown := gtpu.Endpoint{Addr: e.cfg.Address, TEID: m.TEID}
		e.gtp.Send(netip.AddrPortFrom(from.Addr(), gtpu.Port), gtpu.AppendErrorIndication(nil, unknown, from.Port()))
	}
}

// tunnelUnknown releases a UE whose gateway has lost its tunnel (TS 23.007 21.6).
// A bearer that is being deleted causes this too, so the MME is given time.
func (e *ENB) tunnelUnknown(from netip.Addr, m gtpu.Message) {
	endpoint, err := m.UnknownTunnel()
	b := e.uplinks[endpoint]
	if err != nil || endpoint.Addr != from || b == nil {
		return
	}
	delete(e.uplinks, endpoint)
	e.env.Loop.After(ReleaseTime, func() {
		if u := b.ue; u.erab(b.id()) == b && b.uplink == endpoint {
			u.requestRelease(causeTransport)
		}
	})
}

func (b *erab) setUplink(endpoint gtpu.Endpoint) {
	uplinks := b.ue.enb.uplinks
	if uplinks[b.uplink] == b {
		delete(uplinks, b.uplink)
	}
	b.uplink = endpoint
	if endpoint.IsValid() {
		uplinks[endpoint] = b
	}
}

// ReceivePacket sends an uplink packet to the gateway.
func (u *ue) ReceivePacket(bearer *lteuu.Data, packet []byte) {
	u.enb.sendGTP(u.erab(s1ap.ERABID(bearer.EBI)).uplink, gtpu.Message{Type: gtpu.GPDU, Payload: packet})
	u.noteActivity()
}

func (b *erab) receiveDownlink(m gtpu.Message) {
	if b.forwardTo.IsValid() {
		b.ue.enb.sendGTP(b.forwardTo, gtpu.Message{Type: m.Type, Payload: m.Payload})
	}
	switch {
	case m.Type == gtpu.EndMarker:
		b.forwardTo = gtpu.Endpoint{}
	case b.inbound != nil:
		b.inbound.holdFresh(m.Payload)
	default:
		// A source keeps what it forwards too, in case the UE comes back.
		b.data.Send(lteuu.Packet{IP: m.Payload})
		b.ue.noteActivity()
	}
}

func (b *erab) closeTunnels() {
	e, teid, target := b.ue.enb, b.downlink, b.forwardTo
	b.setUplink(gtpu.Endpoint{})
	if b.inbound != nil {
		delete(e.tunnels, b.inbound.teid)
		b.inbound = nil
	}
	if !target.IsValid() {
		delete(e.tunnels, teid)
		return
	}
	// The release has overtaken the End Marker, and maybe packets: pass them on.
	e.tunnels[teid] = func(m gtpu.Message) { e.sendGTP(target, gtpu.Message{Type: m.Type, Payload: m.Payload}) }
	e.env.Loop.After(endMarkerTimer.Duration, func() { delete(e.tunnels, teid) })
}
