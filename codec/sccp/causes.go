package sccp

// ReleaseCause says why a connection ends (Q.713 3.11).
//
//codec:enum
type ReleaseCause uint8

const (
	ReleaseEndUserOriginated    ReleaseCause = 0  // end user originated
	ReleaseEndUserCongestion    ReleaseCause = 1  // end user congestion
	ReleaseEndUserFailure       ReleaseCause = 2  // end user failure
	ReleaseUserOriginated       ReleaseCause = 3  // SCCP user originated
	ReleaseRemoteProcedureError ReleaseCause = 4  // remote procedure error
	ReleaseInconsistentData     ReleaseCause = 5  // inconsistent connection data
	ReleaseAccessFailure        ReleaseCause = 6  // access failure
	ReleaseAccessCongestion     ReleaseCause = 7  // access congestion
	ReleaseSubsystemFailure     ReleaseCause = 8  // subsystem failure
	ReleaseSubsystemCongestion  ReleaseCause = 9  // subsystem congestion
	ReleaseMTPFailure           ReleaseCause = 10 // MTP failure
	ReleaseNetworkCongestion    ReleaseCause = 11 // network congestion
	ReleaseResetTimerExpired    ReleaseCause = 12 // expiration of reset timer
	ReleaseInactivity           ReleaseCause = 13 // expiration of receive inactivity timer
	ReleaseUnqualified          ReleaseCause = 15 // unqualified
	ReleaseSCCPFailure          ReleaseCause = 16 // SCCP failure
)

// ReturnCause says why unitdata came back (Q.713 3.12).
//
//codec:enum
type ReturnCause uint8

const (
	ReturnNoTranslationForNature   ReturnCause = 0  // no translation for an address of such nature
	ReturnNoTranslationForAddress  ReturnCause = 1  // no translation for this specific address
	ReturnSubsystemCongestion      ReturnCause = 2  // subsystem congestion
	ReturnSubsystemFailure         ReturnCause = 3  // subsystem failure
	ReturnUnequippedUser           ReturnCause = 4  // unequipped user
	ReturnMTPFailure               ReturnCause = 5  // MTP failure
	ReturnNetworkCongestion        ReturnCause = 6  // network congestion
	ReturnUnqualified              ReturnCause = 7  // unqualified
	ReturnTransportError           ReturnCause = 8  // error in message transport
	ReturnLocalError               ReturnCause = 9  // error in local processing
	ReturnCannotReassemble         ReturnCause = 10 // destination cannot perform reassembly
	ReturnSCCPFailure              ReturnCause = 11 // SCCP failure
	ReturnHopCounterViolation      ReturnCause = 12 // hop counter violation
	ReturnSegmentationNotSupported ReturnCause = 13 // segmentation not supported
	ReturnSegmentationFailure      ReturnCause = 14 // segmentation failure
)

// ErrorCause says what was wrong with a message on a connection (Q.713 3.14).
//
//codec:enum
type ErrorCause uint8

const (
	ErrorUnassignedReference   ErrorCause = 0 // unassigned destination local reference
	ErrorInconsistentReference ErrorCause = 1 // inconsistent source local reference
	ErrorPointCodeMismatch     ErrorCause = 2 // point code mismatch
	ErrorClassMismatch         ErrorCause = 3 // service class mismatch
	ErrorUnqualified           ErrorCause = 4 // unqualified
)

// RefusalCause says why a connection is refused (Q.713 3.15).
//
//codec:enum
type RefusalCause uint8

const (
	RefusalEndUserOriginated      RefusalCause = 0  // end user originated
	RefusalEndUserCongestion      RefusalCause = 1  // end user congestion
	RefusalEndUserFailure         RefusalCause = 2  // end user failure
	RefusalUserOriginated         RefusalCause = 3  // SCCP user originated
	RefusalAddressUnknown         RefusalCause = 4  // destination address unknown
	RefusalInaccessible           RefusalCause = 5  // destination inaccessible
	RefusalQoSUnavailable         RefusalCause = 6  // QoS not available, non-transient
	RefusalQoSUnavailableNow      RefusalCause = 7  // QoS not available, transient
	RefusalAccessFailure          RefusalCause = 8  // access failure
	RefusalAccessCongestion       RefusalCause = 9  // access congestion
	RefusalSubsystemFailure       RefusalCause = 10 // subsystem failure
	RefusalSubsystemCongestion    RefusalCause = 11 // subsystem congestion
	RefusalTimerExpired           RefusalCause = 12 // expiration of the connection establishment timer
	RefusalIncompatibleUserData   RefusalCause = 13 // incompatible user data
	RefusalUnqualified            RefusalCause = 15 // unqualified
	RefusalHopCounterViolation    RefusalCause = 16 // hop counter violation
	RefusalSCCPFailure            RefusalCause = 17 // SCCP failure
	RefusalNoTranslationForNature RefusalCause = 18 // no translation for an address of such nature
	RefusalUnequippedUser         RefusalCause = 19 // unequipped user
)
