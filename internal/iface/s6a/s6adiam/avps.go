package s6adiam

import (
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a"
)

const vendor3GPP = diameter.Vendor3GPP

var application = diameter.Application{Vendor: vendor3GPP, ID: 16777251}

// Command codes (7.2.2).
const (
	updateLocation       = 316
	cancelLocation       = 317
	authenticationInfo   = 318
	insertSubscriberData = 319
	deleteSubscriberData = 320
	purgeUE              = 321
	reset                = 322
	notify               = 323
)

func mandatory(code uint32) diameter.Attribute { return diameter.Of3GPP(code) }

func optional(code uint32) diameter.Attribute {
	return diameter.Attribute{Code: code, Vendor: vendor3GPP, Optional: true}
}

// The attributes of 7.3.1; mandatory and optional say whether a receiver has to understand them.
var (
	serviceSelection = diameter.Attribute{Code: 493}

	maxDownlink         = mandatory(515)
	maxUplink           = mandatory(516)
	confidentialityKey  = mandatory(625)
	integrityKey        = mandatory(626)
	msisdn              = mandatory(701)
	servedAddress       = mandatory(848)
	qci                 = mandatory(1028)
	ratType             = optional(1032)
	arp                 = optional(1034)
	priorityLevel       = optional(1046)
	preemptionCapable   = optional(1047)
	preemptionExposed   = optional(1048)
	subscriptionData    = mandatory(1400)
	terminalInformation = mandatory(1401)
	imei                = mandatory(1402)
	softwareVersion     = mandatory(1403)
	ulrFlags            = mandatory(1405)
	ulaFlags            = mandatory(1406)
	visitedPLMN         = mandatory(1407)
	requestedEUTRAN     = mandatory(1408)
	requestedUTRAN      = mandatory(1409)
	requestedVectors    = mandatory(1410)
	resynchronisation   = mandatory(1411)
	immediateResponse   = mandatory(1412)
	vectors             = mandatory(1413)
	eutranVector        = mandatory(1414)
	utranVector         = mandatory(1415)
	networkAccessMode   = mandatory(1417)
	cancellationType    = mandatory(1420)
	dsrFlags            = mandatory(1421)
	contextIdentifier   = mandatory(1423)
	subscriberStatus    = mandatory(1424)
	operatorBarring     = mandatory(1425)
	accessRestriction   = mandatory(1426)
	allAPNsIncluded     = mandatory(1428)
	apnProfile          = mandatory(1429)
	apnConfiguration    = mandatory(1430)
	subscribedQoS       = mandatory(1431)
	ambr                = mandatory(1435)
	puaFlags            = mandatory(1442)
	rand                = mandatory(1447)
	xres                = mandatory(1448)
	autn                = mandatory(1449)
	kasme               = mandatory(1450)
	pdnType             = mandatory(1456)
	roamingRestricted   = mandatory(1457)
	errorDiagnostic     = optional(1614)
	periodicTimer       = optional(1619)
	purFlags            = optional(1635)
	clrFlags            = optional(1638)
	extendedDownlink    = optional(554)
	extendedUplink      = optional(555)
)

// Bits of ULR-Flags (7.3.7), PUR-Flags (7.3.149) and CLR-Flags (7.3.152).
const (
	singleRegistration = 1 << 0
	fromMME            = 1 << 1
	initialAttach      = 1 << 5

	purgedInMME  = 1 << 0
	purgedInSGSN = 1 << 1

	toMME            = 1 << 0
	reattachRequired = 1 << 1

	allAPNsWithdrawn  = 1 << 1 // DSR-Flags
	apnsWithdrawn     = 1 << 3
	restrictionLifted = 1 << 7
	numberWithdrawn   = 1 << 23
)

// RAT-Type (TS 29.212 5.3.31).
const (
	ratUTRAN  = 1000
	ratEUTRAN = 1004
)

func flag(set bool, mask uint32) uint32 {
	if set {
		return mask
	}
	return 0
}

// An MSC speaks MAP by the standard. Ours speaks as an SGSN, and marks its Session-Id.
const mscTag = "keyhop-msc"

func tagOf(kind s6a.NodeKind) string {
	if kind == s6a.MSC {
		return mscTag
	}
	return ""
}

func kindOf(m *diameter.Message, isMME bool) s6a.NodeKind {
	switch {
	case strings.HasSuffix(m.Text(diameter.SessionID), ";"+mscTag):
		return s6a.MSC
	case isMME:
		return s6a.MME
	default:
		return s6a.SGSN
	}
}

func imsiIn(m *diameter.Message) ident.IMSI {
	imsi, err := ident.ParseIMSI(m.Text(diameter.UserName))
	m.Check(diameter.UserName, err == nil)
	return imsi
}

func plmnAVP(p ident.PLMN) diameter.AVP { return visitedPLMN.Bytes(new(p.NAS())[:]) }

func plmnIn(m *diameter.Message) ident.PLMN {
	p, err := ident.NASPLMN(m.Fixed(visitedPLMN, 3)).PLMN()
	m.Check(visitedPLMN, err == nil)
	return p
}
