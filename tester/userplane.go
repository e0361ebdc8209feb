package tester

import (
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/internal/node"
)

// UserPlane is the GTP-U end of any peer (TS 29.281).
type UserPlane struct {
	Inbox[gtpu.Message]
	Address netip.Addr
	// Handle, if set, takes each message as it comes, in place of the inbox.
	Handle func(gtpu.Message)

	socket node.UDPSocket
}

// NewUserPlane listens on the GTP-U port of an address.
func NewUserPlane(n *Network, address netip.Addr) *UserPlane {
	n.Helper()
	u := &UserPlane{Inbox: newInbox[gtpu.Message](n, "GTP-U of "+address.String()), Address: address}
	var err error
	u.socket, err = n.host("gtpu", address).Net.ListenUDP(netip.AddrPortFrom(address, gtpu.Port), func(_ netip.AddrPort, datagram []byte) {
		if m, err := gtpu.Parse(slices.Clone(datagram)); err == nil && u.Handle != nil {
			u.Handle(m)
		} else {
			u.put(datagram, m, err)
		}
	})
	n.keep(u.socket, err)
	return u
}

// Send sends a packet through a tunnel.
func (u *UserPlane) Send(to gtpu.Endpoint, packet []byte) {
	u.Helper()
	datagram, err := gtpu.AppendGPDU(nil, to.TEID, packet)
	u.Must(err)
	u.SendBytes(to.Addr, datagram)
}

// SendBytes sends any octets to a node's GTP-U port.
func (u *UserPlane) SendBytes(to netip.Addr, datagram []byte) {
	u.socket.Send(netip.AddrPortFrom(to, gtpu.Port), datagram)
}
