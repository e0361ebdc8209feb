package s6a

import (
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/iface/pdnconn"
)

// AnyAPN is the wildcard, which allows every APN (TS 23.003 9.2).
const AnyAPN ident.APN = "*"

// Subscription is what a subscriber may use (7.3.2).
type Subscription struct {
	AMBR eps.AMBR    // over all its APNs
	APNs []APNConfig // the default first; may be shared, so never changed
	// MSISDN is empty if the HSS has given none.
	MSISDN ident.MSISDN

	Barring           Barring
	Access            AccessRestriction
	PacketOnly        bool // 7.3.21
	RoamingRestricted bool // 7.3.81
}

// Barring is Operator-Determined-Barring (7.3.30).
type Barring uint16

// The barrings that matter to these nodes.
const (
	PacketServicesBarred Barring = 1 << 0
	HomeAPNsBarred       Barring = 1 << 1 // while roaming
	VisitedAPNsBarred    Barring = 1 << 2 // while roaming
	OutgoingCallsBarred  Barring = 1 << 3
	// AllBarred stands for a subscriber whose status is barred, with no barring named.
	AllBarred = ^Barring(0)
)

// AccessRestriction is Access-Restriction-Data (7.3.31).
type AccessRestriction uint16

// The restrictions that matter to these nodes.
const (
	UTRANNotAllowed  AccessRestriction = 1 << 0
	EUTRANNotAllowed AccessRestriction = 1 << 4
	NRNotAllowed     AccessRestriction = 1 << 8 // as a secondary RAT in E-UTRAN
)

// Check returns the [*Denial] that keeps a kind of node in a network from serving the subscriber, or nil.
func (s Subscription) Check(kind NodeKind, imsi ident.IMSI, serving ident.PLMN) error {
	packet, roaming := kind != MSC, !strings.HasPrefix(string(imsi), serving.MCC()+serving.MNC())
	switch {
	case s.Barring == AllBarred, packet && s.Barring&PacketServicesBarred != 0:
		return ErrBarred
	case kind == MME && s.Access&EUTRANNotAllowed != 0, kind != MME && s.Access&UTRANNotAllowed != 0:
		return ErrRATNotAllowed
	case s.RoamingRestricted, packet && roaming && s.Barring&(HomeAPNsBarred|VisitedAPNsBarred) != 0:
		return ErrRoamingRestricted // a node has one gateway, and cannot tell whose network that is in
	case !packet && s.PacketOnly:
		return ErrNoCircuitSubscription
	}
	return nil
}

// APNConfig is a subscription to one APN (7.3.35).
type APNConfig struct {
	ID      uint32    // Context-Identifier
	APN     ident.APN // empty for the gateway's default, or AnyAPN
	PDNType eps.PDNType
	Static  pdnconn.Addresses
	QoS     pdnconn.QoS // of the default bearer
	AMBR    eps.AMBR
}

// Select answers a UE's request for a PDN; apn is empty if it named none. The
// result has the APN and the PDN type to ask the gateway for. The cause, if not
// zero, is for the UE: why the type was narrowed or, with false, why it is refused.
func (s Subscription) Select(apn ident.APN, requested eps.PDNType) (_ APNConfig, _ eps.ESMCause, ok bool) {
	c, ok := s.find(apn.NetworkID())
	if !ok {
		return APNConfig{}, eps.ESMUnknownAPN, false
	}
	var cause eps.ESMCause
	c.PDNType, cause = pdnconn.Narrow(requested, c.PDNType)
	return c, cause, c.PDNType != 0
}

func (s Subscription) find(apn ident.APN) (found APNConfig, ok bool) {
	for _, c := range s.APNs {
		switch {
		case c.APN == AnyAPN && !ok:
			found, ok = c, true
			found.APN = apn
		case apn == "" && !ok, c.APN.Equal(apn):
			return c, true
		}
	}
	return found, ok
}
