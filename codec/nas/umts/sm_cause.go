package umts

// SMCause is an SM cause (10.5.6.6).
//
//codec:enum cause
type SMCause uint8

const (
	SMOperatorDeterminedBarring    SMCause = 8   // operator determined barring
	SMMBMSBearerInsufficient       SMCause = 24  // MBMS bearer capabilities insufficient for the service
	SMLLCOrSNDCPFailure            SMCause = 25  // LLC or SNDCP failure
	SMInsufficientResources        SMCause = 26  // insufficient resources
	SMUnknownAPN                   SMCause = 27  // missing or unknown APN
	SMUnknownPDPType               SMCause = 28  // unknown PDP address or PDP type
	SMUserAuthenticationFailed     SMCause = 29  // user authentication failed
	SMRejectedByGateway            SMCause = 30  // activation rejected by GGSN, Serving GW or PDN GW
	SMActivationRejected           SMCause = 31  // activation rejected, unspecified
	SMServiceOptionNotSupported    SMCause = 32  // service option not supported
	SMServiceOptionNotSubscribed   SMCause = 33  // requested service option not subscribed
	SMServiceOptionOutOfOrder      SMCause = 34  // service option temporarily out of order
	SMNSAPIAlreadyUsed             SMCause = 35  // NSAPI already used
	SMRegularDeactivation          SMCause = 36  // regular deactivation
	SMQoSNotAccepted               SMCause = 37  // QoS not accepted
	SMNetworkFailure               SMCause = 38  // network failure
	SMReactivationRequested        SMCause = 39  // reactivation requested
	SMFeatureNotSupported          SMCause = 40  // feature not supported
	SMSemanticErrorInTFT           SMCause = 41  // semantic error in the TFT operation
	SMSyntacticalErrorInTFT        SMCause = 42  // syntactical error in the TFT operation
	SMUnknownPDPContext            SMCause = 43  // unknown PDP context
	SMSemanticErrorInFilter        SMCause = 44  // semantic errors in packet filters
	SMSyntacticalErrorInFilter     SMCause = 45  // syntactical errors in packet filters
	SMContextWithoutTFTActive      SMCause = 46  // PDP context without TFT already activated
	SMMulticastMembershipTimeout   SMCause = 47  // multicast group membership time-out
	SMBCMViolation                 SMCause = 48  // request rejected, BCM violation
	SMOnlyIPv4Allowed              SMCause = 50  // PDP type IPv4 only allowed
	SMOnlyIPv6Allowed              SMCause = 51  // PDP type IPv6 only allowed
	SMOnlySingleAddressAllowed     SMCause = 52  // single address bearers only allowed
	SMCollisionWithNetworkRequest  SMCause = 56  // collision with network initiated request
	SMOnlyIPv4v6Allowed            SMCause = 57  // PDP type IPv4v6 only allowed
	SMOnlyNonIPAllowed             SMCause = 58  // PDP type non IP only allowed
	SMBearerHandlingNotSupported   SMCause = 60  // bearer handling not supported
	SMTooManyPDPContexts           SMCause = 65  // maximum number of PDP contexts reached
	SMAPNNotSupported              SMCause = 66  // requested APN not supported in current RAT and PLMN combination
	SMInvalidTransactionID         SMCause = 81  // invalid transaction identifier value
	SMSemanticallyIncorrectMessage SMCause = 95  // semantically incorrect message
	SMInvalidMandatoryInformation  SMCause = 96  // invalid mandatory information
	SMMessageTypeNonExistent       SMCause = 97  // message type non-existent or not implemented
	SMMessageTypeNotCompatible     SMCause = 98  // message type not compatible with the protocol state
	SMIENonExistent                SMCause = 99  // information element non-existent or not implemented
	SMConditionalIEError           SMCause = 100 // conditional IE error
	SMMessageNotCompatible         SMCause = 101 // message not compatible with the protocol state
	SMProtocolError                SMCause = 111 // protocol error, unspecified
	SMAPNRestrictionIncompatible   SMCause = 112 // APN restriction value incompatible with active PDP context
	SMMultipleAccessesNotAllowed   SMCause = 113 // multiple accesses to a PDN connection not allowed
)
