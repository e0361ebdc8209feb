// Package ippacket builds and reads the few IPv4 and IPv6 packets that the UE
// and the gateway handle themselves. Parsers return views of their input.
package ippacket

import (
	"encoding/binary"
	"net/netip"
)

// Protocol numbers.
const (
	ICMP   = 1
	TCP    = 6
	UDP    = 17
	ICMPv6 = 58
	SCTP   = 132
)

const (
	v4HeaderSize = 20
	v6HeaderSize = 40
	defaultHops  = 64
)

var be = binary.BigEndian

// Packet is an IP packet. IPv6 extension headers are left in the payload.
type Packet struct {
	Src, Dst netip.Addr
	Protocol uint8
	Hops     uint8
	Fragment bool // of IPv4
	Payload  []byte
}

// Addresses returns a packet's source and destination.
func Addresses(b []byte) (src, dst netip.Addr, ok bool) {
	switch {
	case len(b) >= v4HeaderSize && b[0]>>4 == 4:
		return netip.AddrFrom4([4]byte(b[12:])), netip.AddrFrom4([4]byte(b[16:])), true
	case len(b) >= v6HeaderSize && b[0]>>4 == 6:
		return netip.AddrFrom16([16]byte(b[8:])), netip.AddrFrom16([16]byte(b[24:])), true
	}
	return src, dst, false
}

// Parse reads the IP header and checks its lengths.
func Parse(b []byte) (p Packet, ok bool) {
	if p.Src, p.Dst, ok = Addresses(b); !ok {
		return Packet{}, false
	}
	start, end := v6HeaderSize, v6HeaderSize+int(be.Uint16(b[4:]))
	p.Protocol, p.Hops = b[6], b[7]
	if p.Src.Is4() {
		start, end = 4*int(b[0]&15), int(be.Uint16(b[2:]))
		p.Protocol, p.Hops, p.Fragment = b[9], b[8], be.Uint16(b[6:])&0x3fff != 0
	}
	if start < v4HeaderSize || start > end || end > len(b) {
		return Packet{}, false
	}
	p.Payload = b[start:end]
	return p, true
}

// append writes p with a transport header before its payload, and fills in the
// checksum at offset checksumAt of that header. The caller keeps it below 64 KiB.
func (p Packet) append(dst, header []byte, checksumAt int) []byte {
	size := len(header) + len(p.Payload)
	if start := len(dst); p.Src.Is4() {
		from, to := p.Src.As4(), p.Dst.As4()
		dst = be.AppendUint16(append(dst, 0x45, 0), uint16(v4HeaderSize+size))
		dst = append(dst, 0, 0, 0x40, 0, p.Hops, p.Protocol, 0, 0) // don't fragment
		dst = append(append(dst, from[:]...), to[:]...)
		be.PutUint16(dst[start+10:], fold(sum(dst[start:])))
	} else {
		from, to := p.Src.As16(), p.Dst.As16()
		dst = be.AppendUint16(append(dst, 0x60, 0, 0, 0), uint16(size))
		dst = append(append(append(dst, p.Protocol, p.Hops), from[:]...), to[:]...)
	}
	dst = append(append(dst, header...), p.Payload...)
	p.Payload = dst[len(dst)-size:]
	checksum := p.checksum()
	if checksum == 0 && p.Protocol == UDP {
		checksum = 0xffff // zero would mean none (RFC 768)
	}
	be.PutUint16(p.Payload[checksumAt:], checksum)
	return dst
}

// checksum is zero if the payload's own checksum is right.
func (p Packet) checksum() uint16 {
	total := sum(p.Payload)
	if p.Protocol != ICMP {
		from, to := p.Src.As16(), p.Dst.As16()
		skip := 16 - p.Src.BitLen()/8
		total += sum(from[skip:]) + sum(to[skip:]) + uint64(p.Protocol) + uint64(len(p.Payload))
	}
	return fold(total)
}

func sum(b []byte) (total uint64) {
	for ; len(b) >= 2; b = b[2:] {
		total += uint64(be.Uint16(b))
	}
	if len(b) == 1 {
		total += uint64(b[0]) << 8
	}
	return total
}

func fold(total uint64) uint16 {
	for total > 0xffff {
		total = total>>16 + total&0xffff
	}
	return ^uint16(total)
}
