package enb

import (
	"slices"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/internal/iface/lteuu"
	"github.com/keyhop/keyhop/security/pdcp"
)

// startForwarding sends the target what the UE has not acknowledged, with the
// sequence numbers already given, and all that follows (TS 36.300 10.1.2.3.1).
func (b *erab) startForwarding(target gtpu.Endpoint) {
	b.forwardTo = target
	for _, p := range b.data.Unacknowledged() {
		m := gtpu.Message{Type: gtpu.GPDU, Payload: p.IP}
		if p.Numbered && b.ue.departure.target.utran == nil { // UTRAN has no use for LTE's numbers
			_, sn := pdcp.SplitCount(p.Count)
			m.Extensions = m.Extensions.AppendPDCPNumber(uint32(sn))
		}
		b.ue.enb.gtp.Tunnel(target, m)
	}
}

// inbound keeps a target's downlink in order: forwarded packets wait for the
// COUNTs, and packets on the new path for the End Marker.
type inbound struct {
	erab      *erab
	teid      ident.TEID
	forwarded []forwardedPacket
	fresh     [][]byte
	ended     bool
}

type forwardedPacket struct {
	ip       []byte
	sn       pdcp.SN
	numbered bool
}

func (b *erab) acceptForwarding() {
	b.inbound = &inbound{erab: b}
	b.inbound.teid = b.ue.enb.gtp.OpenTunnel(b.inbound.receive)
}

func (in *inbound) receive(m gtpu.Message) {
	if m.Type == gtpu.EndMarker {
		in.ended = true
	} else if in.hasRoom() {
		sn, numbered := m.Extensions.PDCPNumber()
		in.forwarded = append(in.forwarded, forwardedPacket{slices.Clone(m.Payload), pdcp.SN(sn), numbered})
	}
	in.drain()
	in.erab.ue.checkForwarding()
}

// endOfForwarding tells a UE's arrival that nothing more is to come from the source.
type endOfForwarding struct{}

func (u *ue) checkForwarding() {
	if u.forwardingEnded() {
		u.dispatch(endOfForwarding{})
	}
}

func (u *ue) forwardingEnded() bool {
	return !u.awaitsCounts && !slices.ContainsFunc(u.erabs, func(b *erab) bool { return b.inbound != nil })
}

func (in *inbound) holdFresh(packet []byte) {
	if in.hasRoom() {
		in.fresh = append(in.fresh, slices.Clone(packet))
	}
}

func (in *inbound) hasRoom() bool {
	if len(in.forwarded)+len(in.fresh) < lteuu.MaxQueuedPackets {
		return true
	}
	in.erab.ue.discard("gtpu", "queue_full", "too much waits for the handover to end")
	return false
}

// drain gives the radio bearer what may go by now.
func (in *inbound) drain() {
	b := in.erab
	if b.ue.awaitsCounts {
		return
	}
	for _, p := range in.forwarded {
		packet := lteuu.Packet{IP: p.ip}
		if p.numbered {
			packet.Count, packet.Numbered = b.data.PDCP().AssignedCount(p.sn)
		}
		b.data.Send(packet)
	}
	in.forwarded = nil
	if !in.ended {
		return
	}
	for _, packet := range in.fresh {
		b.data.Send(lteuu.Packet{IP: packet})
	}
	delete(b.ue.enb.gtp.Tunnels, in.teid)
	b.inbound = nil
}

// takeCounts starts the data bearers where the source stopped (TS 36.423 8.2.2).
func (u *ue) takeCounts(counts map[s1ap.ERABID]pdcp.State) {
	if !u.awaitsCounts {
		u.discard("handover", "unexpected", "a status transfer came for a UE that awaits none")
		return
	}
	for _, b := range u.erabs {
		if state, ok := counts[b.id()]; ok {
			if err := b.data.PDCP().SetState(state); err != nil {
				u.discard("handover", "bad_counts", err)
			}
		}
	}
	u.awaitsCounts = false
	u.drainInbound(false)
	if !u.unconfirmed() {
		u.resume()
	}
	u.checkForwarding()
}

// drainInbound drains every bearer. With giveUp, it does so as if the End Markers had come.
func (u *ue) drainInbound(giveUp bool) {
	for _, b := range u.erabs {
		if in := b.inbound; in != nil {
			in.ended = in.ended || giveUp
			in.drain()
		}
	}
}
