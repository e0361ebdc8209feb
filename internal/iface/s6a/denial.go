package s6a

import (
	"errors"

	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/umts"
)

// Denial is a reason why a subscriber is not served, with what each kind of node tells the UE.
type Denial struct {
	text string
	EMM  eps.EMMCause
	GMM  umts.GMMCause
	MM   umts.MMCause
}

func (d *Denial) Error() string { return d.text }

// The denials, with the EMM causes of annex A. Where that leaves a choice, the cause is 15,
// on which a UE looks for other cells and keeps its USIM.
var (
	ErrUnknownSubscriber = &Denial{"unknown subscriber",
		eps.EMMEPSAndNonEPSServicesNotAllowed, umts.GMMGPRSAndNonGPRSNotAllowed, umts.MMIMSIUnknownInHLR}
	ErrNoEPSSubscription    = noSuitableCells("no EPS subscription")
	ErrNoPacketSubscription = &Denial{"neither an EPS nor a GPRS subscription",
		eps.EMMEPSServicesNotAllowed, umts.GMMGPRSNotAllowed, umts.MMNoSuitableCells}
	ErrNoCircuitSubscription = &Denial{"the subscription is for packet services only",
		eps.EMMIMSIUnknownInHSS, umts.GMMIMSIUnknownInHLR, umts.MMIMSIUnknownInHLR}
	ErrRATNotAllowed     = noSuitableCells("the subscription does not allow this radio technology")
	ErrRoamingNotAllowed = &Denial{"roaming is not allowed",
		eps.EMMPLMNNotAllowed, umts.GMMPLMNNotAllowed, umts.MMPLMNNotAllowed}
	ErrRoamingRestricted = &Denial{"the subscription is restricted in this network",
		eps.EMMEPSServicesNotAllowedInPLMN, umts.GMMGPRSNotAllowedInPLMN, umts.MMNoSuitableCells}
	ErrBarred           = noSuitableCells("the operator has barred the subscription")
	ErrNotAuthorised    = noSuitableCells("the home network does not serve the subscriber here")
	ErrUnknownEquipment = &Denial{"unknown equipment",
		eps.EMMIllegalME, umts.GMMIllegalME, umts.MMIllegalME}
)

func noSuitableCells(text string) *Denial {
	return &Denial{text, eps.EMMNoSuitableCells, umts.GMMNoSuitableCells, umts.MMNoSuitableCells}
}

// Failures that are no verdict on the subscriber. The UE is told of a network failure.
var (
	// ErrNoVector is DIAMETER_AUTHENTICATION_DATA_UNAVAILABLE: AUTS was forged, or no SQN is left.
	ErrNoVector = errors.New("no authentication vector")
	// ErrUnavailable means that the HSS or its store is down or overloaded; a later try may work.
	ErrUnavailable = errors.New("HSS unavailable")
)

// Denied reports whether err is a verdict on the subscriber.
func Denied(err error) bool {
	_, denied := errors.AsType[*Denial](err)
	return denied
}

// Causes returns what to tell a UE whose request failed with err.
func Causes(err error) Denial {
	if denial, denied := errors.AsType[*Denial](err); denied {
		return *denial
	}
	return Denial{EMM: eps.EMMNetworkFailure, GMM: umts.GMMNetworkFailure, MM: umts.MMNetworkFailure}
}
