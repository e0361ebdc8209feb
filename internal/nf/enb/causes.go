package enb

import (
	"errors"

	"github.com/keyhop/keyhop/codec/s1ap"
	"github.com/keyhop/keyhop/codec/x2ap"
	"github.com/keyhop/keyhop/internal/iface/s1"
	"github.com/keyhop/keyhop/internal/node/cause"
	"github.com/keyhop/keyhop/internal/node/procedure"
)

// The causes that the eNB gives (TS 36.413 9.2.1.3).
var (
	causeUnspecified    = s1.RadioCause(s1ap.CauseRadioNetworkUnspecified)
	causeInactivity     = s1.RadioCause(s1ap.CauseRadioNetworkUserInactivity)
	causeUELost         = s1.RadioCause(s1ap.CauseRadioNetworkRadioConnectionWithUeLost)
	causeRadioProcedure = s1.RadioCause(s1ap.CauseRadioNetworkFailureInRadioInterfaceProcedure)
	causeNoResources    = s1.RadioCause(s1ap.CauseRadioNetworkRadioResourcesNotAvailable)
	causeENBReason      = s1.RadioCause(s1ap.CauseRadioNetworkReleaseDueToEutranGeneratedReason)
	causeAlgorithms     = s1.RadioCause(s1ap.CauseRadioNetworkEncryptionAndOrIntegrityProtectionAlgorithmsNotSupported)
	causeUnknownBearer  = s1.RadioCause(s1ap.CauseRadioNetworkUnknownERABID)
	causeRepeatedBearer = s1.RadioCause(s1ap.CauseRadioNetworkMultipleERABIDInstances)
	causeNoIntegrity    = s1.RadioCause(s1ap.CauseRadioNetworkUpIntegrityProtectionNotPossible)
	causeBadQoS         = s1.RadioCause(s1ap.CauseRadioNetworkInvalidQosCombination)
	causeUnknownENBID   = s1.RadioCause(s1ap.CauseRadioNetworkUnknownEnbUeS1apId)
	causeUnknownMMEID   = s1.RadioCause(s1ap.CauseRadioNetworkUnknownMmeUeS1apId)
	causeUnknownPair    = s1.RadioCause(s1ap.CauseRadioNetworkUnknownPairUeS1apId)
	causeHandover       = s1.RadioCause(s1ap.CauseRadioNetworkHandoverDesirableForRadioReason)
	causeHandedOver     = s1.RadioCause(s1ap.CauseRadioNetworkSuccessfulHandover)
	causeCancelled      = s1.RadioCause(s1ap.CauseRadioNetworkHandoverCancelled)
	causeNoCell         = s1.RadioCause(s1ap.CauseRadioNetworkCellNotAvailable)
	causeTargetFull     = s1.RadioCause(s1ap.CauseRadioNetworkNoRadioResourcesAvailableInTargetCell)
	causeX2Handover     = s1.RadioCause(s1ap.CauseRadioNetworkX2HandoverTriggered)
	causeS1Handover     = s1.RadioCause(s1ap.CauseRadioNetworkS1IntraSystemHandoverTriggered)
	causeToUTRAN        = s1.RadioCause(s1ap.CauseRadioNetworkS1InterSystemHandoverTriggered)
	causeUnprepared     = s1.RadioCause(s1ap.CauseRadioNetworkTS1relocprepExpiry)
	causeX2Overall      = s1.RadioCause(s1ap.CauseRadioNetworkTx2relocoverallExpiry)
	causeS1Overall      = s1.RadioCause(s1ap.CauseRadioNetworkTS1relocoverallExpiry)
	causeTransport      = s1ap.Cause{Transport: new(s1ap.CauseTransportTransportResourceUnavailable)}
	causeSemantic       = s1ap.Cause{Protocol: new(s1ap.CauseProtocolSemanticError)}
	causeWrongState     = s1ap.Cause{Protocol: new(s1ap.CauseProtocolMessageNotCompatibleWithReceiverState)}
	causeOverload       = s1ap.Cause{Misc: new(s1ap.CauseMiscControlProcessingOverload)}
	causeOperator       = s1ap.Cause{Misc: new(s1ap.CauseMiscOmIntervention)}
)

// x2Causes has the causes that X2AP has a word of its own for (TS 36.423 9.2.6).
var x2Causes = map[s1ap.Cause]x2ap.CauseRadioNetwork{
	causeHandover:       x2ap.CauseRadioNetworkHandoverDesirableForRadioReasons,
	causeNoCell:         x2ap.CauseRadioNetworkCellNotAvailable,
	causeTargetFull:     x2ap.CauseRadioNetworkNoRadioResourcesAvailableInTargetCell,
	causeNoResources:    x2ap.CauseRadioNetworkNoRadioResourcesAvailableInTargetCell,
	causeAlgorithms:     x2ap.CauseRadioNetworkEncryptionAndOrIntegrityProtectionAlgorithmsNotSupported,
	causeRepeatedBearer: x2ap.CauseRadioNetworkMultipleERABIDInstances,
	causeUnprepared:     x2ap.CauseRadioNetworkTrelocprepExpiry,
	causeX2Overall:      x2ap.CauseRadioNetworkTx2relocoverallExpiry,
}

func x2Cause(c s1ap.Cause) x2ap.Cause {
	if cause, ok := x2Causes[c]; ok {
		return x2ap.Cause{RadioNetwork: &cause}
	}
	return x2ap.Cause{RadioNetwork: new(x2ap.CauseRadioNetworkUnspecified)}
}

func x2CauseText(c x2ap.Cause) string {
	switch {
	case c.RadioNetwork != nil:
		return c.RadioNetwork.String()
	case c.Transport != nil:
		return c.Transport.String()
	case c.Protocol != nil:
		return c.Protocol.String()
	case c.Misc != nil:
		return c.Misc.String()
	}
	return "unknown"
}

// refusal is an error with the cause to give the peer.
type refusal struct {
	cause  s1ap.Cause
	reason string
}

func (r *refusal) Error() string { return r.reason }

// ProtocolCause implements cause.Carrier.
func (r *refusal) ProtocolCause() cause.Cause { return s1.CauseNumber(r.cause) }

// x2Refusal returns an error that keeps the number of a neighbour's cause (TS 36.423 9.2.6).
func x2Refusal(c x2ap.Cause) error {
	number := cause.Cause{Group: "unknown"}
	switch {
	case c.RadioNetwork != nil:
		number = cause.Cause{Group: "radioNetwork", Number: int(*c.RadioNetwork)}
	case c.Transport != nil:
		number = cause.Cause{Group: "transport", Number: int(*c.Transport)}
	case c.Protocol != nil:
		number = cause.Cause{Group: "protocol", Number: int(*c.Protocol)}
	case c.Misc != nil:
		number = cause.Cause{Group: "misc", Number: int(*c.Misc)}
	}
	number.Group = "x2ap." + number.Group
	return cause.Error(x2CauseText(c), number)
}

func refuse(cause s1ap.Cause) error { return &refusal{cause, s1.CauseText(cause)} }

func fail(cause s1ap.Cause) procedure.Outcome { return procedure.Fail(refuse(cause)) }

// causeOf returns the cause to give for a failed job. Only a full queue ends one without a cause.
func causeOf(err error) s1ap.Cause {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.cause
	}
	return causeOverload
}
