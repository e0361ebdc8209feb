package s6adiam

import (
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a"
)

// Results (7.4, and RFC 6733 7.1).
var (
	userUnknown            = diameter.Result{Code: 5001, Vendor: vendor3GPP}
	roamingNotAllowed      = diameter.Result{Code: 5004, Vendor: vendor3GPP}
	unknownEPSSubscription = diameter.Result{Code: 5420, Vendor: vendor3GPP}
	ratNotAllowed          = diameter.Result{Code: 5421, Vendor: vendor3GPP}
	equipmentUnknown       = diameter.Result{Code: 5422, Vendor: vendor3GPP}
	dataUnavailable        = diameter.Result{Code: 4181, Vendor: vendor3GPP}
	realmNotServed         = diameter.Result{Code: 3003}
	authorizationRejected  = diameter.Result{Code: 5003}
)

// Error-Diagnostic (7.3.128).
const (
	noGPRSDataSubscribed = 1
	odbAllAPN            = 2
	odbHPLMNAPN          = 3
	odbVPLMNAPN          = 4
)

// errorOf maps a result to an error by table A.1. That allows a network failure for DIAMETER_UNABLE_TO_DELIVER,
// which is how an agent says that the HSS is down: on cause 15 a UE would avoid the area for hours.
func errorOf(result diameter.Result, answer diameter.Reader) error {
	diagnostic := answer.Number(errorDiagnostic)
	switch {
	case result == userUnknown:
		return s6a.ErrUnknownSubscriber
	case result == unknownEPSSubscription && diagnostic == noGPRSDataSubscribed:
		return s6a.ErrNoPacketSubscription
	case result == unknownEPSSubscription:
		return s6a.ErrNoEPSSubscription
	case result == ratNotAllowed:
		return s6a.ErrRATNotAllowed
	case result == roamingNotAllowed && diagnostic == odbAllAPN:
		return s6a.ErrBarred
	case result == roamingNotAllowed && (diagnostic == odbHPLMNAPN || diagnostic == odbVPLMNAPN):
		return s6a.ErrRoamingRestricted
	case result == roamingNotAllowed:
		return s6a.ErrRoamingNotAllowed
	case result == equipmentUnknown:
		return s6a.ErrUnknownEquipment
	case result == authorizationRejected, result == realmNotServed:
		return s6a.ErrNotAuthorised
	case result == dataUnavailable:
		return s6a.ErrNoVector
	default:
		return s6a.ErrUnavailable
	}
}
