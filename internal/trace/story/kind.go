package story

import (
	"time"

	"github.com/keyhop/keyhop/internal/trace/verdict"
)

// domain is the NAS signalling connection that a procedure needs, and ends with.
type domain uint8

const (
	noDomain domain = iota
	epsDomain
	csDomain
	psDomain
)

// trait is how a kind of procedure behaves.
type trait uint8

const (
	// part is a step of the procedure that is under way. It is listed only if there is none.
	part trait = 1 << iota
	// leads takes the parts that start while it is under way.
	leads
	// exclusive ends any other such procedure of its domain (TS 24.301 5.1.2).
	exclusive
	// elsewhere may be answered where the capture does not look, so silence is no failure.
	elsewhere
	// minor is listed only if it fails.
	minor
	// mild may fail without the procedure that it is a part of.
	mild
	// follows is a part that may come just after the end of its procedure.
	follows
	// byUE has the UE's patience.
	byUE
)

// kind is a kind of procedure.
type kind struct {
	name   string
	domain domain
	traits trait
}

func (k kind) is(t trait) bool { return k.traits&t != 0 }

func (k kind) patience() time.Duration {
	switch {
	case k == call:
		return ringing
	case k == activeCall:
		return endless
	case k.is(byUE):
		return patience
	}
	return nodePatience
}

const registers = leads | exclusive | byUE

// The procedures of EMM and ESM (TS 24.301 5, 6).
var (
	attach             = kind{"attach", epsDomain, registers}
	trackingAreaUpdate = kind{"tracking area update", epsDomain, registers}
	serviceRequest     = kind{"service request", epsDomain, registers}
	extendedService    = kind{"extended service request", epsDomain, registers | elsewhere}
	controlPlane       = kind{"control plane service request", epsDomain, registers | elsewhere}
	detach             = kind{"detach", epsDomain, registers}
	authentication     = kind{"authentication", epsDomain, part}
	identification     = kind{"identification", epsDomain, part}
	securityMode       = kind{"security mode control", epsDomain, part}
	gutiReallocation   = kind{"GUTI reallocation", epsDomain, part}
	esmInformation     = kind{"ESM information request", epsDomain, part}
	pdnConnection      = kind{"PDN connection", epsDomain, leads | byUE}
	pdnDisconnection   = kind{"PDN disconnection", epsDomain, leads | byUE}
	bearerResources    = kind{"bearer resource request", epsDomain, leads | byUE}
	bearerActivation   = kind{"bearer activation", epsDomain, part}
	bearerModification = kind{"bearer modification", epsDomain, part}
	bearerDeactivation = kind{"bearer deactivation", epsDomain, part}
)

// The procedures of MM, CC, GMM and SM (TS 24.008 4, 5, 6).
var (
	locationUpdate    = kind{"location update", csDomain, registers}
	cmService         = kind{"CM service request", csDomain, registers}
	imsiDetach        = kind{"IMSI detach", csDomain, registers}
	csAuthentication  = kind{"authentication", csDomain, part}
	csIdentification  = kind{"identification", csDomain, part}
	tmsiReallocation  = kind{"TMSI reallocation", csDomain, part}
	call              = kind{"call set-up", csDomain, leads}
	activeCall        = kind{"call", csDomain, minor}
	gprsAttach        = kind{"GPRS attach", psDomain, registers}
	routingAreaUpdate = kind{"routing area update", psDomain, registers}
	gprsService       = kind{"GPRS service request", psDomain, registers}
	gprsDetach        = kind{"GPRS detach", psDomain, registers}
	psAuthentication  = kind{"authentication", psDomain, part}
	psIdentification  = kind{"identification", psDomain, part}
	ptmsiReallocation = kind{"P-TMSI reallocation", psDomain, part}
	pdpActivation     = kind{"PDP context activation", psDomain, leads | byUE}
	pdpModification   = kind{"PDP context modification", psDomain, leads | byUE}
	pdpDeactivation   = kind{"PDP context deactivation", psDomain, leads | byUE}
)

// The procedures of the radio network.
var (
	s1Setup             = kind{name: "S1 setup"}
	x2Setup             = kind{name: "X2 setup"}
	configurationUpdate = kind{name: "configuration update"}
	reset               = kind{name: "reset"}
	paging              = kind{name: "paging", traits: elsewhere | byUE}
	handover            = kind{name: "handover", traits: leads | byUE}
	release             = kind{name: "release", traits: leads}
	contextSetup        = kind{name: "context set-up", traits: part}
	contextModification = kind{name: "context modification", traits: part}
	erabSetup           = kind{name: "E-RAB set-up", traits: part}
	erabModification    = kind{name: "E-RAB modification", traits: part | leads}
	erabRelease         = kind{name: "E-RAB release", traits: part}
	rabAssignment       = kind{name: "RAB assignment", traits: part}
	iuSecurityMode      = kind{name: "security mode control", traits: part}
	rrcConnection       = kind{name: "RRC connection", traits: elsewhere | minor}
	rrcSecurityMode     = kind{name: "AS security mode control", traits: part | elsewhere | minor}
	rrcHandover         = kind{name: "handover", traits: part | elsewhere}
	cellUpdate          = kind{name: "cell update", traits: elsewhere | minor}
	radioConnection     = kind{name: "radio connection", traits: minor}
	reestablishment     = kind{name: "re-establishment", traits: elsewhere}
)

// act is what a message does to a procedure.
type act uint8

const (
	begins act = iota
	// joins begins it unless it is under way: a capture of one node sees only that node's share.
	joins
	// continues is a step after its start.
	continues
	succeeds
	fails
	// settles makes it succeed if it is under way, and otherwise says nothing.
	settles
	// breaks makes it fail if it is under way, and otherwise says nothing.
	breaks
	// withdraws ends it with neither success nor failure.
	withdraws
	// trails is a message that may follow its end.
	trails
	// hinders is an error that belongs to no one procedure. It has no kind.
	hinders
)

// anyID matches a procedure of a kind whatever its id.
const anyID = ^uint64(0)

// event is one thing that a message does.
type event struct {
	kind kind
	act  act
	// id tells a UE's procedures of one kind apart.
	id uint64
	// text says why it fails, or what its success lacks.
	text string
	// cause is that of the finding, if it fails. The default is verdict.ProcedureFailed.
	cause verdict.Cause
	// offer is what a request holds that may explain its refusal.
	offer string
	// assured says that a request needs no answer, and unsure that the capture cannot show one.
	assured, unsure bool
}
