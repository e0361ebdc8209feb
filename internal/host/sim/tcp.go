package sim

import (
	"io"
	"net/netip"

	"github.com/keyhop/keyhop/internal/node"
)

// ListenTCP implements node.Network.
func (h *Host) ListenTCP(local netip.AddrPort, handler node.SCTPHandler) (io.Closer, error) {
	return h.listen(&endpoint{world: h.world, local: h.bind(local), tcp: true, handler: handler})
}

// DialTCP implements node.Network.
func (h *Host) DialTCP(local netip.Addr, remote netip.AddrPort, handler node.SCTPHandler) (io.Closer, error) {
	return h.dial(&endpoint{world: h.world, local: h.bind(netip.AddrPortFrom(local, 0)), tcp: true, handler: handler}, remote), nil
}

// sendSegments cuts each write in two, to expose a node that takes a piece for a message.
func (a *association) sendSegments(p Packet) {
	if a.down || a.world.OnTCP != nil && !a.world.OnTCP(&p) {
		return
	}
	cut := a.world.Rand.IntN(len(p.Payload) + 1)
	for _, piece := range [...][]byte{p.Payload[:cut:cut], p.Payload[cut:]} {
		a.inOrder(p.Delay, func() {
			if !a.peer.down && len(piece) > 0 {
				a.peer.handler.Receive(a.peer, 0, piece)
			}
		})
	}
}
