package umts

// GMMCause is a GMM cause (10.5.5.14).
//
//codec:enum cause
type GMMCause uint8

const (
	GMMIMSIUnknownInHLR              GMMCause = 2   // IMSI unknown in HLR
	GMMIllegalMS                     GMMCause = 3   // illegal MS
	GMMIMEINotAccepted               GMMCause = 5   // IMEI not accepted
	GMMIllegalME                     GMMCause = 6   // illegal ME
	GMMGPRSNotAllowed                GMMCause = 7   // GPRS services not allowed
	GMMGPRSAndNonGPRSNotAllowed      GMMCause = 8   // GPRS services and non-GPRS services not allowed
	GMMIdentityCannotBeDerived       GMMCause = 9   // MS identity cannot be derived by the network
	GMMImplicitlyDetached            GMMCause = 10  // implicitly detached
	GMMPLMNNotAllowed                GMMCause = 11  // PLMN not allowed
	GMMLocationAreaNotAllowed        GMMCause = 12  // location area not allowed
	GMMRoamingNotAllowed             GMMCause = 13  // roaming not allowed in this location area
	GMMGPRSNotAllowedInPLMN          GMMCause = 14  // GPRS services not allowed in this PLMN
	GMMNoSuitableCells               GMMCause = 15  // no suitable cells in location area
	GMMMSCNotReachable               GMMCause = 16  // MSC temporarily not reachable
	GMMNetworkFailure                GMMCause = 17  // network failure
	GMMMACFailure                    GMMCause = 20  // MAC failure
	GMMSynchFailure                  GMMCause = 21  // synch failure
	GMMCongestion                    GMMCause = 22  // congestion
	GMMGSMAuthenticationUnacceptable GMMCause = 23  // GSM authentication unacceptable
	GMMNotAuthorizedForCSG           GMMCause = 25  // not authorized for this CSG
	GMMSMSViaGPRS                    GMMCause = 28  // SMS provided via GPRS in this routing area
	GMMNoPDPContextActivated         GMMCause = 40  // no PDP context activated
	GMMRetryInNewCell                GMMCause = 48  // retry upon entry into a new cell
	GMMSemanticallyIncorrectMessage  GMMCause = 95  // semantically incorrect message
	GMMInvalidMandatoryInformation   GMMCause = 96  // invalid mandatory information
	GMMMessageTypeNonExistent        GMMCause = 97  // message type non-existent or not implemented
	GMMMessageTypeNotCompatible      GMMCause = 98  // message type not compatible with the protocol state
	GMMIENonExistent                 GMMCause = 99  // information element non-existent or not implemented
	GMMConditionalIEError            GMMCause = 100 // conditional IE error
	GMMMessageNotCompatible          GMMCause = 101 // message not compatible with the protocol state
	GMMProtocolError                 GMMCause = 111 // protocol error, unspecified
)
