package ran

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/node"
)

// UserPlane is a radio node's GTP-U socket, for S1-U and X2-U or for Iu.
type UserPlane struct {
	// Tunnels has what takes the G-PDUs and End Markers of each TEID. It must copy a payload that it keeps.
	Tunnels map[ident.TEID]func(gtpu.Message)
	// Forwarded has the targets of the tunnels whose UEs have just been handed over.
	Forwarded map[ident.TEID]gtpu.Endpoint // FixedBits of each TEID, from the top, are those of Prefix, so that nodes can share an address.
	Prefix    ident.TEID
	FixedBits uint8

	// Advertised is the address at which peers reach the socket. It starts as the one bound.
	Advertised netip.Addr
	node.UDPSocket

	env     *node.Env
	uplinks map[gtpu.Endpoint]Bearer
	scratch []byte
}

// Bearer is an E-RAB or a RAB.
type Bearer interface {
	// UplinkLost says, once for each SetUplink, that the core has sent an Error Indication for the tunnel.
	UplinkLost()
}

// ListenGTPU opens the socket.
func ListenGTPU(env *node.Env, address netip.Addr) (p *UserPlane, err error) {
	p = &UserPlane{env: env, Advertised: address, Tunnels: map[ident.TEID]func(gtpu.Message){}, Forwarded: map[ident.TEID]gtpu.Endpoint{}, uplinks: map[gtpu.Endpoint]Bearer{}}
	if p.UDPSocket, err = env.Net.ListenUDP(netip.AddrPortFrom(address, gtpu.Port), p.receive); err != nil {
		return nil, fmt.Errorf("GTP-U: %w", err)
	}
	return p, nil
}

// OpenTunnel chooses the TEID at random, so that it cannot be guessed.
func (p *UserPlane) OpenTunnel(receive func(gtpu.Message)) (teid ident.TEID) {
	for teid == 0 || p.Tunnels[teid] != nil || p.Forwarded[teid].IsValid() {
		teid = p.Prefix | ident.TEID(p.env.Rand.Uint64())>>p.FixedBits
	}
	p.Tunnels[teid] = receive
	return teid
}

// Forward passes on, for a while, what still comes for a tunnel once it is closed.
func (p *UserPlane) Forward(teid ident.TEID, target gtpu.Endpoint, during time.Duration) {
	p.Forwarded[teid] = target
	p.env.Loop.After(during, func() { delete(p.Forwarded, teid) })
}

// SetUplink changes a bearer's uplink to another endpoint, or to the zero one for none.
func (p *UserPlane) SetUplink(b Bearer, uplink *gtpu.Endpoint, to gtpu.Endpoint) {
	if p.uplinks[*uplink] == b {
		delete(p.uplinks, *uplink)
	}
	*uplink = to
	if to.IsValid() {
		p.uplinks[to] = b
	}
}

// Tunnel sends a message through a tunnel.
func (p *UserPlane) Tunnel(to gtpu.Endpoint, m gtpu.Message) {
	m.TEID = to.TEID
	if datagram, err := m.Append(p.scratch[:0]); err != nil {
		p.env.Discard("gtpu", "not_sent", "cause", err)
	} else {
		p.scratch = datagram
		p.Send(to.AddrPort(), datagram)
	}
}

// receive follows TS 29.281 clause 7.
func (p *UserPlane) receive(from netip.AddrPort, datagram []byte) {
	m, err := gtpu.Parse(datagram)
	switch tunnel := p.Tunnels[m.TEID]; {
	case err != nil:
		p.env.Discard("gtpu", "malformed", "from", from, "cause", err)
	case m.Extensions.Unsupported():
		p.env.Discard("gtpu", "unsupported_extension", "from", from)
		p.Send(from, gtpu.AppendSupportedExtensions(nil))
	case m.Type == gtpu.EchoRequest:
		p.Send(from, gtpu.AppendEchoResponse(nil, m.Sequence))
	case m.Type == gtpu.ErrorIndication:
		lost, err := m.UnknownTunnel()
		if b := p.uplinks[lost]; err == nil && lost.Addr == from.Addr() && b != nil {
			delete(p.uplinks, lost)
			b.UplinkLost()
		}
	case m.Type != gtpu.GPDU && m.Type != gtpu.EndMarker:
	case tunnel != nil:
		tunnel(m)
	case p.Forwarded[m.TEID].IsValid():
		p.Tunnel(p.Forwarded[m.TEID], gtpu.Message{Type: m.Type, Payload: m.Payload})
	case m.Type == gtpu.GPDU && m.TEID != 0:
		p.env.Discard("gtpu", "unknown_teid", "from", from)
		unknown := gtpu.Endpoint{Addr: p.Advertised, TEID: m.TEID}
		p.Send(netip.AddrPortFrom(from.Addr(), gtpu.Port), gtpu.AppendErrorIndication(nil, unknown, from.Port()))
	}
}
