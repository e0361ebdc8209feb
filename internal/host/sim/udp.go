package sim

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/internal/node"
)

type udpSocket struct {
	world   *World
	local   netip.AddrPort
	receive func(netip.AddrPort, []byte)
	closed  bool
}

// ListenUDP implements node.Network.
func (h *Host) ListenUDP(local netip.AddrPort, receive func(netip.AddrPort, []byte)) (node.UDPSocket, error) {
	s := &udpSocket{world: h.world, local: h.bind(local), receive: receive}
	if h.world.sockets[s.local] != nil {
		return nil, fmt.Errorf("UDP address %v is in use", s.local)
	}
	h.world.sockets[s.local] = s
	h.opened = append(h.opened, s)
	return s, nil
}

func (s *udpSocket) Local() netip.AddrPort { return s.local }

func (s *udpSocket) Send(to netip.AddrPort, payload []byte) {
	w := s.world
	p := Packet{From: s.local, To: to, Payload: slices.Clone(payload), Delay: w.Latency}
	if !s.closed && (w.OnUDP == nil || w.OnUDP(&p)) {
		w.InjectUDP(p)
	}
}

func (s *udpSocket) Close() error {
	if !s.closed {
		s.closed = true
		delete(s.world.sockets, s.local)
	}
	return nil
}

// InjectUDP delivers a datagram after its delay.
func (w *World) InjectUDP(p Packet) {
	w.Loop.After(p.Delay, func() {
		if s := w.sockets[p.To]; s != nil {
			s.receive(p.From, p.Payload)
			clear(p.Payload) // it was only lent: expose a node that kept it
		}
	})
}
