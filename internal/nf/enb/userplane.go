package enb

import (
	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/internal/iface/s1"
)

func (e *ENB) transportAddress() s1ap.TransportLayerAddress { return s1.Address(e.gtp.Advertised) }

func (e *ENB) readEndpoint(address s1ap.TransportLayerAddress, teid [4]byte) (gtpu.Endpoint, error) {
	addr, err := s1.ReadAddress(address, e.cfg.Address.Is6())
	if err == nil {
		err = e.env.AcceptTunnelEnd(addr, e.cfg.Address, e.cfg.MMEs...)
	}
	return gtpu.Endpoint{Addr: addr, TEID: s1.ReadTEID(teid)}, err
}

// UplinkLost releases a UE whose gateway has lost its tunnel (TS 23.007 21.6).
// A bearer that is being deleted causes this too, so the MME is given time.
func (b *erab) UplinkLost() {
	u, lost := b.ue, b.uplink
	u.enb.env.Loop.After(ReleaseTime, func() {
		if u.erab(b.id()) == b && b.uplink == lost {
			u.requestRelease(causeTransport)
		}
	})
}

func (b *erab) setUplink(to gtpu.Endpoint) { b.ue.enb.gtp.SetUplink(b, &b.uplink, to) }

// ReceivePacket sends an uplink packet to the gateway.
func (u *ue) ReceivePacket(bearer *lteuu.Data, packet []byte) {
	u.enb.gtp.Tunnel(u.erab(s1ap.ERABID(bearer.EBI)).uplink, gtpu.Message{Type: gtpu.GPDU, Payload: packet})
	u.noteActivity()
}

func (b *erab) receiveDownlink(m gtpu.Message) {
	if b.forwardTo.IsValid() {
		b.ue.enb.gtp.Tunnel(b.forwardTo, gtpu.Message{Type: m.Type, Payload: m.Payload})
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
	gtp := b.ue.enb.gtp
	b.setUplink(gtpu.Endpoint{})
	delete(gtp.Tunnels, b.downlink)
	if b.inbound != nil {
		delete(gtp.Tunnels, b.inbound.teid)
		b.inbound = nil
	}
	if b.forwardTo.IsValid() { // The release has overtaken the End Marker, and maybe packets.
		gtp.Forward(b.downlink, b.forwardTo, endMarkerTimer.Duration)
	}
}
