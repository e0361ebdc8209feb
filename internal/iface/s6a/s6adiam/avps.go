package s6adiam

import (
	"strings"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/internal/iface/diameter"
	"github.com/keyhop/keyhop/internal/iface/s6a"
)

const vendor3GPP = 10415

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

func must(code uint32) diameter.Attribute { return diameter.Attribute{Code: code, Vendor: vendor3GPP} }

func may(code uint32) diameter.Attribute {
	return diameter.Attribute{Code: code, Vendor: vendor3GPP, Optional: true}
}

// The attributes of 7.3.1; must and may say whether a receiver has to understand them.
var (
	serviceSelection = diameter.Attribute{Code: 493}

	maxDownlink         = must(515)
	maxUplink           = must(516)
	confidentialityKey  = must(625)
	integrityKey        = must(626)
	msisdn              = must(701)
	servedAddress       = must(848)
	qci                 = must(1028)
	ratType             = may(1032)
	arp                 = may(1034)
	priorityLevel       = may(1046)
	preemptionCapable   = may(1047)
	preemptionExposed   = may(1048)
	subscriptionData    = must(1400)
	terminalInformation = must(1401)
	imei                = must(1402)
	softwareVersion     = must(1403)
	ulrFlags            = must(1405)
	ulaFlags            = must(1406)
	visitedPLMN         = must(1407)
	requestedEUTRAN     = must(1408)
	requestedUTRAN      = must(1409)
	requestedVectors    = must(1410)
	resynchronisation   = must(1411)
	immediateResponse   = must(1412)
	vectors             = must(1413)
	eutranVector        = must(1414)
	utranVector         = must(1415)
	networkAccessMode   = must(1417)
	cancellationType    = must(1420)
	dsrFlags            = must(1421)
	contextIdentifier   = must(1423)
	subscriberStatus    = must(1424)
	operatorBarring     = must(1425)
	accessRestriction   = must(1426)
	allAPNsIncluded     = must(1428)
	apnProfile          = must(1429)
	apnConfiguration    = must(1430)
	subscribedQoS       = must(1431)
	ambr                = must(1435)
	puaFlags            = must(1442)
	rand                = must(1447)
	xres                = must(1448)
	autn                = must(1449)
	kasme               = must(1450)
	pdnType             = must(1456)
	roamingRestricted   = must(1457)
	errorDiagnostic     = may(1614)
	periodicTimer       = may(1619)
	purFlags            = may(1635)
	clrFlags            = may(1638)
	extendedDownlink    = may(554)
	extendedUplink      = may(555)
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

	allAPNsWithdrawn = 1 << 1 // DSR-Flags
	apnsWithdrawn    = 1 << 3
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
