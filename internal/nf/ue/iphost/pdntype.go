package iphost

import (
	"fmt"
	"slices"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
)

// PDNType is an IP version, or both, numbered as in TS 24.301 9.9.4.10.
type PDNType uint8

// The types.
const (
	IPv4 PDNType = 1 << iota
	IPv6
	IPv4v6 = IPv4 | IPv6
)

var pdnTypeNames = [...]string{IPv4: "ipv4", IPv6: "ipv6", IPv4v6: "ipv4v6"}

// PCORequest asks for the DNS servers and the MTU of a connection of this type.
func (t PDNType) PCORequest() nas.PCO { return nas.NewPCORequest(t&IPv4 != 0, t&IPv6 != 0) }

// MarshalText writes the type's name.
func (t PDNType) MarshalText() ([]byte, error) {
	if int(t) >= len(pdnTypeNames) {
		return nil, fmt.Errorf("PDN type %d does not carry IP", t)
	}
	return []byte(pdnTypeNames[t]), nil
}

// UnmarshalText reads ipv4, ipv6 or ipv4v6, in either letter case.
func (t *PDNType) UnmarshalText(text []byte) error {
	i := slices.Index(pdnTypeNames[:], strings.ToLower(strings.TrimSpace(string(text))))
	if i < 0 {
		return fmt.Errorf("PDN type %.20q must be ipv4, ipv6 or ipv4v6", text)
	}
	*t = PDNType(i)
	return nil
}

// SameAPN compares names without the operator identifier that a network may append (TS 23.003 9.1.2).
func SameAPN(given, asked ident.APN) bool {
	name, _, _ := strings.Cut(strings.ToLower(string(given)), ".mnc")
	return given.Equal(asked) || asked.Equal(ident.APN(name))
}
