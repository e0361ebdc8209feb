package umts

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/codec/nas/internal/ie"
	"github.com/keyhop/keyhop/codec/nas/tft"
)

// The IE types that the message tables are made of. The opt forms are pointers.

// Values that the package does not look into.
var (
	opaque      = ie.Opaque[[]byte](0, 0)
	opaque7     = ie.Opaque[[]byte](7, 7)
	octet       = ie.Number[uint8](0xff)
	optOctet    = ie.Pointer(octet)
	nibble      = ie.Number[uint8](15)
	optNibble   = ie.Pointer(nibble)
	bits3       = ie.Number[uint8](7)
	optBits3    = ie.Pointer(bits3)
	octets2     = ie.Array[[2]byte]()
	optOctets2  = ie.Pointer(octets2)
	octets4     = ie.Array[[4]byte]()
	optOctets4  = ie.Pointer(octets4)
	optOctets14 = ie.Pointer(ie.Array[[14]byte]())
	octets16    = ie.Array[[16]byte]()
	optOctets16 = ie.Pointer(octets16)
	flag        = ie.Flag(1)
	optFlag     = ie.Pointer(flag)
	flag3       = ie.Flag(7)
	presence    = ie.Presence
)

// Identities, areas and capabilities.
var (
	identity        = ie.Binary[nas.MobileIdentity]()
	optIdentity     = ie.Pointer(identity)
	identityType    = ie.Enum[nas.IdentityType](7)
	optPTMSI        = ie.Pointer(ie.Type[ident.PTMSI]{Max: 5, Decode: decodePTMSI, Append: appendPTMSI})
	imeisv          = ie.IMEISV
	optSignature    = ie.Pointer(ie.Array[PTMSISignature]())
	lai             = ie.LAI
	optLAI          = ie.Pointer(lai)
	rai             = ie.Type[ident.RAI]{Min: 6, Max: 6, Decode: decodeRAI, Append: appendRAI}
	optRAI          = ie.Pointer(rai)
	plmnList        = ie.PLMNList
	optNetworkName  = ie.Pointer(ie.Binary[nas.NetworkName]())
	classmark1      = ie.Number[Classmark1](0xff)
	classmark2      = ie.Array[Classmark2]()
	optClassmark2   = ie.Pointer(classmark2)
	msCapability    = ie.Opaque[nas.MSNetworkCapability](1, 0)
	ueCapability    = ie.Opaque[eps.UENetworkCapability](2, 0)
	radioCapability = ie.Opaque[RadioAccessCapability](0, 0)
)

// Mobility management.
var (
	cksn              = ie.Number[CKSN](7)
	optCKSN           = ie.Pointer(cksn)
	resExtension      = ie.Opaque[[]byte](1, 12)
	mmCause           = ie.Enum[MMCause](0xff)
	gmmCause          = ie.Enum[GMMCause](0xff)
	optGMMCause       = ie.Pointer(gmmCause)
	cmService         = ie.Enum[CMServiceType](15)
	serviceType       = ie.Enum[ServiceType](7)
	networkDetachType = ie.Enum[NetworkDetachType](7)
	timer             = ie.Enum[nas.GPRSTimer](0xff)
	optTimer          = ie.Pointer(timer)
	optTimer3         = ie.Pointer(ie.Enum[nas.GPRSTimer3](0xff))
	optContextStatus  = ie.Pointer(ie.BitSet[PDPContextStatus]())

	updatingType = flagged(flagIsOne, 3, "follow_on",
		func(k UpdatingKind, f bool) UpdatingType { return UpdatingType{k, f} },
		func(t UpdatingType) (UpdatingKind, bool) { return t.Kind, t.FollowOn })
	attachType = flagged(flagIsOne, 7, "follow_on",
		func(k AttachKind, f bool) AttachType { return AttachType{k, f} },
		func(t AttachType) (AttachKind, bool) { return t.Kind, t.FollowOn })
	// In the two results, 0 means "follow-on proceed" (TS 24.008 10.5.5.1, 10.5.5.17).
	attachResult = flagged(flagIsZero, 7, "follow_on",
		func(k AttachKind, f bool) AttachResult { return AttachResult{k, f} },
		func(t AttachResult) (AttachKind, bool) { return t.Kind, t.FollowOn })
	updateType = flagged(flagIsOne, 7, "follow_on",
		func(k UpdateKind, f bool) UpdateType { return UpdateType{k, f} },
		func(t UpdateType) (UpdateKind, bool) { return t.Kind, t.FollowOn })
	updateResult = flagged(flagIsZero, 7, "follow_on",
		func(k UpdatedKind, f bool) UpdateResult { return UpdateResult{k, f} },
		func(t UpdateResult) (UpdatedKind, bool) { return t.Kind, t.FollowOn })
	detachType = flagged(flagIsOne, 7, "switch_off",
		func(k DetachKind, f bool) DetachType { return DetachType{k, f} },
		func(t DetachType) (DetachKind, bool) { return t.Kind, t.SwitchOff })
)

// Call control.
var (
	optCause    = ie.Pointer(cause)
	optProgress = ie.Pointer(progress)
	bearer      = ie.Shown(ie.Bytes[BearerCapability](1, 0), showBearer)
	optNumber   = ie.Pointer(ie.Type[PartyNumber]{Min: 1, Max: 1 + maxNumberDigits/2, Decode: decodeNumber, Append: appendNumber, Show: showNumber})
)

// Session management.
var (
	smCause       = ie.Enum[SMCause](0xff)
	optSMCause    = ie.Pointer(smCause)
	nsapi         = ie.Number[ident.NSAPI](15)
	qos           = ie.Type[QoS]{Min: 3, Max: maxQoSSize, Decode: decodeQoS, Append: appendQoS}
	optQoS        = ie.Pointer(qos)
	pdpAddress    = ie.Type[PDPAddress]{Min: 2, Decode: decodePDPAddress, Append: appendPDPAddress, Show: showPDPAddress}
	optPDPAddress = ie.Pointer(pdpAddress)
	apn           = ie.APN
	pco           = ie.OmitNil(ie.Binary[nas.PCO]())
	template      = ie.Bytes[tft.Encoded](1, 0)
)
