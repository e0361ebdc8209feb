package sockets

import (
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/keyhop/keyhop/internal/node"
)

// machine keeps the machine's addresses until the kernel tells of a change.
type machine struct {
	node.Machine
	changes *nl.NetlinkSocket // nil while the addresses are unknown
	checked time.Time
}

// Machine implements node.Network.
func (n *Network) Machine() node.Machine {
	m, now := &n.machine, n.env.Loop.Now()
	if now.Sub(m.checked) < machineInterval {
		return m.Machine
	}
	m.checked = now
	if m.changes != nil && !m.changed() {
		return m.Machine
	}
	if err := m.read(); err != nil {
		m.close()
		m.Own = node.Everywhere() // so that a gateway lets no UE at any of them
		n.env.Discard(node.LayerAccess, "addresses-unknown", "cause", err)
	}
	return m.Machine
}

// changed drains the kernel's notifications and reports whether there were any. An overflow counts as one.
func (m *machine) changed() (changed bool) {
	for {
		_, _, err := unix.Recvfrom(m.changes.GetFd(), make([]byte, 1), unix.MSG_DONTWAIT)
		if err != nil {
			return changed || !errors.Is(err, unix.EAGAIN)
		}
		changed = true
	}
}

func (m *machine) read() (err error) {
	if m.changes == nil {
		m.changes, err = nl.Subscribe(unix.NETLINK_ROUTE, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE)
		if err != nil {
			return err
		}
	}
	routes, err := netlink.RouteListFiltered(netlink.FAMILY_ALL, &netlink.Route{Table: unix.RT_TABLE_LOCAL}, netlink.RT_FILTER_TABLE)
	if failed(err) {
		return err
	}
	addresses, err := netlink.AddrList(nil, netlink.FAMILY_ALL)
	if failed(err) {
		return err
	}
	m.Machine = node.Machine{}
	for _, r := range routes {
		m.Own = append(m.Own, prefixOf(r.Dst))
	}
	for _, a := range addresses {
		m.Subnets = append(m.Subnets, prefixOf(a.IPNet))
	}
	return nil
}

// failed ignores the error of a list that changed while it was read, as that change has it read again.
func failed(err error) bool { return err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) }

func prefixOf(n *net.IPNet) netip.Prefix {
	p, _ := netip.ParsePrefix(n.String()) // the zero prefix, which holds nothing, if there is none
	return p
}

func (m *machine) close() {
	if m.changes != nil {
		m.changes.Close()
		m.changes = nil
	}
}
