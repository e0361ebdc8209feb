package gw

import (
	"encoding/binary"
	"net/netip"
)

// slotOf returns what a UE holds of the address space: an IPv4 address, or the
// first address of an IPv6 /64.
func slotOf(a netip.Addr) netip.Addr {
	if !a.Is6() {
		return a
	}
	octets := a.As16()
	clear(octets[8:])
	return netip.AddrFrom16(octets)
}

func nextSlot(a netip.Addr) netip.Addr {
	if a.Is4() {
		return a.Next()
	}
	octets := a.As16()
	binary.BigEndian.PutUint64(octets[:], binary.BigEndian.Uint64(octets[:])+1)
	return netip.AddrFrom16(octets)
}

// pool hands out the slots of a prefix.
type pool struct {
	prefix   netip.Prefix
	gateway  netip.Addr
	fresh    netip.Addr   // the first slot never handed out
	released []netip.Addr // oldest first
	// static has the slots that are some subscriber's static address. They are not handed out
	// again, even while their owner is away.
	static map[netip.Addr]bool

	wayChecked bool // whether the host was looked at for the first packet to go beyond it
}

// newPool returns nil for the zero prefix.
func newPool(prefix netip.Prefix) *pool {
	if !prefix.IsValid() {
		return nil
	}
	gateway := prefix.Masked().Addr().Next()
	return &pool{prefix: prefix.Masked(), gateway: gateway, fresh: nextSlot(slotOf(gateway)), static: map[netip.Addr]bool{}}
}

// address is the gateway's own, as the device has it.
func (p *pool) address() netip.Prefix { return netip.PrefixFrom(p.gateway, p.prefix.Bits()) }

// lastSlot is the broadcast address of an IPv4 pool.
func (p *pool) lastSlot() netip.Addr {
	octets := p.prefix.Addr().AsSlice()
	for bit := p.prefix.Bits(); bit < 8*len(octets); bit++ {
		octets[bit/8] |= 0x80 >> (bit % 8)
	}
	last, _ := netip.AddrFromSlice(octets)
	return slotOf(last)
}

// within returns the one of pools that covers all of p, or else p. p may be nil.
func (p *pool) within(pools []*pool) *pool {
	for _, other := range pools {
		if p != nil && other.prefix.Bits() <= p.prefix.Bits() && other.prefix.Contains(p.gateway) {
			return other
		}
	}
	return p
}

// usable leaves out the gateway's slot and IPv4's network and broadcast addresses.
func (p *pool) usable(slot netip.Addr) bool {
	return p.prefix.Contains(slot) && p.gateway.Less(slot) && p.prefix.Contains(slot.Next())
}

func (p *pool) take() (slot netip.Addr, ok bool) {
	for {
		switch {
		case len(p.released) <= restingAddresses && p.usable(p.fresh):
			slot, p.fresh = p.fresh, nextSlot(p.fresh)
		case len(p.released) > 0:
			slot, p.released = p.released[0], p.released[1:]
		default:
			return netip.Addr{}, false
		}
		if !p.static[slot] {
			return slot, true
		}
	}
}

func (p *pool) release(slot netip.Addr) {
	if !p.static[slot] {
		p.released = append(p.released, slot)
	}
}
