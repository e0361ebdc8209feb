// Package pdnconn holds the parameters of a PDN connection that S6a, S10 and S11
// all carry: its addresses and the QoS of its bearers.
package pdnconn

import (
	"net/netip"

	"github.com/keyhop/keyhop/codec/nas/eps"
)

// Addresses is a UE's addresses in one PDN. Either may be the zero address.
type Addresses struct {
	IPv4 netip.Addr `json:"ipv4,omitzero"`
	// IPv6 is the UE's /64 prefix followed by its interface identifier (TS 29.274 8.14).
	IPv6 netip.Addr `json:"ipv6,omitzero"`
}

// Text returns one of those addresses as events and the subscriber store have it: "" for the zero address.
func Text(a netip.Addr) string {
	if !a.IsValid() {
		return ""
	}
	return a.String()
}

// NAS returns a as the UE is told it.
func (a Addresses) NAS() eps.PDNAddress {
	p := eps.PDNAddress{IPv4: a.IPv4}
	if a.IPv4.IsValid() {
		p.Type |= eps.PDNIPv4
	}
	if a.IPv6.IsValid() {
		octets := a.IPv6.As16()
		p.Type, p.InterfaceID = p.Type|eps.PDNIPv6, [8]byte(octets[8:])
	}
	return p
}

// Narrow returns the IP versions that are both requested and allowed, with the
// cause for the UE if that is not all it asked for (TS 24.301 6.2.2). A zero
// type means that the request is refused.
func Narrow(requested, allowed eps.PDNType) (eps.PDNType, eps.ESMCause) {
	switch {
	case !requested.HasIPv4() && !requested.HasIPv6():
		return 0, eps.ESMUnknownPDNType
	case requested&allowed == requested:
		return requested, 0
	case allowed == eps.PDNIPv4:
		return requested & allowed, eps.ESMIPv4OnlyAllowed
	default:
		return requested & allowed, eps.ESMIPv6OnlyAllowed
	}
}

// QoS is a bearer's quality of service (TS 23.401 4.7.3).
type QoS struct {
	eps.QoS
	ARP ARP `json:"arp"`
}

// ARP is an allocation and retention priority (TS 23.203 6.1.7.3).
type ARP struct {
	Priority    uint8 `json:"priority"` // 1 is the highest, 15 the lowest
	MayPreempt  bool  `json:"may_preempt"`
	Preemptable bool  `json:"preemptable"`
}
