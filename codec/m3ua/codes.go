package m3ua

// Type is the message class in the upper octet and the message type in the lower (3.1.2).
//
//codec:enum
type Type uint16

const (
	ERR      Type = 0x0000
	NTFY     Type = 0x0001
	DATA     Type = 0x0101
	DUNA     Type = 0x0201
	DAVA     Type = 0x0202
	DAUD     Type = 0x0203
	SCON     Type = 0x0204
	DUPU     Type = 0x0205
	DRST     Type = 0x0206
	ASPUP    Type = 0x0301
	ASPDN    Type = 0x0302
	BEAT     Type = 0x0303
	ASPUPAck Type = 0x0304 // ASPUP ACK
	ASPDNAck Type = 0x0305 // ASPDN ACK
	BEATAck  Type = 0x0306 // BEAT ACK
	ASPAC    Type = 0x0401
	ASPIA    Type = 0x0402
	ASPACAck Type = 0x0403 // ASPAC ACK
	ASPIAAck Type = 0x0404 // ASPIA ACK
	RegReq   Type = 0x0901 // REG REQ
	RegRsp   Type = 0x0902 // REG RSP
	DeregReq Type = 0x0903 // DEREG REQ
	DeregRsp Type = 0x0904 // DEREG RSP
)

// ErrorCode is the reason in an ERR (3.8.1).
//
//codec:enum
type ErrorCode uint32

const (
	InvalidVersion           ErrorCode = 0x01 // invalid version
	UnsupportedClass         ErrorCode = 0x03 // unsupported message class
	UnsupportedType          ErrorCode = 0x04 // unsupported message type
	UnsupportedTrafficMode   ErrorCode = 0x05 // unsupported traffic mode type
	UnexpectedMessage        ErrorCode = 0x06 // unexpected message
	ProtocolError            ErrorCode = 0x07 // protocol error
	InvalidStream            ErrorCode = 0x09 // invalid stream identifier
	ManagementBlocking       ErrorCode = 0x0d // refused, management blocking
	ASPIdentifierRequired    ErrorCode = 0x0e // ASP identifier required
	InvalidASPIdentifier     ErrorCode = 0x0f // invalid ASP identifier
	InvalidParameterValue    ErrorCode = 0x11 // invalid parameter value
	ParameterFieldError      ErrorCode = 0x12 // parameter field error
	UnexpectedParameter      ErrorCode = 0x13 // unexpected parameter
	DestinationStatusUnknown ErrorCode = 0x14 // destination status unknown
	InvalidNetworkAppearance ErrorCode = 0x15 // invalid network appearance
	MissingParameter         ErrorCode = 0x16 // missing parameter
	InvalidRoutingContext    ErrorCode = 0x19 // invalid routing context
	NoConfiguredAS           ErrorCode = 0x1a // no configured AS for ASP
)

// Status is the status type and information of a NTFY (3.8.2).
//
//codec:enum
type Status uint32

const (
	ASInactive         Status = 0x00010002 // AS inactive
	ASActive           Status = 0x00010003 // AS active
	ASPending          Status = 0x00010004 // AS pending
	InsufficientASPs   Status = 0x00020001 // insufficient ASP resources active in AS
	AlternateASPActive Status = 0x00020002 // alternate ASP active
	ASPFailure         Status = 0x00020003 // ASP failure
)

// TrafficMode says how the ASPs of one AS share its traffic (3.7.1).
//
//codec:enum
type TrafficMode uint32

const (
	Override  TrafficMode = 1 // override
	Loadshare TrafficMode = 2 // loadshare
	Broadcast TrafficMode = 3 // broadcast
)

// RegistrationStatus is the result for one routing key (3.6.2).
//
//codec:enum
type RegistrationStatus uint32

const (
	RegistrationSucceeded                RegistrationStatus = 0  // successfully registered
	RegistrationUnknown                  RegistrationStatus = 1  // unknown error
	RegistrationInvalidDPC               RegistrationStatus = 2  // invalid DPC
	RegistrationInvalidNetworkAppearance RegistrationStatus = 3  // invalid network appearance
	RegistrationInvalidKey               RegistrationStatus = 4  // invalid routing key
	RegistrationDenied                   RegistrationStatus = 5  // permission denied
	RegistrationNotUnique                RegistrationStatus = 6  // cannot support unique routing
	RegistrationNotProvisioned           RegistrationStatus = 7  // routing key not currently provisioned
	RegistrationNoResources              RegistrationStatus = 8  // insufficient resources
	RegistrationUnsupportedField         RegistrationStatus = 9  // unsupported routing key parameter field
	RegistrationInvalidTrafficMode       RegistrationStatus = 10 // unsupported or invalid traffic handling mode
	RegistrationChangeRefused            RegistrationStatus = 11 // routing key change refused
	RegistrationAlreadyDone              RegistrationStatus = 12 // routing key already registered
)

// DeregistrationStatus is the result for one routing context (3.6.4).
//
//codec:enum
type DeregistrationStatus uint32

const (
	DeregistrationSucceeded      DeregistrationStatus = 0 // successfully deregistered
	DeregistrationUnknown        DeregistrationStatus = 1 // unknown error
	DeregistrationInvalidContext DeregistrationStatus = 2 // invalid routing context
	DeregistrationDenied         DeregistrationStatus = 3 // permission denied
	DeregistrationNotRegistered  DeregistrationStatus = 4 // not registered
	DeregistrationStillActive    DeregistrationStatus = 5 // ASP currently active for routing context
)
