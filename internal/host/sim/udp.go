package sim

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/keyhop/keyhop/internal/node"
)

// Speed makes a host slow. It takes one datagram in each Interval, and a socket at which Room wait loses the next.
type Speed struct {
	Interval time.Duration
	Room     int
}

type udpSocket struct {
	world    *World
	host     *Host
	waiting  int
	lastWait time.Duration
	local    netip.AddrPort
	receive  func(netip.AddrPort, []byte)
	closed   bool
}

// ListenUDP implements node.Network.
func (h *Host) ListenUDP(local netip.AddrPort, receive func(netip.AddrPort, []byte)) (node.UDPSocket, error) {
	s := &udpSocket{world: h.world, host: h, local: h.bind(local), receive: receive}
	if h.world.sockets[s.local] != nil {
		return nil, fmt.Errorf("UDP address %v is in use", s.local)
	}
	h.world.sockets[s.local] = s
	h.opened = append(h.opened, s)
	return s, nil
}

func (s *udpSocket) Local() netip.AddrPort { return s.local }

func (s *udpSocket) Backlog() node.Backlog {
	return node.Backlog{Full: float64(s.waiting) / float64(max(s.host.Speed.Room, 1)), Wait: s.lastWait}
}

func (s *udpSocket) Send(to netip.AddrPort, payload []byte) {
	w := s.world
	p := Packet{From: s.local, To: to, Payload: slices.Clone(payload), Delay: w.Latency}
	if !s.closed && (w.OnUDP == nil || w.OnUDP(&p)) {
		w.carry(p)
	}
}

func (s *udpSocket) Close() error {
	if !s.closed {
		s.closed = true
		delete(s.world.sockets, s.local)
	}
	return nil
}

// InjectUDP delivers a datagram after its delay. The payload stays the caller's.
func (w *World) InjectUDP(p Packet) {
	p.Payload = slices.Clone(p.Payload)
	w.carry(p)
}

func (w *World) carry(p Packet) {
	w.Loop.After(p.Delay, func() {
		if s := w.sockets[p.To]; s != nil {
			s.arrive(p)
		}
	})
}

func (s *udpSocket) arrive(p Packet) {
	h, now := s.host, s.world.Loop.Now()
	switch {
	case h.Speed == Speed{}:
		s.deliver(p)
	case s.waiting < h.Speed.Room:
		wait := max(h.busyUntil.Sub(now), 0) + h.Speed.Interval
		h.busyUntil = now.Add(wait)
		s.waiting++
		s.world.Loop.After(wait, func() {
			s.waiting, s.lastWait = s.waiting-1, wait
			s.deliver(p)
		})
	}
}

func (s *udpSocket) deliver(p Packet) {
	if !s.closed {
		s.receive(p.From, p.Payload)
		clear(p.Payload) // it was only lent: expose a node that kept it
	}
}
