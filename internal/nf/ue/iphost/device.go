package iphost

import (
	"errors"
	"io/fs"
	"net/netip"

	"github.com/keyhop/keyhop/internal/iface/ippacket"
)

// testPools are the gateway's default pools. Without configured routes, a UE
// whose own address is in one of them gets a route to that pool and no other.
var testPools = []netip.Prefix{netip.MustParsePrefix("10.45.0.0/16"), netip.MustParsePrefix("fd00:45::/48")}

func (i *Interface) deviceName() string { return DeviceName(i.host.Device, int(i.number)) }

func (i *Interface) openDevice() {
	if i.link.LinkLocal.IsValid() {
		i.link.MTU = max(i.link.MTU, minIPv6MTU)
	}
	if i.host.Device == "" {
		return
	}
	tun, err := i.host.Env.Net.OpenTUN(i.deviceName(), i.link.MTU, i.fromDevice)
	if err != nil {
		i.warn("no-tun", err)
		return
	}
	i.tun = tun
	i.configure(i.link.IPv4)
}

// configure gives the device an address, and the routes of its IP version.
func (i *Interface) configure(address netip.Addr) {
	if i.tun == nil || !address.IsValid() {
		return
	}
	if err := i.tun.AddAddress(alone(address)); err != nil {
		i.warn("address-not-added", err)
		return
	}
	if i.number != 0 {
		return
	}
	routes, wanted := i.host.Routes, func(route netip.Prefix) bool { return route.Addr().Is4() == address.Is4() }
	if routes == nil {
		routes, wanted = testPools, func(pool netip.Prefix) bool { return pool.Contains(address) }
	}
	for _, route := range routes {
		if !wanted(route) {
			continue
		}
		if err := i.tun.AddRoute(route.Masked()); err != nil && !errors.Is(err, fs.ErrExist) {
			i.warn("route-not-added", err)
		}
	}
}

// alone returns the prefix of just one address, for which the kernel adds no route.
func alone(address netip.Addr) netip.Prefix { return netip.PrefixFrom(address, address.BitLen()) }

// fromDevice sends a packet from the TUN device. It drops the host's multicast, which would never let the UE stay idle.
func (i *Interface) fromDevice(packet []byte) {
	switch _, dst, ok := ippacket.Addresses(packet); {
	case !ok:
		i.discard("malformed")
	case dst.IsMulticast():
	case dst.Is4() && !i.link.IPv4.IsValid(), dst.Is6() && !i.link.LinkLocal.IsValid():
		i.discard("wrong_ip_version")
	default:
		i.send(packet)
	}
}

func (i *Interface) warn(event string, err error) {
	i.host.Env.Log.Warn(event, "imsi", i.host.IMSI, "tun", i.deviceName(), "cause", err.Error())
}
