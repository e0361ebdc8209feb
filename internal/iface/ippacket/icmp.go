package ippacket

import "net/netip"

const icmpHeaderSize = 8

// Echo is an ICMP or ICMPv6 echo request or reply.
type Echo struct {
	Src, Dst netip.Addr
	Reply    bool
	ID, Seq  uint16
	Data     []byte
}

// Answer returns the reply to a request.
func (e Echo) Answer() Echo {
	e.Src, e.Dst, e.Reply = e.Dst, e.Src, true
	return e
}

// Append appends the whole IP packet.
func (e Echo) Append(dst []byte) []byte {
	protocol, request, reply := icmpNumbers(e.Src)
	header := [icmpHeaderSize]byte{request}
	if e.Reply {
		header[0] = reply
	}
	be.PutUint16(header[4:], e.ID)
	be.PutUint16(header[6:], e.Seq)
	return Packet{Src: e.Src, Dst: e.Dst, Protocol: protocol, Hops: defaultHops, Payload: e.Data}.append(dst, header[:], 2)
}

// ParseEcho reads an unfragmented echo request or reply whose checksum holds.
func ParseEcho(b []byte) (Echo, bool) {
	p, ok := parseICMP(b)
	_, request, reply := icmpNumbers(p.Src)
	if !ok || p.Payload[0] != request && p.Payload[0] != reply {
		return Echo{}, false
	}
	m := p.Payload
	return Echo{p.Src, p.Dst, m[0] == reply, be.Uint16(m[4:]), be.Uint16(m[6:]), m[icmpHeaderSize:]}, true
}

func icmpNumbers(a netip.Addr) (protocol, echoRequest, echoReply uint8) {
	if a.Is4() {
		return ICMP, 8, 0
	}
	return ICMPv6, 128, 129
}

func parseICMP(b []byte) (Packet, bool) {
	p, ok := Parse(b)
	protocol, _, _ := icmpNumbers(p.Src)
	return p, ok && p.Protocol == protocol && !p.Fragment && len(p.Payload) >= icmpHeaderSize && p.Payload[1] == 0 && p.checksum() == 0
}
