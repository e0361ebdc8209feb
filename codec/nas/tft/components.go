package tft

import (
	"encoding/binary"
	"net/netip"
)

// Packet filter component types (TS 24.008 table 10.5.162).
const (
	remoteIPv4       = 0x10
	localIPv4        = 0x11
	remoteIPv6       = 0x20
	remoteIPv6Prefix = 0x21
	localIPv6Prefix  = 0x23
	protocol         = 0x30
	localPort        = 0x40
	localPortRange   = 0x41
	remotePort       = 0x50
	remotePortRange  = 0x51
	spi              = 0x60
	tos              = 0x70
	flowLabel        = 0x80
	destinationMAC   = 0x81
	sourceMAC        = 0x82
	cTagVID          = 0x83
	sTagVID          = 0x84
	cTagPCPDEI       = 0x85
	sTagPCPDEI       = 0x86
	etherType        = 0x87
)

var componentSize = [256]uint8{
	remoteIPv4: 8, localIPv4: 8, remoteIPv6: 32, remoteIPv6Prefix: 17, localIPv6Prefix: 17,
	protocol: 1, localPort: 2, localPortRange: 4, remotePort: 2, remotePortRange: 4, spi: 4, tos: 2, flowLabel: 3,
	destinationMAC: 6, sourceMAC: 6, cTagVID: 2, sTagVID: 2, cTagPCPDEI: 1, sTagPCPDEI: 1, etherType: 2,
}

// decode reads the filter at the start of b and returns what follows it.
func (f *Filter) decode(b []byte) (rest []byte, err error) {
	if len(b) < 3 || len(b) < 3+int(b[2]) {
		return nil, fault(filterSyntax, "filter %d runs past the end", b[0]&maxID)
	}
	*f = Filter{ID: b[0] & maxID, Direction: Direction(Direction(b[0] >> 4).swap()), Precedence: b[1]}
	contents, rest := b[3:3+int(b[2])], b[3+int(b[2]):]
	if len(contents) == 0 {
		return nil, fault(filterSyntax, "filter %d has no components", f.ID)
	}
	for len(contents) > 0 {
		kind, end := contents[0], 1+int(componentSize[contents[0]])
		switch {
		case end == 1:
			return nil, fault(filterSyntax, "filter %d has the reserved component type 0x%02x", f.ID, kind)
		case end > len(contents):
			return nil, fault(filterSyntax, "component 0x%02x runs past the end of filter %d", kind, f.ID)
		case (kind == remoteIPv6Prefix || kind == localIPv6Prefix) && contents[end-1] > 128:
			return nil, fault(filterSyntax, "filter %d has a prefix of %d bits", f.ID, contents[end-1])
		case !f.setComponent(kind, contents[1:end]):
			return nil, fault(filterSyntax, "component 0x%02x of filter %d repeats an earlier one", kind, f.ID)
		}
		contents = contents[end:]
	}
	return rest, nil
}

// setComponent reports false if f has such a component already.
func (f *Filter) setComponent(kind byte, v []byte) bool {
	var n uint32
	for _, octet := range v {
		n = n<<8 | uint32(octet)
	}
	ports := func() *PortRange { return &PortRange{binary.BigEndian.Uint16(v), uint16(n)} }
	switch kind {
	case remoteIPv4, remoteIPv6, remoteIPv6Prefix:
		return setOnce(&f.Remote, decodeNetwork(v))
	case localIPv4, localIPv6Prefix:
		return setOnce(&f.Local, decodeNetwork(v))
	case protocol:
		return setOnce(&f.Protocol, new(uint8(n)))
	case localPort, localPortRange:
		return setOnce(&f.LocalPorts, ports())
	case remotePort, remotePortRange:
		return setOnce(&f.RemotePorts, ports())
	case spi:
		return setOnce(&f.SPI, new(n))
	case tos:
		return setOnce(&f.TOS, &TOS{v[0], v[1]})
	case flowLabel:
		return setOnce(&f.FlowLabel, new(n&maxFlowLabel))
	case destinationMAC:
		return setOnce(&f.DestinationMAC, new([6]byte(v)))
	case sourceMAC:
		return setOnce(&f.SourceMAC, new([6]byte(v)))
	case cTagVID:
		return setOnce(&f.CTagVID, new(uint16(n)&maxVID))
	case sTagVID:
		return setOnce(&f.STagVID, new(uint16(n)&maxVID))
	case cTagPCPDEI:
		return setOnce(&f.CTagPCPDEI, new(uint8(n)&maxPCPDEI))
	case sTagPCPDEI:
		return setOnce(&f.STagPCPDEI, new(uint8(n)&maxPCPDEI))
	}
	return setOnce(&f.EtherType, new(uint16(n)))
}

func setOnce[T comparable](field *T, v T) bool {
	var zero T
	first := *field == zero
	*field = v
	return first
}

func decodeNetwork(v []byte) (n Network) {
	if len(v) == int(componentSize[localIPv6Prefix]) {
		return NetworkOf(netip.PrefixFrom(netip.AddrFrom16([16]byte(v)), int(v[16])))
	}
	n.Addr, _ = netip.AddrFromSlice(v[:len(v)/2])
	n.Mask, _ = netip.AddrFromSlice(v[len(v)/2:])
	return n
}

// appendComponents appends the components of a filter, which the caller has validated.
func (f *Filter) appendComponents(b []byte) []byte {
	// The prefix form was specified together with local addresses, so older UEs do not know it.
	_, isPrefix := f.Remote.Prefix()
	switch {
	case f.Remote.Addr.Is4():
		b = appendMasked(b, remoteIPv4, f.Remote)
	case f.Remote.Addr.Is6() && isPrefix && f.Local.Addr.IsValid():
		b = appendPrefix(b, remoteIPv6Prefix, f.Remote)
	case f.Remote.Addr.Is6():
		b = appendMasked(b, remoteIPv6, f.Remote)
	}
	if f.Local.Addr.Is4() {
		b = appendMasked(b, localIPv4, f.Local)
	} else if f.Local.Addr.Is6() {
		b = appendPrefix(b, localIPv6Prefix, f.Local)
	}
	b = appendNumber(b, protocol, f.Protocol)
	b = appendPorts(b, localPort, localPortRange, f.LocalPorts)
	b = appendPorts(b, remotePort, remotePortRange, f.RemotePorts)
	b = appendNumber(b, spi, f.SPI)
	if f.TOS != nil {
		b = append(b, tos, f.TOS.Value, f.TOS.Mask)
	}
	b = appendNumber(b, flowLabel, f.FlowLabel)
	b = appendMAC(b, destinationMAC, f.DestinationMAC)
	b = appendMAC(b, sourceMAC, f.SourceMAC)
	b = appendNumber(b, cTagVID, f.CTagVID)
	b = appendNumber(b, sTagVID, f.STagVID)
	b = appendNumber(b, cTagPCPDEI, f.CTagPCPDEI)
	b = appendNumber(b, sTagPCPDEI, f.STagPCPDEI)
	return appendNumber(b, etherType, f.EtherType)
}

func appendMasked(b []byte, kind byte, n Network) []byte {
	return append(append(append(b, kind), n.Addr.AsSlice()...), n.Mask.AsSlice()...)
}

func appendPrefix(b []byte, kind byte, n Network) []byte {
	p, _ := n.Prefix()
	return append(append(append(b, kind), n.Addr.AsSlice()...), byte(p.Bits()))
}

func appendNumber[N number](b []byte, kind byte, v *N) []byte {
	if v == nil {
		return b
	}
	return append(append(b, kind), binary.BigEndian.AppendUint32(nil, uint32(*v))[4-componentSize[kind]:]...)
}

func appendPorts(b []byte, single, ranged byte, r *PortRange) []byte {
	switch {
	case r == nil:
		return b
	case r.Low == r.High:
		return appendNumber(b, single, &r.Low)
	}
	return appendNumber(b, ranged, new(uint32(r.Low)<<16|uint32(r.High)))
}

func appendMAC(b []byte, kind byte, mac *[6]byte) []byte {
	if mac == nil {
		return b
	}
	return append(append(b, kind), mac[:]...)
}
