package sim

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/keyhop/keyhop/internal/node"
)

// TUN is a device whose other side is the test.
type TUN struct {
	Addresses, Routes []netip.Prefix
	// Written holds what the node has written, unless OnWrite takes it.
	Written [][]byte
	OnWrite func(packet []byte)
	// Masqueraded is what Masquerade was given, and Obstacle what CheckForwarding says.
	Masqueraded node.Prefixes
	Obstacle    error

	host    *Host
	name    string
	receive func([]byte)
	closed  bool
}

// OpenTUN implements node.Network.
func (h *Host) OpenTUN(name string, _ int, receive func([]byte)) (node.TUN, error) {
	if h.TUNs[name] != nil {
		return nil, fmt.Errorf("device %s exists", name)
	}
	t := &TUN{host: h, name: name, receive: receive}
	h.TUNs[name] = t
	h.opened = append(h.opened, t)
	return t, nil
}

// Inject gives the node a packet, as if the host's IP stack had routed it here.
func (t *TUN) Inject(packet []byte) {
	packet = slices.Clone(packet)
	t.host.world.Loop.Post(func() {
		if !t.closed {
			t.receive(packet)
			clear(packet)
		}
	})
}

// Write implements node.TUN.
func (t *TUN) Write(packet []byte) {
	switch {
	case t.closed:
	case t.OnWrite != nil:
		t.OnWrite(slices.Clone(packet))
	default:
		t.Written = append(t.Written, slices.Clone(packet))
	}
}

// AddAddress implements node.TUN.
func (t *TUN) AddAddress(p netip.Prefix) error {
	if !slices.Contains(t.Addresses, p) {
		t.Addresses = append(t.Addresses, p)
	}
	return nil
}

// RemoveAddress implements node.TUN.
func (t *TUN) RemoveAddress(p netip.Prefix) error {
	t.Addresses = slices.DeleteFunc(t.Addresses, func(other netip.Prefix) bool { return other == p })
	return nil
}

// AddRoute implements node.TUN.
func (t *TUN) AddRoute(p netip.Prefix) error {
	t.Routes = append(t.Routes, p)
	return nil
}

// Masquerade implements node.TUN.
func (t *TUN) Masquerade(pools node.Prefixes) error {
	t.Masqueraded = pools
	return nil
}

// CheckForwarding implements node.TUN.
func (t *TUN) CheckForwarding(netip.Prefix) error { return t.Obstacle }

// Close implements node.TUN.
func (t *TUN) Close() error {
	if !t.closed {
		t.closed = true
		delete(t.host.TUNs, t.name)
	}
	return nil
}
