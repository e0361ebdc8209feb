package node

import (
	"fmt"
	"net/netip"
	"slices"
)

// Prefixes is a set of addresses.
type Prefixes []netip.Prefix

// Everywhere returns the set of all addresses.
func Everywhere() Prefixes {
	return Prefixes{netip.PrefixFrom(netip.IPv4Unspecified(), 0), netip.PrefixFrom(netip.IPv6Unspecified(), 0)}
}

// Contains reports whether one of the prefixes does.
func (s Prefixes) Contains(a netip.Addr) bool {
	return slices.ContainsFunc(s, func(p netip.Prefix) bool { return p.Contains(a) })
}

// AddressRange names the peers that a node serves: one address, or a prefix.
type AddressRange struct{ netip.Prefix }

// Only returns the range of one address.
func Only(a netip.Addr) AddressRange {
	return AddressRange{netip.PrefixFrom(a.Unmap(), a.Unmap().BitLen())}
}

// UnmarshalText reads "192.0.2.1" or "192.0.2.0/24".
func (r *AddressRange) UnmarshalText(text []byte) (err error) {
	if addr, err := netip.ParseAddr(string(text)); err == nil {
		*r = Only(addr)
		return nil
	}
	if r.Prefix, err = netip.ParsePrefix(string(text)); err != nil {
		return fmt.Errorf("%q must be an address, or a prefix such as 192.0.2.0/24", text)
	}
	return nil
}
