package ippacket

import "net/netip"

// Neighbour discovery (RFC 4861).
const (
	typeSolicitation  = 133
	typeAdvertisement = 134
	advertisementSize = 16
	onLinkHops        = 255 // proves that no router forwarded the packet

	optionPrefix   = 3
	optionMTU      = 5
	optionDNS      = 25 // RFC 8106
	flagAutonomous = 0x40
	forever        = 0xffffffff
)

// AppendRouterSolicitation appends a request for an advertisement, from a link-local address.
func AppendRouterSolicitation(dst []byte, src netip.Addr) []byte {
	header := [icmpHeaderSize]byte{typeSolicitation}
	return Packet{Src: src, Dst: netip.IPv6LinkLocalAllRouters(), Protocol: ICMPv6, Hops: onLinkHops}.append(dst, header[:], 2)
}

// IsRouterSolicitation reports whether b is a valid one.
func IsRouterSolicitation(b []byte) bool {
	_, ok := parseDiscovery(b, typeSolicitation)
	return ok
}

// RouterAdvertisement gives a UE its prefix, as TS 29.061 11.2.1.3.2 has it: for
// address autoconfiguration, not on-link, and valid while the PDN connection lasts.
type RouterAdvertisement struct {
	Src, Dst netip.Addr
	Prefix   netip.Prefix
	MTU      uint32       // zero if not told
	DNS      []netip.Addr // Append leaves IPv4 servers out
}

// Append appends the whole IP packet.
func (a RouterAdvertisement) Append(dst []byte) []byte {
	header := [advertisementSize]byte{typeAdvertisement, 4: defaultHops, 6: 0xff, 7: 0xff} // the longest router lifetime
	prefix := a.Prefix.Masked().Addr().As16()
	options := []byte{optionPrefix, 4, byte(a.Prefix.Bits()), flagAutonomous}
	options = be.AppendUint32(be.AppendUint32(options, forever), forever)
	options = append(append(options, 0, 0, 0, 0), prefix[:]...)
	if a.MTU != 0 {
		options = be.AppendUint32(append(options, optionMTU, 1, 0, 0), a.MTU)
	}
	var servers []byte
	for _, server := range a.DNS {
		if server.Is6() {
			servers = append(servers, server.AsSlice()...)
		}
	}
	if len(servers) > 0 {
		options = append(be.AppendUint32(append(options, optionDNS, byte(1+len(servers)/8), 0, 0), forever), servers...)
	}
	return Packet{Src: a.Src, Dst: a.Dst, Protocol: ICMPv6, Hops: onLinkHops, Payload: options}.append(dst, header[:], 2)
}

// ParseRouterAdvertisement reads a valid one that has a prefix for autoconfiguration.
func ParseRouterAdvertisement(b []byte) (RouterAdvertisement, bool) {
	p, ok := parseDiscovery(b, typeAdvertisement)
	if !ok || len(p.Payload) < advertisementSize || !p.Src.IsLinkLocalUnicast() {
		return RouterAdvertisement{}, false
	}
	a := RouterAdvertisement{Src: p.Src, Dst: p.Dst}
	for rest := p.Payload[advertisementSize:]; len(rest) > 0; {
		if len(rest) < 8 || rest[1] == 0 || 8*int(rest[1]) > len(rest) {
			return RouterAdvertisement{}, false
		}
		option := rest[:8*int(rest[1])]
		rest = rest[len(option):]
		switch {
		case option[0] == optionPrefix && len(option) == 32 && option[3]&flagAutonomous != 0 && !a.Prefix.IsValid():
			a.Prefix = netip.PrefixFrom(netip.AddrFrom16([16]byte(option[16:])), int(option[2])).Masked()
		case option[0] == optionMTU:
			a.MTU = be.Uint32(option[4:])
		case option[0] == optionDNS:
			for servers := option[8:]; len(servers) >= 16; servers = servers[16:] {
				a.DNS = append(a.DNS, netip.AddrFrom16([16]byte(servers)))
			}
		}
	}
	return a, a.Prefix.IsValid()
}

func parseDiscovery(b []byte, kind uint8) (Packet, bool) {
	p, ok := parseICMP(b)
	return p, ok && p.Protocol == ICMPv6 && p.Payload[0] == kind && p.Hops == onLinkHops
}

// WithInterfaceID returns the address that has prefix's first 64 bits and then id.
func WithInterfaceID(prefix netip.Addr, id [8]byte) netip.Addr {
	octets := prefix.As16()
	copy(octets[8:], id[:])
	return netip.AddrFrom16(octets)
}
