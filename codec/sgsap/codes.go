package sgsap

// Type is a message type (9.2).
//
//codec:enum
type Type uint8

const (
	PagingRequest            Type = 0x01 // SGsAP-PAGING-REQUEST
	PagingReject             Type = 0x02 // SGsAP-PAGING-REJECT
	ServiceRequest           Type = 0x06 // SGsAP-SERVICE-REQUEST
	DownlinkUnitdata         Type = 0x07 // SGsAP-DOWNLINK-UNITDATA
	UplinkUnitdata           Type = 0x08 // SGsAP-UPLINK-UNITDATA
	LocationUpdateRequest    Type = 0x09 // SGsAP-LOCATION-UPDATE-REQUEST
	LocationUpdateAccept     Type = 0x0a // SGsAP-LOCATION-UPDATE-ACCEPT
	LocationUpdateReject     Type = 0x0b // SGsAP-LOCATION-UPDATE-REJECT
	TMSIReallocationComplete Type = 0x0c // SGsAP-TMSI-REALLOCATION-COMPLETE
	AlertRequest             Type = 0x0d // SGsAP-ALERT-REQUEST
	AlertAck                 Type = 0x0e // SGsAP-ALERT-ACK
	AlertReject              Type = 0x0f // SGsAP-ALERT-REJECT
	UEActivityIndication     Type = 0x10 // SGsAP-UE-ACTIVITY-INDICATION
	EPSDetachIndication      Type = 0x11 // SGsAP-EPS-DETACH-INDICATION
	EPSDetachAck             Type = 0x12 // SGsAP-EPS-DETACH-ACK
	IMSIDetachIndication     Type = 0x13 // SGsAP-IMSI-DETACH-INDICATION
	IMSIDetachAck            Type = 0x14 // SGsAP-IMSI-DETACH-ACK
	ResetIndication          Type = 0x15 // SGsAP-RESET-INDICATION
	ResetAck                 Type = 0x16 // SGsAP-RESET-ACK
	ServiceAbortRequest      Type = 0x17 // SGsAP-SERVICE-ABORT-REQUEST
	MOCSFBIndication         Type = 0x18 // SGsAP-MO-CSFB-INDICATION
	MMInformationRequest     Type = 0x1a // SGsAP-MM-INFORMATION-REQUEST
	ReleaseRequest           Type = 0x1b // SGsAP-RELEASE-REQUEST
	Status                   Type = 0x1d // SGsAP-STATUS
	UEUnreachable            Type = 0x1f // SGsAP-UE-UNREACHABLE
)

// Cause is an SGs cause (9.4.18). Zero stands for none.
//
//codec:enum cause
type Cause uint8

const (
	CauseDetachedForEPS              Cause = 1  // IMSI detached for EPS services
	CauseDetachedForEPSAndNonEPS     Cause = 2  // IMSI detached for EPS and non-EPS services
	CauseIMSIUnknown                 Cause = 3  // IMSI unknown
	CauseDetachedForNonEPS           Cause = 4  // IMSI detached for non-EPS services
	CauseImplicitlyDetachedForNonEPS Cause = 5  // IMSI implicitly detached for non-EPS services
	CauseUEUnreachable               Cause = 6  // UE unreachable
	CauseNotCompatibleWithState      Cause = 7  // message not compatible with the protocol state
	CauseMissingMandatoryIE          Cause = 8  // missing mandatory information element
	CauseInvalidMandatoryInformation Cause = 9  // invalid mandatory information
	CauseConditionalIEError          Cause = 10 // conditional information element error
	CauseSemanticallyIncorrect       Cause = 11 // semantically incorrect message
	CauseMessageUnknown              Cause = 12 // message unknown
	CauseCallRejectedByUser          Cause = 13 // mobile terminating CS fallback call rejected by the user
	CauseUETemporarilyUnreachable    Cause = 14 // UE temporarily unreachable
)

// UpdateType is the EPS location update type (9.4.2).
//
//codec:enum
type UpdateType uint8

const (
	IMSIAttach   UpdateType = 1 // IMSI attach
	NormalUpdate UpdateType = 2 // normal location update
)

// EPSDetachType says why a UE has left EPS (9.4.7).
//
//codec:enum
type EPSDetachType uint8

const (
	EPSDetachByNetwork EPSDetachType = 1 // network initiated IMSI detach from EPS services
	EPSDetachByUE      EPSDetachType = 2 // UE initiated IMSI detach from EPS services
	EPSNotAllowed      EPSDetachType = 3 // EPS services not allowed
)

// IMSIDetachType says why a UE has left the CS domain (9.4.8).
//
//codec:enum
type IMSIDetachType uint8

const (
	IMSIDetachExplicit IMSIDetachType = 1 // explicit UE initiated IMSI detach from non-EPS services
	IMSIDetachCombined IMSIDetachType = 2 // combined UE initiated IMSI detach from EPS and non-EPS services
	IMSIDetachImplicit IMSIDetachType = 3 // implicit network initiated IMSI detach from EPS and non-EPS services
)

// Service is what a UE is paged for (9.4.17).
//
//codec:enum
type Service uint8

const (
	ServiceCall Service = 1 // CS call
	ServiceSMS  Service = 2 // SMS
)

// EMMMode is the mode that a UE was in when the VLR paged it (9.4.21c).
//
//codec:enum
type EMMMode uint8

const (
	EMMIdle      EMMMode = 0 // EMM-IDLE
	EMMConnected EMMMode = 1 // EMM-CONNECTED
)
