package gtpc

import (
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpv2"
	"github.com/keyhop/keyhop/internal/node/intercept"
)

// peerLink is the way to and from a peer, for the rules of the interception point.
type peerLink struct {
	e    *Endpoint
	peer netip.AddrPort
}

// send sends every datagram of the endpoint.
func (e *Endpoint) send(to netip.AddrPort, datagram []byte) {
	if e.env.Intercept.IsArmed() {
		if m, err := gtpv2.Decode(slices.Clone(datagram)); err == nil {
			intercept.Pass(&e.env.Intercept, intercept.GTPSent, peerLink{e, to}, &m, peerLink.send)
			return
		}
	}
	e.socket.Send(to, datagram)
}

func (l peerLink) send(m *gtpv2.Message) {
	if datagram := l.e.encode(*m); datagram != nil && !l.e.closed {
		l.e.socket.Send(l.peer, datagram)
	}
}

// take dispatches a message that has been decoded.
func (e *Endpoint) take(r *Received) {
	if !e.env.Intercept.IsArmed() {
		e.dispatch(r)
		return
	}
	intercept.Pass(&e.env.Intercept, intercept.GTPReceived, peerLink{e, r.From}, &r.Message, func(l peerLink, m *gtpv2.Message) { l.receive(m, r.id) })
}

func (l peerLink) receive(m *gtpv2.Message, id fingerprint) {
	if !l.e.closed {
		l.e.dispatch(&Received{Message: *m, From: l.peer, endpoint: l.e, id: id})
	}
}

// Inject implements intercept.Link.
func (l peerLink) Inject(at intercept.Place, message any) {
	switch m := message.(*gtpv2.Message); at {
	case intercept.GTPSent:
		l.send(m)
	case intercept.GTPReceived:
		l.receive(m, fingerprint{l.peer.Addr(), l.e.env.Rand.Uint64()})
	default:
		panic("a GTP-C path has no place " + at)
	}
}
