package eps

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/internal/wire"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/internal/ie"
	"github.com/keyhop/keyhop/codec/nas/tft"
)

// The IE types that the message tables are made of. The opt forms are pointers.

// Values that the package does not look into.
var (
	opaque      = ie.Opaque[[]byte](0, 0)
	opaque2     = ie.Opaque[[]byte](2, 2)
	opaque3     = ie.Opaque[[]byte](3, 3)
	opaque7     = ie.Opaque[[]byte](7, 7)
	octet       = ie.Number[uint8](0xff)
	optOctet    = ie.Pointer(octet)
	nibble      = ie.Number[uint8](0x0f)
	optNibble   = ie.Pointer(nibble)
	octets2     = ie.Array[[2]byte]()
	octets4     = ie.Array[[4]byte]()
	optOctets4  = ie.Pointer(octets4)
	optOctets8  = ie.Pointer(ie.Array[[8]byte]())
	optOctets14 = ie.Pointer(ie.Array[[14]byte]())
	octets16    = ie.Array[[16]byte]()
	flag        = ie.Flag(1)
)

// Identities and areas.
var (
	identity          = ie.Type[Identity]{Min: 1, Decode: decodeIdentity, Append: appendIdentity}
	guti              = ie.Type[ident.GUTI]{Min: gutiSize, Decode: decodeGUTI, Append: appendGUTI}
	optGUTI           = ie.Pointer(guti)
	mobileIdentity    = ie.Binary[nas.MobileIdentity]()
	optMobileIdentity = ie.Pointer(mobileIdentity)
	identityType      = ie.Enum[nas.IdentityType](7)
	imeisv            = ie.IMEISV
	imeisvRequest     = ie.Flag(7)
	optTAI            = ie.Pointer(ie.Type[ident.TAI]{Min: 5, Max: 5, Decode: decodeTAI, Append: appendTAI})
	optLAI            = ie.Pointer(ie.LAI)
	taiList           = ie.OmitNil(ie.Type[TAIList]{Min: 6, Decode: decodeTAIList, Append: appendTAIList})
	plmnList          = ie.PLMNList
	optNetworkName    = ie.Pointer(ie.Binary[nas.NetworkName]())
)

// Security.
var (
	ksi = ie.Octet(
		func(b byte) KSI { return KSI{b & 7, b&8 != 0} },
		func(k KSI) byte { return k.Value | wire.Bit(k.Mapped, 8) })
	algorithms = ie.Octet(
		func(b byte) SecurityAlgorithms { return SecurityAlgorithms{b >> 4 & 7, b & 7} },
		func(a SecurityAlgorithms) byte { return a.Ciphering<<4 | a.Integrity })
	optKSI             = ie.Pointer(ksi)
	res                = ie.Opaque[[]byte](4, 16)
	ueCapability       = capability[UENetworkCapability]("eea", "eia", "uea", "uia")
	securityCapability = capability[UESecurityCapability]("eea", "eia", "uea", "uia", "gea")
	msCapability       = ie.Shown(ie.Bytes[nas.MSNetworkCapability](1, 0), showMSCapability)
)

// Mobility management.
var (
	updateType = ie.Octet(
		func(b byte) UpdateType { return UpdateType{UpdateKind(b & 7), b&8 != 0} },
		func(t UpdateType) byte { return byte(t.Kind) | wire.Bit(t.Active, 8) })
	detachType = ie.Octet(
		func(b byte) DetachType { return DetachType{DetachKind(b & 7), b&8 != 0} },
		func(t DetachType) byte { return byte(t.Kind) | wire.Bit(t.SwitchOff, 8) })
	networkDetachType = ie.Enum[NetworkDetachType](7)
	attachType        = ie.Enum[AttachType](7)
	attachResult      = ie.Enum[AttachResult](7)
	updateResult      = ie.Enum[UpdateResult](7)
	serviceType       = ie.Enum[ServiceType](15)
	emmCause          = ie.Enum[EMMCause](0xff)
	optEMMCause       = ie.Pointer(emmCause)
	timer             = ie.Enum[nas.GPRSTimer](0xff)
	optTimer          = ie.Pointer(timer)
	optTimer3         = ie.Pointer(ie.Enum[nas.GPRSTimer3](0xff))
	optExtendedDRX    = ie.Pointer(ie.Enum[nas.ExtendedDRX](0xff))
	networkFeatures   = ie.Opaque[NetworkFeatures](1, 0)
	optBearerStatus   = ie.Pointer(ie.BitSet[BearerStatus]())
	esmContainer      = ie.Bytes[ESMContainer](3, 0)
)

// Session management.
var (
	esmCause    = ie.Enum[ESMCause](0xff)
	optESMCause = ie.Pointer(esmCause)
	ebi         = ie.Number[ident.EBI](15)
	pdnType     = ie.Enum[PDNType](7)
	requestType = ie.Enum[RequestType](7)
	apn         = ie.APN
	pdnAddress  = ie.Type[PDNAddress]{Min: 1, Decode: decodePDNAddress, Append: appendPDNAddress, Show: showPDNAddress}
	qos         = ie.Type[QoS]{Min: 1, Decode: decodeQoS, Append: appendQoS}
	optQoS      = ie.Pointer(qos)
	optAMBR     = ie.Pointer(ie.Type[AMBR]{Min: 2, Decode: decodeAMBR, Append: appendAMBR})
	pco         = ie.OmitNil(ie.Binary[nas.PCO]())
	template    = ie.Bytes[tft.Encoded](1, 0)
)
