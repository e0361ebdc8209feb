package sm

import (
	"slices"

	"github.com/keyhop/keyhop/codec/ident"
)

// ReceivePacket delivers a downlink packet, and does not keep it.
func (s *SM) ReceivePacket(nsapi ident.NSAPI, packet []byte) {
	for _, c := range s.contexts {
		if c.nsapi == nsapi && c.ip != nil {
			c.ip.Receive(packet)
			return
		}
	}
	s.ps.DiscardPacket("no_bearer")
}

// sendPacket sends an uplink packet. Without a radio access bearer it queues a copy, which makes GMM ask for one.
func (s *SM) sendPacket(c *context, packet []byte) {
	switch {
	case s.ps.Access.SendPacket(c.nsapi, packet):
	case s.queue.Add(c, packet):
		s.ps.Advance()
	default:
		s.ps.DiscardPacket("queue_full")
	}
}

// SendPackets sends the waiting packets that have a bearer now.
func (s *SM) SendPackets() {
	s.queue.Drain(func(c *context, packet []byte) {
		if !slices.Contains(s.contexts, c) {
			s.ps.DiscardPacket("no_bearer")
		} else if !s.ps.Access.SendPacket(c.nsapi, packet) {
			s.queue.Add(c, packet)
		}
	})
}

// QueuedPackets returns how many packets wait for a bearer.
func (s *SM) QueuedPackets() int { return s.queue.Len() }

// LacksBearers reports whether an active context has no radio access bearer.
func (s *SM) LacksBearers() bool {
	bearers := s.ps.Access.Bearers(s.ps.ID)
	return slices.ContainsFunc(s.contexts, func(c *context) bool { return c.state == Active && !slices.Contains(bearers, c.nsapi) })
}

// DropPackets drops the waiting packets.
func (s *SM) DropPackets() {
	s.queue.Drain(func(*context, []byte) { s.ps.DiscardPacket("no_service") })
}
