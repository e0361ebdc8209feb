package umts

// CCCause is the value in a Cause (10.5.4.11).
//
//codec:enum cause
type CCCause uint8

const (
	CCUnassignedNumber             CCCause = 1   // unassigned number
	CCNoRoute                      CCCause = 3   // no route to destination
	CCChannelUnacceptable          CCCause = 6   // channel unacceptable
	CCOperatorDeterminedBarring    CCCause = 8   // operator determined barring
	CCCompletedElsewhere           CCCause = 13  // call completed elsewhere
	CCNormalClearing               CCCause = 16  // normal call clearing
	CCUserBusy                     CCCause = 17  // user busy
	CCNoUserResponding             CCCause = 18  // no user responding
	CCNoAnswer                     CCCause = 19  // user alerting, no answer
	CCCallRejected                 CCCause = 21  // call rejected
	CCNumberChanged                CCCause = 22  // number changed
	CCRejectedByFeature            CCCause = 24  // call rejected due to feature at the destination
	CCPreemption                   CCCause = 25  // pre-emption
	CCNonSelectedUserClearing      CCCause = 26  // non selected user clearing
	CCDestinationOutOfOrder        CCCause = 27  // destination out of order
	CCInvalidNumberFormat          CCCause = 28  // invalid number format
	CCFacilityRejected             CCCause = 29  // facility rejected
	CCResponseToStatusEnquiry      CCCause = 30  // response to STATUS ENQUIRY
	CCNormalUnspecified            CCCause = 31  // normal, unspecified
	CCNoChannelAvailable           CCCause = 34  // no circuit/channel available
	CCNetworkOutOfOrder            CCCause = 38  // network out of order
	CCTemporaryFailure             CCCause = 41  // temporary failure
	CCCongestion                   CCCause = 42  // switching equipment congestion
	CCAccessInformationDiscarded   CCCause = 43  // access information discarded
	CCRequestedChannelNotAvailable CCCause = 44  // requested circuit/channel not available
	CCResourcesUnavailable         CCCause = 47  // resources unavailable, unspecified
	CCQoSUnavailable               CCCause = 49  // quality of service unavailable
	CCFacilityNotSubscribed        CCCause = 50  // requested facility not subscribed
	CCIncomingCallsBarredInCUG     CCCause = 55  // incoming calls barred within the CUG
	CCBearerNotAuthorized          CCCause = 57  // bearer capability not authorized
	CCBearerNotAvailable           CCCause = 58  // bearer capability not presently available
	CCServiceNotAvailable          CCCause = 63  // service or option not available, unspecified
	CCBearerNotImplemented         CCCause = 65  // bearer service not implemented
	CCACMLimitReached              CCCause = 68  // ACM equal to or greater than ACMmax
	CCFacilityNotImplemented       CCCause = 69  // requested facility not implemented
	CCOnlyRestrictedDigital        CCCause = 70  // only restricted digital information bearer capability is available
	CCServiceNotImplemented        CCCause = 79  // service or option not implemented, unspecified
	CCInvalidTransactionID         CCCause = 81  // invalid transaction identifier value
	CCNotMemberOfCUG               CCCause = 87  // user not member of CUG
	CCIncompatibleDestination      CCCause = 88  // incompatible destination
	CCInvalidTransitNetwork        CCCause = 91  // invalid transit network selection
	CCSemanticallyIncorrectMessage CCCause = 95  // semantically incorrect message
	CCInvalidMandatoryInformation  CCCause = 96  // invalid mandatory information
	CCMessageTypeNonExistent       CCCause = 97  // message type non-existent or not implemented
	CCMessageTypeNotCompatible     CCCause = 98  // message type not compatible with the protocol state
	CCIENonExistent                CCCause = 99  // information element non-existent or not implemented
	CCConditionalIEError           CCCause = 100 // conditional IE error
	CCMessageNotCompatible         CCCause = 101 // message not compatible with the protocol state
	CCTimerExpiry                  CCCause = 102 // recovery on timer expiry
	CCProtocolError                CCCause = 111 // protocol error, unspecified
	CCInterworking                 CCCause = 127 // interworking, unspecified
)
