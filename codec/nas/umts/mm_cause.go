package umts

// MMCause is a reject cause (10.5.3.6).
//
//codec:enum cause
type MMCause uint8

const (
	MMIMSIUnknownInHLR              MMCause = 2   // IMSI unknown in HLR
	MMIllegalMS                     MMCause = 3   // illegal MS
	MMIMSIUnknownInVLR              MMCause = 4   // IMSI unknown in VLR
	MMIMEINotAccepted               MMCause = 5   // IMEI not accepted
	MMIllegalME                     MMCause = 6   // illegal ME
	MMPLMNNotAllowed                MMCause = 11  // PLMN not allowed
	MMLocationAreaNotAllowed        MMCause = 12  // location area not allowed
	MMRoamingNotAllowed             MMCause = 13  // roaming not allowed in this location area
	MMNoSuitableCells               MMCause = 15  // no suitable cells in location area
	MMNetworkFailure                MMCause = 17  // network failure
	MMMACFailure                    MMCause = 20  // MAC failure
	MMSynchFailure                  MMCause = 21  // synch failure
	MMCongestion                    MMCause = 22  // congestion
	MMGSMAuthenticationUnacceptable MMCause = 23  // GSM authentication unacceptable
	MMNotAuthorizedForCSG           MMCause = 25  // not authorized for this CSG
	MMServiceOptionNotSupported     MMCause = 32  // service option not supported
	MMServiceOptionNotSubscribed    MMCause = 33  // requested service option not subscribed
	MMServiceOptionOutOfOrder       MMCause = 34  // service option temporarily out of order
	MMCallCannotBeIdentified        MMCause = 38  // call cannot be identified
	MMRetryInNewCell                MMCause = 48  // retry upon entry into a new cell
	MMSemanticallyIncorrectMessage  MMCause = 95  // semantically incorrect message
	MMInvalidMandatoryInformation   MMCause = 96  // invalid mandatory information
	MMMessageTypeNonExistent        MMCause = 97  // message type non-existent or not implemented
	MMMessageTypeNotCompatible      MMCause = 98  // message type not compatible with the protocol state
	MMIENonExistent                 MMCause = 99  // information element non-existent or not implemented
	MMConditionalIEError            MMCause = 100 // conditional IE error
	MMMessageNotCompatible          MMCause = 101 // message not compatible with the protocol state
	MMProtocolError                 MMCause = 111 // protocol error, unspecified
)
