package s11

import (
	"net/netip"

	"github.com/keyhop/keyhop/codec/gtpu"
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
)

// CreateSessionRequest asks for a PDN connection (7.2.1).
type CreateSessionRequest struct {
	// Context is zero for a UE's first PDN connection; the gateway then drops
	// whatever it still holds for the IMSI.
	Context ContextID
	IMSI    ident.IMSI
	IMEISV  ident.IMEISV // may be empty
	MSISDN  ident.MSISDN // may be empty
	RAT     RAT
	TAI     ident.TAI // in E-UTRAN; its PLMN is the serving network
	ECGI    ident.ECGI
	RAI     ident.RAI // in UTRAN, likewise
	SAI     ident.SAI
	DCNR    bool // The UE can use NR as a secondary RAT, and may.

	APN     ident.APN // empty for the gateway's default
	PDNType eps.PDNType
	Static  pdnconn.Addresses // from the subscription
	AMBR    eps.AMBR
	PCO     nas.PCO // as the UE sent it
	// ExtendedPCO says that the options came in the extended IE.
	ExtendedPCO bool

	EBI ident.EBI // of the default bearer
	QoS pdnconn.QoS
}

// CreateSessionResponse describes a new PDN connection (7.2.2).
type CreateSessionResponse struct {
	Context   ContextID
	APN       ident.APN // never empty
	Addresses pdnconn.Addresses
	// Narrowed is zero, or why the UE got one IP version after asking for both.
	Narrowed eps.ESMCause
	AMBR     eps.AMBR
	PCO      nas.PCO // for the UE: what it asked for
	// ExtendedPCO says that the options go in the extended IE.
	ExtendedPCO bool

	QoS    pdnconn.QoS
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

// DeleteSessionRequest closes a PDN connection (7.2.9.1).
type DeleteSessionRequest struct {
	Context ContextID
	EBI     ident.EBI // of the default bearer
}
