// Package provision is what an HSS and a USIM both hold of a subscriber, and how people
// write that down: in settings, in flags and in CSV files.
package provision

import (
	"net/netip"
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/security"
	"github.com/keyhop/keyhop/security/aka"
)

// Subscriber is one stored subscription. It is comparable, and its JSON has no keys.
type Subscriber struct {
	IMSI ident.IMSI `json:"imsi"`
	// MSISDN is empty, or one that no other subscriber has.
	MSISDN ident.MSISDN `json:"msisdn,omitempty"`
	Credentials
	AMF aka.AMF `json:"amf"`
	// SQN is the last one issued.
	SQN aka.SQN `json:"sqn"`

	APNs    APNs    `json:"apn,omitempty"`
	PDNType PDNType `json:"pdn_type"`
	Static
	QCI     uint8    `json:"qci"`
	AMBR    eps.AMBR `json:"ambr"`
	Barring Barring  `json:"barring,omitempty"`
}

// Credentials is what the subscriber's USIM holds.
type Credentials struct {
	Algorithm Algorithm       `json:"algorithm"`
	K         security.K      `json:"-"`
	OPc       security.OPc    `json:"-"` // for Milenage
	TOPc      security.TOPc   `json:"-"` // for TUAK
	TUAK      aka.TUAKOptions `json:"-"`
}

// Functions returns f1 to f5* under c.
func (c Credentials) Functions() (aka.Algorithm, error) {
	switch c.Algorithm {
	case TUAK:
		return aka.NewTUAK(c.K, c.TOPc, c.TUAK)
	case XOR:
		return newXOR(c.K)
	default:
		return aka.NewMilenage(c.K, c.OPc)
	}
}

// Algorithm names a set of authentication functions.
type Algorithm string

// The algorithms.
const (
	Milenage Algorithm = "milenage"
	TUAK     Algorithm = "tuak"
	XOR      Algorithm = "xor" // of test USIMs; it protects nothing
)

// PDNType is the IP versions that a subscriber may use.
type PDNType string

// The PDN types.
const (
	IPv4   PDNType = "ipv4"
	IPv6   PDNType = "ipv6"
	IPv4v6 PDNType = "ipv4v6"
)

// NAS returns t as signalling has it.
func (t PDNType) NAS() eps.PDNType {
	switch t {
	case IPv4:
		return eps.PDNIPv4
	case IPv6:
		return eps.PDNIPv6
	default:
		return eps.PDNIPv4v6
	}
}

// APNs is the access points that a subscriber may use, joined by spaces: the
// default first, and "*" for any other. Empty allows all that the gateway has.
type APNs string

// List returns the names.
func (a APNs) List() (names []ident.APN) {
	for name := range strings.FieldsSeq(string(a)) {
		names = append(names, ident.APN(name))
	}
	return names
}

// Static is a subscriber's fixed addresses on its default APN. Either may be zero.
type Static struct {
	IPv4 netip.Addr `json:"ipv4,omitzero"`
	IPv6 netip.Addr `json:"ipv6,omitzero"` // the subscriber has its whole /64
}

// Slots returns what no other subscriber may have, with zero for what is unset.
func (s Static) Slots() [2]netip.Addr {
	prefix, _ := s.IPv6.Prefix(64)
	return [2]netip.Addr{s.IPv4, prefix.Addr()}
}
