package node

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

// The pools of a gateway with default settings.
var (
	DefaultIPv4Pool = netip.MustParsePrefix("10.45.0.0/16")
	DefaultIPv6Pool = netip.MustParsePrefix("fd00:45::/48")
)

// Origin is an entry of the setting allow-from: a class of addresses, or a range.
type Origin struct {
	class  originClass
	prefix netip.Prefix
}

type originClass string

const (
	loopback originClass = "loopback"
	private  originClass = "private" // RFC 1918 and RFC 4193
	subnets  originClass = "subnets" // those of the listener's address
)

// DefaultOrigins returns whom a node serves unless it is told otherwise.
func DefaultOrigins() []Origin {
	return []Origin{{class: loopback}, {class: private}, {class: subnets}}
}

var defaultOrigins = DefaultOrigins()

// UnmarshalText reads "loopback", "private", "subnets", an address or a prefix.
func (o *Origin) UnmarshalText(text []byte) error {
	if named := (Origin{class: originClass(strings.ToLower(string(text)))}); slices.Contains(defaultOrigins, named) {
		*o = named
		return nil
	}
	var r AddressRange
	if r.UnmarshalText(text) != nil {
		return fmt.Errorf("%q must be loopback, private, subnets, an address, or a prefix such as 192.0.2.0/24", text)
	}
	*o = Origin{prefix: r.Prefix}
	return nil
}

// MarshalText is the inverse of UnmarshalText.
func (o Origin) MarshalText() ([]byte, error) {
	if o.class != "" {
		return []byte(o.class), nil
	}
	return o.prefix.MarshalText()
}

func (o Origin) holds(a, listener netip.Addr, n Network) bool {
	switch o.class {
	case loopback:
		return a.IsLoopback()
	case private:
		return a.IsPrivate()
	case subnets:
		return slices.ContainsFunc(n.Machine().Subnets, func(p netip.Prefix) bool {
			return p.Contains(a) && (listener.IsUnspecified() || p.Contains(listener))
		})
	default:
		return o.prefix.Contains(a)
	}
}

// Access is what a node knows of which addresses belong to nodes and which to UEs.
// Its listeners use it to serve peers and refuse UEs, and its gateway uses it to
// keep the packets of UEs away from nodes.
type Access struct {
	// AllowFrom is the setting of that name. If it is nil, DefaultOrigins applies.
	AllowFrom []Origin
	// MetricsExposed says that the daemon serves its metrics beyond loopback.
	MetricsExposed bool

	listeners []netip.Addr
	named     map[uint16]Prefixes // by the port of the listener
	nodes     map[netip.Addr]bool
	pools     Prefixes
	ues       map[netip.Prefix]*[256 / 8]byte
	ports     []Port

	admissions []*admission
}

// Port is a transport protocol's number and one of its ports.
type Port struct {
	Protocol uint8
	Number   uint16
}

// plain drops an address's zone and IPv4-in-IPv6 mapping, with which no prefix would contain it.
func plain(a netip.Addr) netip.Addr { return a.Unmap().WithZone("") }

// AllowPeers admits peers that the configuration names to the listener on a port, whatever allow-from says.
func (a *Access) AllowPeers(port uint16, peers ...AddressRange) {
	if a.named == nil {
		a.named = map[uint16]Prefixes{}
	}
	for _, p := range peers {
		a.named[port] = append(a.named[port], p.Prefix) // once for each key that names it
		if p.IsSingleIP() {
			a.AddNode(p.Addr())
		}
	}
}

// RevokePeers undoes one call of AllowPeers.
func (a *Access) RevokePeers(port uint16, peers ...AddressRange) {
	for _, p := range peers {
		if i := slices.Index(a.named[port], p.Prefix); i >= 0 {
			a.named[port] = slices.Delete(a.named[port], i, i+1)
		}
	}
}

// ReplacePeers admits the peers that a reloaded key names, in place of its old ones.
func (a *Access) ReplacePeers(port uint16, old, next []AddressRange) {
	a.RevokePeers(port, old...)
	a.AllowPeers(port, next...)
}

// Review aborts the associations that their listeners would no longer admit.
func (a *Access) Review() {
	for _, d := range a.admissions {
		d.review()
	}
}

// AddNode notes another node's address, such as a tunnel's end that a peer has
// signalled. GTP-U is taken from it, and UEs are kept from it.
func (a *Access) AddNode(addr netip.Addr) {
	if a.nodes == nil {
		a.nodes = map[netip.Addr]bool{}
	}
	if len(a.nodes) < maxKnownNodes {
		a.nodes[plain(addr)] = true
	}
}

// IsNode reports whether addr is known to be another node's.
func (a *Access) IsNode(addr netip.Addr) bool { return a.nodes[addr] }

// AddPort notes a port that the configuration gives to signalling, in place of the usual one.
func (a *Access) AddPort(p Port) { a.ports = append(a.ports, p) }

// HasPort reports whether AddPort was given p.
func (a *Access) HasPort(p Port) bool { return slices.Contains(a.ports, p) }

// AddPool notes a pool of the node's own gateway.
func (a *Access) AddPool(p netip.Prefix) { a.pools = append(a.pools, p) }

// RemovePool undoes AddPool.
func (a *Access) RemovePool(p netip.Prefix) {
	a.pools = slices.DeleteFunc(a.pools, func(other netip.Prefix) bool { return other.Masked() == p.Masked() })
}

// AddUE notes an address that a remote gateway, whose pools are unknown, has given to a UE.
func (a *Access) AddUE(addr netip.Addr) {
	if !addr.IsValid() {
		return
	}
	if a.ues == nil {
		a.ues = map[netip.Prefix]*[256 / 8]byte{}
	}
	block, index := blockOf(addr)
	if a.ues[block] == nil && len(a.ues) < maxUEBlocks {
		a.ues[block] = new([256 / 8]byte)
	}
	if bits := a.ues[block]; bits != nil {
		bits[index/8] |= 1 << (index % 8)
	}
}

// blockOf returns the block of 256 UEs that holds addr, and its index there.
// A UE has one IPv4 address, or an IPv6 /64.
func blockOf(addr netip.Addr) (block netip.Prefix, index byte) {
	if addr.Is4() {
		return netip.PrefixFrom(addr, 24).Masked(), addr.As4()[3]
	}
	return netip.PrefixFrom(addr, 56).Masked(), addr.As16()[7]
}

// IsUE reports whether the listener at local must take from for a UE's address.
func (a *Access) IsUE(local netip.AddrPort, from netip.Addr) bool {
	from = plain(from)
	if len(a.ues) > 0 {
		block, index := blockOf(from)
		if bits := a.ues[block]; bits != nil && bits[index/8]&(1<<(index%8)) != 0 {
			return true
		}
	}
	return a.pools.Contains(from) || a.presumes(DefaultIPv4Pool, local, from) || a.presumes(DefaultIPv6Pool, local, from)
}

// presumes reports whether from is in a default pool, which some gateway may be
// using. The pool is not presumed where the settings show that nodes are in it:
// the listener has an address there, or admits a range within it.
func (a *Access) presumes(pool netip.Prefix, local netip.AddrPort, from netip.Addr) bool {
	if !pool.Contains(from) || pool.Contains(plain(local.Addr())) || a.nodes[from] {
		return false
	}
	within := func(p netip.Prefix) bool { return p.Contains(from) && p.Bits() >= pool.Bits() }
	return !slices.ContainsFunc(a.named[local.Port()], within) && !slices.ContainsFunc(a.AllowFrom, func(o Origin) bool { return within(o.prefix) })
}

// allows reports whether allow-from, or a peer's name, admits from to the listener at local.
func (a *Access) allows(local netip.AddrPort, from netip.Addr, n Network) bool {
	origins := a.AllowFrom
	if origins == nil {
		origins = defaultOrigins
	}
	return anyHolds(origins, plain(from), plain(local.Addr()), n) || a.named[local.Port()].Contains(plain(from))
}

func anyHolds(origins []Origin, a, listener netip.Addr, n Network) bool {
	for _, o := range origins { // a closure here would be allocated for each of a gateway's packets
		if o.holds(a, listener, n) {
			return true
		}
	}
	return false
}

// MayBeNode reports whether addr is where nodes are to be expected: where this
// one takes peers from, or would by default.
func (a *Access) MayBeNode(addr netip.Addr, n Network) bool {
	return a.nodes[addr] || slices.ContainsFunc(a.listeners, func(listener netip.Addr) bool {
		return anyHolds(defaultOrigins, addr, listener, n) || anyHolds(a.AllowFrom, addr, listener, n)
	})
}
