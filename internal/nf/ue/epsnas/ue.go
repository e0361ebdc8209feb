// Package epsnas is a UE's EPS mobility and session management (TS 24.301).
//
// What EMM does as MM and GMM do is in package mobility. Every downlink message passes gate.
package epsnas

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/nf/ue/iphost"
	"github.com/keyhop/keyhop/internal/nf/ue/messages"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/security/nassec"
)

// UE is the EMM and ESM entities of one UE. It implements eutra.NAS.
type UE struct {
	mobility.Entity
	mobility.Packet
	Record
	cfg    *Config
	access eutra.Access

	state     State
	conn      connection
	procedure procedure
	// area is the tracking area of the last cell that the UE had, and areas is its TAI list.
	area  ident.TAI
	areas eps.TAIList
	// combined says that the UE is attached for non-EPS services too.
	combined bool
	// activeFlag asks the next update for radio bearers, and pageAnswer says that paging awaits an answer.
	activeFlag, pageAnswer bool

	features eps.NetworkFeatures
	saving   powerSaving
	voice
	// CS is nil unless the UE speaks UMTS too.
	CS       CSDomain
	fallback *fallback // nil unless a call waits
	// networkTime is the time in the last EMM Information that had one.
	networkTime time.Time

	// inUMTS says that the UE has moved to UMTS, and keeps its context for its return.
	inUMTS bool
	// sgsnIdentity is how an SGSN knows a UE that attaches after a stay in UMTS, until it is accepted.
	sgsnIdentity *mobility.UMTSOrigin
	// fromUMTS is kept from the UE's coming from UMTS until an update is accepted.
	fromUMTS *fromUMTS

	current    *nassec.Context
	nonCurrent *partialContext

	pdns         []*pdn
	bearers      []*bearer
	transactions []*transaction
	lastPTI      eps.PTI
	queue        iphost.Queue[*pdn]

	sms *messages.Client // nil until the first message
}

// procedure is the data of the EMM procedure that the UE has started.
type procedure struct {
	area ident.TAI
	// request is the plain attach or update request, for HashMME.
	request   []byte
	pti       eps.PTI          // of the attach's PDN connectivity request
	bearers   eps.BearerStatus // that the update request reported
	switchOff bool
	// lastSent is the switch-off, with its key, to send again if its connection does not come about.
	lastSent *eps.DetachRequest
	// secondHalf is the switch-off with the rest of its key, which waits for a connection of its own.
	secondHalf *eps.DetachRequest
	fallback   bool // the service request is for CS fallback
}

// New returns a deregistered UE with what it had stored. Bind must follow.
func New(equipment mobility.Equipment, cfg *Config, stored Record) (*UE, error) {
	u := &UE{cfg: cfg}
	u.Entity, u.Packet = mobility.NewEntity(&equipment, u, ""), mobility.NewPacket(&u.Entity, u)
	u.TurnLTEOff = func() { u.Detach(false, nil) }
	return u, u.restore(stored)
}

// Parameters implements mobility.Protocol.
func (u *UE) Parameters() mobility.Parameters {
	t := &u.cfg.Timers
	return mobility.Parameters{
		Attach: "attach", Update: "tracking-area-update", Detach: "detach", AttemptLimit: mobility.MaxAttempts,
		RetryPause: t.T3411, LongPause: t.T3402, T3247: t.T3247, T3346: t.T3346,
	}
}

// Bind gives the UE its access stratum.
func (u *UE) Bind(access eutra.Access) { u.access = access }

// Advance implements mobility.Protocol.
func (u *UE) Advance() {
	if !u.WaitIsLimited() && u.isAwaited() {
		u.LimitWait(u.cfg.Timers.T3410, u.obstacle, u.giveUp)
	}
	u.retireKeysNearWrap()
	switch u.state {
	case Deregistered:
		u.advanceDeregistered()
	case Registered:
		u.advanceRegistered()
	}
	unused := u.state == Deregistered || u.state == Registered && !u.conn.userPlane
	u.AwaitRelease(unused && u.Conn.Link != mobility.Idle, u.cfg.Timers.T3440)
}

func (u *UE) advanceDeregistered() {
	u.forgetMapped()
	switch {
	case !u.Wanted:
		u.storeContext()
	case u.mayAttach():
		u.Enrol(u.mayAttach, u.startAttach)
	}
}

func (u *UE) advanceRegistered() {
	switch {
	case !u.Wanted:
		u.startDetach()
	case u.staysAsleep():
	case u.cfg.Emergency && u.Due == mobility.Periodic: // TS 24.301 5.3.5
		u.Wanted = false
		u.Deregister(mobility.Locally, mobility.Failure("an emergency registration ends with T3412"))
	case u.mustUpdate() && u.mayUpdate():
		u.startUpdate()
	case u.fallback != nil && (u.conn.userPlane || u.mayRequestService()):
		u.requestFallback()
	case u.conn.userPlane:
		u.sendTransactions()
		u.sms.Flush()
	case u.needsService() && u.mayRequestService():
		u.startServiceRequest()
	}
}

// abort ends the running procedure, if any, as an abnormal case.
func (u *UE) abort(why error) {
	switch u.state {
	case RegisteredInitiated:
		u.AttachFailed(why)
	case UpdateInitiated:
		u.UpdateFailed(why)
	case ServiceRequestInitiated:
		if u.procedure.fallback {
			u.leaveForCall(why)
		} else {
			u.serviceFailed(why)
		}
	case DeregisteredInitiated:
		u.detachUnanswered(why)
	}
}

// IsRegistered reports whether the UE is attached.
func (u *UE) IsRegistered() bool { return u.state != Deregistered && len(u.pdns) > 0 }
