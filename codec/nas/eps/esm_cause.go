package eps

// ESMCause says why an ESM request failed or a bearer ended (9.9.4.4).
//
//codec:enum cause
type ESMCause uint8

const (
	ESMOperatorDeterminedBarring        ESMCause = 8   // operator determined barring
	ESMInsufficientResources            ESMCause = 26  // insufficient resources
	ESMUnknownAPN                       ESMCause = 27  // missing or unknown APN
	ESMUnknownPDNType                   ESMCause = 28  // unknown PDN type
	ESMUserAuthenticationFailed         ESMCause = 29  // user authentication or authorization failed
	ESMRejectedByGateway                ESMCause = 30  // request rejected by Serving GW or PDN GW
	ESMRequestRejected                  ESMCause = 31  // request rejected, unspecified
	ESMServiceOptionNotSupported        ESMCause = 32  // service option not supported
	ESMServiceOptionNotSubscribed       ESMCause = 33  // requested service option not subscribed
	ESMServiceOptionOutOfOrder          ESMCause = 34  // service option temporarily out of order
	ESMPTIAlreadyInUse                  ESMCause = 35  // PTI already in use
	ESMRegularDeactivation              ESMCause = 36  // regular deactivation
	ESMQoSNotAccepted                   ESMCause = 37  // EPS QoS not accepted
	ESMNetworkFailure                   ESMCause = 38  // network failure
	ESMReactivationRequested            ESMCause = 39  // reactivation requested
	ESMSemanticErrorInTFT               ESMCause = 41  // semantic error in the TFT operation
	ESMSyntacticalErrorInTFT            ESMCause = 42  // syntactical error in the TFT operation
	ESMInvalidEBI                       ESMCause = 43  // invalid EPS bearer identity
	ESMSemanticErrorInFilter            ESMCause = 44  // semantic errors in packet filter(s)
	ESMSyntacticalErrorInFilter         ESMCause = 45  // syntactical errors in packet filter(s)
	ESMPTIMismatch                      ESMCause = 47  // PTI mismatch
	ESMLastPDNDisconnectionNotAllowed   ESMCause = 49  // last PDN disconnection not allowed
	ESMIPv4OnlyAllowed                  ESMCause = 50  // PDN type IPv4 only allowed
	ESMIPv6OnlyAllowed                  ESMCause = 51  // PDN type IPv6 only allowed
	ESMSingleAddressBearersOnly         ESMCause = 52  // single address bearers only allowed
	ESMInformationNotReceived           ESMCause = 53  // ESM information not received
	ESMPDNConnectionDoesNotExist        ESMCause = 54  // PDN connection does not exist
	ESMMultiplePDNConnectionsNotAllowed ESMCause = 55  // multiple PDN connections for a given APN not allowed
	ESMCollisionWithNetworkRequest      ESMCause = 56  // collision with network initiated request
	ESMIPv4v6OnlyAllowed                ESMCause = 57  // PDN type IPv4v6 only allowed
	ESMNonIPOnlyAllowed                 ESMCause = 58  // PDN type non IP only allowed
	ESMUnsupportedQCI                   ESMCause = 59  // unsupported QCI value
	ESMBearerHandlingNotSupported       ESMCause = 60  // bearer handling not supported
	ESMEthernetOnlyAllowed              ESMCause = 61  // PDN type Ethernet only allowed
	ESMMaximumBearersReached            ESMCause = 65  // maximum number of EPS bearers reached
	ESMAPNNotSupportedInRAT             ESMCause = 66  // requested APN not supported in current RAT and PLMN combination
	ESMInvalidPTI                       ESMCause = 81  // invalid PTI value
	ESMSemanticallyIncorrectMessage     ESMCause = 95  // semantically incorrect message
	ESMInvalidMandatoryInformation      ESMCause = 96  // invalid mandatory information
	ESMMessageTypeNonExistent           ESMCause = 97  // message type non-existent or not implemented
	ESMMessageTypeNotCompatible         ESMCause = 98  // message type not compatible with the protocol state
	ESMIENonExistent                    ESMCause = 99  // information element non-existent or not implemented
	ESMConditionalIEError               ESMCause = 100 // conditional IE error
	ESMMessageNotCompatible             ESMCause = 101 // message not compatible with the protocol state
	ESMProtocolError                    ESMCause = 111 // protocol error, unspecified
	ESMAPNRestrictionIncompatible       ESMCause = 112 // APN restriction value incompatible with active EPS bearer context
	ESMMultipleAccessesNotAllowed       ESMCause = 113 // multiple accesses to a PDN connection not allowed
)
