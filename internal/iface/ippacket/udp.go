package ippacket

import "net/netip"

const udpHeaderSize = 8

// Datagram is a UDP packet. Both addresses are of one IP version.
type Datagram struct {
	Src, Dst netip.AddrPort
	Payload  []byte
}

// Append appends the whole IP packet.
func (d Datagram) Append(dst []byte) []byte {
	var header [udpHeaderSize]byte
	be.PutUint16(header[0:], d.Src.Port())
	be.PutUint16(header[2:], d.Dst.Port())
	be.PutUint16(header[4:], uint16(udpHeaderSize+len(d.Payload)))
	return Packet{Src: d.Src.Addr(), Dst: d.Dst.Addr(), Protocol: UDP, Hops: defaultHops, Payload: d.Payload}.append(dst, header[:], 6)
}

// ParseDatagram reads an unfragmented UDP packet whose checksum holds.
func ParseDatagram(b []byte) (Datagram, bool) {
	p, ok := Parse(b)
	udp := p.Payload
	if !ok || p.Protocol != UDP || p.Fragment || len(udp) < udpHeaderSize || int(be.Uint16(udp[4:])) != len(udp) {
		return Datagram{}, false
	}
	if unchecked := p.Src.Is4() && be.Uint16(udp[6:]) == 0; !unchecked && p.checksum() != 0 {
		return Datagram{}, false
	}
	return Datagram{netip.AddrPortFrom(p.Src, be.Uint16(udp)), netip.AddrPortFrom(p.Dst, be.Uint16(udp[2:])), udp[udpHeaderSize:]}, true
}
