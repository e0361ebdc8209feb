package gtpv2

import (
	"cmp"
	"strconv"
)

// IEType is a row of table 8.1-1.
type IEType uint8

var ieTypeNames = [256]string{
	1: "IMSI", 2: "Cause", 3: "Recovery", 51: "STNSR", 71: "APN", 72: "AMBR", 73: "EBI", 74: "IPAddress", 75: "MEI",
	76: "MSISDN", 77: "Indication", 78: "PCO", 79: "PAA", 80: "BearerQoS", 81: "FlowQoS", 82: "RATType", 83: "ServingNetwork",
	84: "BearerTFT", 85: "TAD", 86: "ULI", 87: "FTEID", 88: "TMSI", 89: "GlobalCNID", 90: "S103ForwardingInfo",
	91: "S1UForwardingInfo", 92: "DelayValue", 93: "BearerContext", 94: "ChargingID", 95: "ChargingCharacteristics",
	96: "TraceInformation", 97: "BearerFlags", 99: "PDNType", 100: "PTI", 103: "MMContextGSM", 104: "MMContextUMTSCipher",
	105: "MMContextGSMQuintuplets", 106: "MMContextUMTS", 107: "MMContextEPS", 108: "MMContextMapped", 109: "PDNConnection",
	110: "PDUNumbers", 111: "PTMSI", 112: "PTMSISignature", 113: "HopCounter", 114: "UETimeZone", 115: "TraceReference",
	116: "CompleteRequest", 117: "GUTI", 118: "FContainer", 119: "FCause", 120: "PLMNID", 121: "Target", 123: "PacketFlowID",
	124: "RABContext", 125: "SourceRNCPDCPContext", 126: "PortNumber", 127: "APNRestriction", 128: "SelectionMode",
	129: "SourceIdentification", 131: "ChangeReportingAction", 132: "FQCSID", 133: "ChannelNeeded", 134: "EMLPPPriority",
	135: "NodeType", 136: "FQDN", 137: "TransactionID", 144: "RFSPIndex", 145: "UserCSGInformation", 146: "CSGReportingAction",
	147: "CSGID", 148: "CSGMembership", 149: "ServiceIndicator", 150: "DetachType", 151: "LocalDistinguishedName",
	152: "NodeFeatures", 154: "Throttling", 155: "ARP", 156: "EPCTimer", 157: "SignallingPriority", 158: "TMGI",
	170: "ULITimestamp", 172: "RANNASCause", 180: "Overload", 181: "Load", 182: "Metric", 183: "SequenceNumber",
	184: "APNAndRelativeCapacity", 186: "PagingAndServiceInformation", 187: "IntegerNumber", 191: "RemoteUE",
	192: "RemoteUserID", 193: "RemoteUEIPInformation", 195: "SCEFConnection", 197: "ExtendedPCO", 198: "ServingPLMNRateControl",
	199: "Counter", 201: "SecondaryRATUsage", 202: "UPFunctionSelection", 255: "Private",
}

func (v IEType) String() string { return cmp.Or(ieTypeNames[v], strconv.Itoa(int(v))) }

// MarshalText writes what String returns.
func (v IEType) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// CauseValue is a row of table 8.4-1.
//
//codec:enum number
type CauseValue uint8

const (
	LocalDetach                   CauseValue = 2
	CompleteDetach                CauseValue = 3
	RATChanged                    CauseValue = 4
	ISRDeactivation               CauseValue = 5
	ErrorIndicationReceived       CauseValue = 6
	IMSIDetachOnly                CauseValue = 7
	ReactivationRequested         CauseValue = 8
	RequestAccepted               CauseValue = 16
	RequestAcceptedPartially      CauseValue = 17
	NewPDNTypeByPreference        CauseValue = 18
	NewPDNTypeBySingleAddress     CauseValue = 19
	ContextNotFound               CauseValue = 64
	InvalidMessageFormat          CauseValue = 65
	VersionNotSupportedByNextPeer CauseValue = 66
	InvalidLength                 CauseValue = 67
	ServiceNotSupported           CauseValue = 68
	MandatoryIEIncorrect          CauseValue = 69
	MandatoryIEMissing            CauseValue = 70
	SystemFailure                 CauseValue = 72
	NoResourcesAvailable          CauseValue = 73
	SemanticErrorInTFT            CauseValue = 74
	SyntacticErrorInTFT           CauseValue = 75
	SemanticErrorInFilters        CauseValue = 76
	SyntacticErrorInFilters       CauseValue = 77
	MissingOrUnknownAPN           CauseValue = 78
	RelocationFailure             CauseValue = 81
	DeniedInRAT                   CauseValue = 82
	PDNTypeNotSupported           CauseValue = 83
	AllAddressesOccupied          CauseValue = 84
	UENotResponding               CauseValue = 87
	UERefuses                     CauseValue = 88
	ServiceDenied                 CauseValue = 89
	UnableToPageUE                CauseValue = 90
	NoMemoryAvailable             CauseValue = 91
	UserAuthenticationFailed      CauseValue = 92
	APNAccessDenied               CauseValue = 93
	RequestRejected               CauseValue = 94
	PTMSISignatureMismatch        CauseValue = 95
	IMSINotKnown                  CauseValue = 96
	RemotePeerNotResponding       CauseValue = 100
	CollisionWithNetworkRequest   CauseValue = 101
	ConditionalIEMissing          CauseValue = 103
	InvalidReplyFromRemotePeer    CauseValue = 107
	InvalidPeer                   CauseValue = 109
	RejectedDuringMobility        CauseValue = 110
	APNCongestion                 CauseValue = 113
	UEAlreadyReattached           CauseValue = 115
	EntityCongestion              CauseValue = 120
)

// MarshalText writes what String returns.
func (v CauseValue) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// Accepted reports whether v is one of the causes of success.
func (v CauseValue) Accepted() bool { return v >= RequestAccepted && v < ContextNotFound }

// Interface is whose end of what an F-TEID is (8.22).
//
//codec:enum number
type Interface uint8

const (
	S1UENB                Interface = 0
	S1USGW                Interface = 1
	S12RNC                Interface = 2
	S12SGW                Interface = 3
	S5USGW                Interface = 4
	S5UPGW                Interface = 5
	S5CSGW                Interface = 6
	S5CPGW                Interface = 7
	S11MME                Interface = 10
	S11S4SGW              Interface = 11
	S10MME                Interface = 12
	S3MME                 Interface = 13
	S3SGSN                Interface = 14
	S4USGSN               Interface = 15
	S4USGW                Interface = 16
	S4CSGSN               Interface = 17
	S16SGSN               Interface = 18
	ENBDownlinkForwarding Interface = 19
	ENBUplinkForwarding   Interface = 20
	RNCForwarding         Interface = 21
	SGSNForwarding        Interface = 22
	SGWDownlinkForwarding Interface = 23
	SGWUplinkForwarding   Interface = 28
)

// MarshalText writes what String returns.
func (v Interface) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// RATType is a radio access technology (8.17).
//
//codec:enum number
type RATType uint8

const (
	UTRAN         RATType = 1
	GERAN         RATType = 2
	WLAN          RATType = 3
	GAN           RATType = 4
	HSPAEvolution RATType = 5
	EUTRAN        RATType = 6
	NBIoT         RATType = 8
)

// MarshalText writes what String returns.
func (v RATType) MarshalText() ([]byte, error) { return []byte(v.String()), nil }
