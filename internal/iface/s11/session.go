package s11

import (
	"net/netip"
	"strings"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
)

// CreateSessionRequest is 7.2.1.
type CreateSessionRequest struct {
	// Context is zero for a UE's first PDN connection; the gateway then drops
	// whatever it still holds for the IMSI.
	Context ContextID
	IMSI    ident.IMSI
	IMEISV  ident.IMEISV // may be empty
	MSISDN  MSISDN       // may be empty
	RAT     RAT
	TAI     ident.TAI // in E-UTRAN; its PLMN is the serving network
	ECGI    ident.ECGI
	RAI     ident.RAI // in UTRAN, likewise
	SAI     ident.SAI

	APN     ident.APN // empty for the gateway's default
	PDNType eps.PDNType
	Static  Addresses // from the subscription
	AMBR    eps.AMBR
	PCO     nas.PCO // as the UE sent it

	EBI ident.EBI // of the default bearer
	QoS QoS
}

// MSISDN is a subscriber's number in international format, as up to 15 digits (TS 23.003 3.3).
type MSISDN string

// CreateSessionResponse is 7.2.2.
type CreateSessionResponse struct {
	Context   ContextID
	APN       ident.APN // never empty
	Addresses Addresses
	// Narrowed is zero, or why the UE got one IP version after asking for both.
	Narrowed eps.ESMCause
	AMBR     eps.AMBR
	PCO      nas.PCO // for the UE: DNS servers and MTU, if it asked

	QoS    QoS
	Uplink gtpu.Endpoint // the gateway's end of the default bearer
	Anchor Anchor
}

// Anchor is what S3 and S10 must tell the next control node of a PDN connection's gateways.
type Anchor struct {
	SGW                 netip.Addr // of GTP-C; the TEID is the ContextID
	PGWControl, PGWUser gtpu.Endpoint
}

// RAT is a radio access technology.
type RAT uint8

// The technologies.
const (
	EUTRAN RAT = iota
	UTRAN
)

func (r RAT) String() string { return [...]string{"eutran", "utran"}[r] }

// MarshalText writes what String returns.
func (r RAT) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// TakeOverRequest is a Modify Bearer Request with the sender's F-TEID (7.2.7).
type TakeOverRequest struct {
	UE      // as the old node gave it
	RAT     RAT
	Serving ident.PLMN
	PDNs    []PDNBearers
}

// PDNBearers is the bearers of one PDN connection, the default first. A zero
// endpoint, as for a UE that moved while idle, leaves a bearer without a tunnel.
type PDNBearers []BearerEndpoint

// DeleteSessionRequest is 7.2.9.1.
type DeleteSessionRequest struct {
	Context ContextID
	EBI     ident.EBI // of the default bearer
}

// Addresses is a UE's addresses in one PDN. Either may be the zero address.
type Addresses struct {
	IPv4 netip.Addr `json:"ipv4,omitzero"`
	// IPv6 is the UE's /64 prefix followed by its interface identifier (8.14).
	IPv6 netip.Addr `json:"ipv6,omitzero"`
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

// NetworkID returns an APN without the operator identifier, mncNNN.mccNNN.gprs,
// which a UE may add (TS 23.003 9.1.2).
func NetworkID(apn ident.APN) ident.APN {
	if at := len(apn) - len(".mnc001.mcc001.gprs"); at > 0 && apn[at] == '.' && strings.EqualFold(string(apn[len(apn)-5:]), ".gprs") {
		return apn[:at]
	}
	return apn
}

// QoS is a bearer's quality of service (8.15).
type QoS struct {
	eps.QoS
	ARP ARP `json:"arp"`
}

// ARP is an allocation and retention priority (TS 23.401 4.7.3).
type ARP struct {
	Priority    uint8 `json:"priority"` // 1 is the highest, 15 the lowest
	MayPreempt  bool  `json:"may_preempt"`
	Preemptable bool  `json:"preemptable"`
}
