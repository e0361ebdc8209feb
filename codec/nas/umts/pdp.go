package umts

import (
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/internal/ie"
)

// PDPContextStatus is a set of PDP contexts (10.5.7.1, 10.5.7.7): bit n for NSAPI n.
type PDPContextStatus uint16

// Has reports whether a context is in the set.
func (s PDPContextStatus) Has(n ident.NSAPI) bool { return s&(1<<n) != 0 }

// With returns s and one more context.
func (s PDPContextStatus) With(n ident.NSAPI) PDPContextStatus { return s | 1<<n }

// PDPType is the type organisation in the upper octet and the type number in the lower (10.5.6.4).
//
//codec:enum
type PDPType uint16

const (
	PDPPPP    PDPType = 0x0001 // PPP
	PDPNonIP  PDPType = 0x0002 // non IP
	PDPIPv4   PDPType = 0x0121 // IPv4
	PDPIPv6   PDPType = 0x0157 // IPv6
	PDPIPv4v6 PDPType = 0x018d // IPv4v6
	PDPEmpty  PDPType = 0x0f00 // empty
)

func (t PDPType) String() string {
	if name := t.name(); name != "" {
		return name
	}
	return fmt.Sprintf("unassigned (0x%04x)", uint16(t))
}

// HasIPv4 reports whether t is IPv4 or IPv4v6.
func (t PDPType) HasIPv4() bool { return t == PDPIPv4 || t == PDPIPv4v6 }

// HasIPv6 reports whether t is IPv6 or IPv4v6.
func (t PDPType) HasIPv6() bool { return t == PDPIPv6 || t == PDPIPv4v6 }

// PDPAddress is a UE's address in a packet data network (10.5.6.4). With only
// a Type, it asks the network for an address.
type PDPAddress struct {
	Type       PDPType
	IPv4, IPv6 netip.Addr
}

func decodePDPAddress(b []byte) (PDPAddress, error) {
	a := PDPAddress{Type: PDPType(binary.BigEndian.Uint16(b) & 0x0fff)}
	if b = b[2:]; len(b) == 0 {
		return a, nil
	}
	if a.Type.HasIPv4() && len(b) >= 4 {
		a.IPv4, b = netip.AddrFrom4([4]byte(b)), b[4:]
	}
	if a.Type.HasIPv6() && len(b) >= 16 {
		a.IPv6 = netip.AddrFrom16([16]byte(b))
	}
	return a, a.check()
}

// check requires exactly the addresses that the type calls for.
func (a PDPAddress) check() error {
	if a.IPv4.IsValid() != a.Type.HasIPv4() || a.IPv6.IsValid() != a.Type.HasIPv6() || a.IPv4.Is6() || a.IPv6.Is4() {
		return fmt.Errorf("the address does not fit PDP type %v", a.Type)
	}
	return nil
}

func appendPDPAddress(dst []byte, a PDPAddress) ([]byte, error) {
	dst = binary.BigEndian.AppendUint16(dst, uint16(a.Type))
	if a == (PDPAddress{Type: a.Type}) {
		return dst, nil
	}
	return append(append(dst, a.IPv4.AsSlice()...), a.IPv6.AsSlice()...), a.check()
}

func showPDPAddress(a PDPAddress) any {
	o := ie.Object{{Name: "type", Value: a.Type.String()}}
	if a.IPv4.IsValid() {
		o = append(o, ie.Field{Name: "ipv4", Value: a.IPv4})
	}
	if a.IPv6.IsValid() {
		o = append(o, ie.Field{Name: "ipv6", Value: a.IPv6})
	}
	return o
}
