package eps

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/internal/ie"
)

// BearerStatus is the set of active EPS bearers (9.9.2.1): bit n for identity n.
type BearerStatus uint16

// Has reports whether a bearer is active.
func (s BearerStatus) Has(ebi ident.EBI) bool { return s&(1<<ebi) != 0 }

// With returns s and one more bearer.
func (s BearerStatus) With(ebi ident.EBI) BearerStatus { return s | 1<<ebi }

// HasIPv4 reports whether t is IPv4 or IPv4v6.
func (t PDNType) HasIPv4() bool { return t == PDNIPv4 || t == PDNIPv4v6 }

// HasIPv6 reports whether t is IPv6 or IPv4v6.
func (t PDNType) HasIPv6() bool { return t == PDNIPv6 || t == PDNIPv4v6 }

// PDNAddress is a UE's address in a PDN (9.9.4.9). Type says which fields count.
type PDNAddress struct {
	Type        PDNType
	IPv4        netip.Addr // 0.0.0.0 if DHCPv4 is to give it
	InterfaceID [8]byte    // the IPv6 prefix comes in a router advertisement
}

// LinkLocal returns the IPv6 link-local address that has a's interface identifier.
func (a PDNAddress) LinkLocal() netip.Addr {
	b := [16]byte{0xfe, 0x80}
	copy(b[8:], a.InterfaceID[:])
	return netip.AddrFrom16(b)
}

func appendPDNAddress(dst []byte, a PDNAddress) ([]byte, error) {
	dst = append(dst, byte(a.Type))
	if a.Type == PDNNonIP || a.Type == PDNEthernet {
		return append(dst, 0, 0, 0, 0), nil
	}
	if !a.Type.HasIPv4() && !a.Type.HasIPv6() {
		return dst, fmt.Errorf("PDN type %d is reserved", uint8(a.Type))
	}
	if a.Type.HasIPv6() {
		dst = append(dst, a.InterfaceID[:]...)
	}
	if !a.Type.HasIPv4() {
		return dst, nil
	}
	if !a.IPv4.Unmap().Is4() {
		return dst, fmt.Errorf("PDN type %v needs an IPv4 address, not %v", a.Type, a.IPv4)
	}
	v4 := a.IPv4.As4()
	return append(dst, v4[:]...), nil
}

var errShortAddress = errors.New("the address is shorter than its PDN type needs")

func decodePDNAddress(b []byte) (PDNAddress, error) {
	a := PDNAddress{Type: PDNType(b[0] & 7)}
	b = b[1:]
	if a.Type.HasIPv6() {
		if len(b) < 8 {
			return a, errShortAddress
		}
		a.InterfaceID, b = [8]byte(b), b[8:]
	}
	if a.Type.HasIPv4() {
		if len(b) < 4 {
			return a, errShortAddress
		}
		a.IPv4 = netip.AddrFrom4([4]byte(b))
	}
	return a, nil
}

func showPDNAddress(a PDNAddress) any {
	o := ie.Object{{Name: "type", Value: a.Type.String()}}
	if a.Type.HasIPv4() {
		o = append(o, ie.Field{Name: "ipv4", Value: a.IPv4})
	}
	if a.Type.HasIPv6() {
		o = append(o, ie.Field{Name: "interface_id", Value: hex.EncodeToString(a.InterfaceID[:])})
	}
	return o
}
