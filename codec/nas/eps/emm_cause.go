package eps

// EMMCause says why an EMM request failed (9.9.3.9).
//
//codec:enum cause
type EMMCause uint8

const (
	EMMIMSIUnknownInHSS                 EMMCause = 2   // IMSI unknown in HSS
	EMMIllegalUE                        EMMCause = 3   // illegal UE
	EMMIMEINotAccepted                  EMMCause = 5   // IMEI not accepted
	EMMIllegalME                        EMMCause = 6   // illegal ME
	EMMEPSServicesNotAllowed            EMMCause = 7   // EPS services not allowed
	EMMEPSAndNonEPSServicesNotAllowed   EMMCause = 8   // EPS services and non-EPS services not allowed
	EMMUEIdentityCannotBeDerived        EMMCause = 9   // UE identity cannot be derived by the network
	EMMImplicitlyDetached               EMMCause = 10  // implicitly detached
	EMMPLMNNotAllowed                   EMMCause = 11  // PLMN not allowed
	EMMTrackingAreaNotAllowed           EMMCause = 12  // tracking area not allowed
	EMMRoamingNotAllowed                EMMCause = 13  // roaming not allowed in this tracking area
	EMMEPSServicesNotAllowedInPLMN      EMMCause = 14  // EPS services not allowed in this PLMN
	EMMNoSuitableCells                  EMMCause = 15  // no suitable cells in tracking area
	EMMMSCNotReachable                  EMMCause = 16  // MSC temporarily not reachable
	EMMNetworkFailure                   EMMCause = 17  // network failure
	EMMCSDomainNotAvailable             EMMCause = 18  // CS domain not available
	EMMESMFailure                       EMMCause = 19  // ESM failure
	EMMMACFailure                       EMMCause = 20  // MAC failure
	EMMSynchFailure                     EMMCause = 21  // synch failure
	EMMCongestion                       EMMCause = 22  // congestion
	EMMSecurityCapabilitiesMismatch     EMMCause = 23  // UE security capabilities mismatch
	EMMSecurityModeRejected             EMMCause = 24  // security mode rejected, unspecified
	EMMNotAuthorizedForCSG              EMMCause = 25  // not authorized for this CSG
	EMMNonEPSAuthenticationUnacceptable EMMCause = 26  // non-EPS authentication unacceptable
	EMMRedirectionTo5GCNRequired        EMMCause = 31  // redirection to 5GCN required
	EMMServiceOptionNotAuthorized       EMMCause = 35  // requested service option not authorized in this PLMN
	EMMIABNodeNotAuthorized             EMMCause = 36  // IAB-node operation not authorized
	EMMCSServiceNotAvailable            EMMCause = 39  // CS service temporarily not available
	EMMNoBearerContextActivated         EMMCause = 40  // no EPS bearer context activated
	EMMSevereNetworkFailure             EMMCause = 42  // severe network failure
	EMMPLMNNotAllowedAtLocation         EMMCause = 78  // PLMN not allowed to operate at the present UE location
	EMMSemanticallyIncorrectMessage     EMMCause = 95  // semantically incorrect message
	EMMInvalidMandatoryInformation      EMMCause = 96  // invalid mandatory information
	EMMMessageTypeNonExistent           EMMCause = 97  // message type non-existent or not implemented
	EMMMessageTypeNotCompatible         EMMCause = 98  // message type not compatible with the protocol state
	EMMIENonExistent                    EMMCause = 99  // information element non-existent or not implemented
	EMMConditionalIEError               EMMCause = 100 // conditional IE error
	EMMMessageNotCompatible             EMMCause = 101 // message not compatible with the protocol state
	EMMProtocolError                    EMMCause = 111 // protocol error, unspecified
)
