package ippacket

// IPv6 extension headers (RFC 8200 4, RFC 4302), and IPv4's options (RFC 791).
const (
	hopByHop       = 0
	routing        = 43
	fragment       = 44
	authentication = 51
	destination    = 60

	optionEnd    = 0
	optionNone   = 1
	looseSource  = 131
	strictSource = 137
)

// Transport is what a packet is addressed to within its destination.
type Transport struct {
	Protocol uint8
	// Port is the destination port of TCP or UDP, except in a later fragment.
	Port uint16
	// LaterFragment is set for all fragments but the first. In IPv6, their
	// Protocol may be that of an extension header.
	LaterFragment bool
}

// ParseTransport finds the transport header behind any options and extension
// headers. It fails for a packet that hides where it goes: one with a source
// route, or a first fragment that ends before the ports (RFC 1858, RFC 7112).
func ParseTransport(b []byte) (t Transport, ok bool) {
	p, ok := Parse(b)
	if !ok {
		return t, false
	}
	t.Protocol = p.Protocol
	rest := p.Payload
	if p.Src.Is4() {
		t.LaterFragment = be.Uint16(b[6:])&0x1fff != 0
		ok = plainOptions(b[v4HeaderSize : 4*int(b[0]&15)])
	} else {
		rest, ok = t.skipExtensions(rest)
	}
	switch {
	case !ok || t.LaterFragment || t.Protocol != TCP && t.Protocol != UDP:
		return t, ok
	case len(rest) < 4:
		return t, false
	}
	t.Port = be.Uint16(rest[2:])
	return t, true
}

// plainOptions reports whether IPv4 options are whole, and have no source route.
func plainOptions(options []byte) bool {
	for len(options) > 0 && options[0] != optionEnd {
		switch kind := options[0]; {
		case kind == optionNone:
			options = options[1:]
		case kind == looseSource || kind == strictSource || len(options) < 2 || options[1] < 2 || int(options[1]) > len(options):
			return false
		default:
			options = options[options[1]:]
		}
	}
	return true
}

func (t *Transport) skipExtensions(b []byte) (rest []byte, ok bool) {
	const least = 8
	for !t.LaterFragment {
		switch t.Protocol {
		case hopByHop, routing, fragment, authentication, destination:
		default:
			return b, true
		}
		if len(b) < least {
			return nil, false
		}
		size := least + 8*int(b[1])
		switch t.Protocol {
		case fragment:
			size, t.LaterFragment = least, be.Uint16(b[2:])>>3 != 0
		case authentication:
			size = least + 4*int(b[1])
		}
		if size > len(b) || t.Protocol == routing && b[3] != 0 { // segments left
			return nil, false
		}
		t.Protocol, b = b[0], b[size:]
	}
	return b, true
}

// LimitHops lowers the hop limit of a packet that Parse accepts, if it is above most.
func LimitHops(b []byte, most uint8) {
	if b[0]>>4 == 6 {
		b[7] = min(b[7], most)
	} else if b[8] > most { // the checksum follows as in RFC 1624, so a wrong one stays wrong
		old := be.Uint16(b[8:])
		b[8] = most
		be.PutUint16(b[10:], fold(uint64(^be.Uint16(b[10:]))+uint64(^old)+uint64(be.Uint16(b[8:]))))
	}
}
