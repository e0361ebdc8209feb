// Package epsnas is a UE's EPS mobility and session management (TS 24.301).
//
// Commands, timers and the access stratum record what the UE needs; advance
// then starts the one procedure that may run. Every downlink message passes gate.
package epsnas

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/eps"
	"github.com/keyhop/keyhop/internal/nf/ue/eutra"
	"github.com/keyhop/keyhop/internal/nf/ue/iphost"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node"
	"github.com/keyhop/keyhop/internal/node/loop"
	"github.com/keyhop/keyhop/security/aka"
	"github.com/keyhop/keyhop/security/nassec"
)

// State is an EMM main state (TS 24.301 5.1.3.2.2).
type State string

// The states. All but the first two mean that a procedure runs.
const (
	Deregistered            State = "deregistered"
	Registered              State = "registered"
	RegisteredInitiated     State = "registered-initiated"
	UpdateInitiated         State = "tracking-area-updating-initiated"
	ServiceRequestInitiated State = "service-request-initiated"
	DeregisteredInitiated   State = "deregistered-initiated"
)

// Equipment is the rest of the UE, as its EPS NAS sees it.
type Equipment struct {
	IMSI   ident.IMSI
	IMEISV ident.IMEISV
	USIM   *aka.USIM
	IP     *iphost.Host
	// Termination says whether and how a detach is authenticated.
	Termination mobility.Termination
	// Admit calls start, now or later, when it is this UE's turn to attach.
	Admit func(start func())
	// Save stores s with the USIM's state, and calls done, now or later, once
	// they would outlast the process. Saves end in the order that they began.
	Save func(s Stored, done func(error))
}

// UE is the EMM and ESM entities of one UE. It implements eutra.NAS.
type UE struct {
	Equipment
	env    *node.Env
	cfg    *Config
	access eutra.Access

	state     State
	conn      connection
	procedure procedure
	needs     needs
	waiting   waiting
	barring   mobility.Barring[ident.TAI]
	// area is the tracking area of the last cell that the UE had.
	area ident.TAI

	// What the network has assigned.
	guti        *ident.GUTI
	areas       eps.TAIList
	lastArea    *ident.TAI // the last visited registered TAI
	updated     bool       // the update status is EU1
	combined    bool       // attached for non-EPS services too
	networkName string
	t3412Value  time.Duration // 0 if deactivated
	t3402Value  time.Duration

	// away says that the UE is in UMTS, and keeps its context for its return.
	away bool
	// visitor is set from the UE's coming from UMTS until an update is accepted.
	visitor *visitor

	current    *nassec.Context
	nonCurrent *partialContext
	// contextStored says that the state file may hold current, which then must not be used.
	contextStored bool
	detachKey     mobility.DetachKey

	// Attempt counters: one serves attach and update, which never overlap.
	attempts, serviceAttempts uint8
	// updatesExhausted says that the attempts at an update have run out once.
	updatesExhausted bool
	// retry is T3411 or T3402.
	retry, serviceRetry, t3346, t3412 *loop.Timer

	pdns         []*pdn
	bearers      []*bearer
	transactions []*transaction
	lastPTI      eps.PTI
	queue        iphost.Queue[*pdn]
}

// needs is what the UE has yet to do.
type needs struct {
	// registration is whether the user wants the UE attached.
	registration bool
	// admission says that an attach waits for its turn, or for the state file.
	admission  bool
	update     updateReason
	activeFlag bool
	pageAnswer bool
}

// procedure is the EMM procedure that the UE has started.
type procedure struct {
	// timer is T3410, T3417, T3421 or T3430.
	timer *loop.Timer
	area  ident.TAI
	// request is the plain attach or update request, for HashMME.
	request   []byte
	pti       eps.PTI          // of the attach's PDN connectivity request
	bearers   eps.BearerStatus // that the update request reported
	sent      uint8            // detach requests
	switchOff bool
	// signing says that a switch-off waits for its detach key to leave the state file.
	signing bool
}

// New returns a deregistered UE with what it had stored. Bind must follow.
func New(env *node.Env, cfg *Config, equipment Equipment, stored Stored) (*UE, error) {
	u := &UE{Equipment: equipment, env: env, cfg: cfg, state: Deregistered, t3402Value: cfg.Timers.T3402}
	return u, u.restore(stored)
}

// Bind gives the UE its access stratum.
func (u *UE) Bind(access eutra.Access) { u.access = access }

// advance starts whatever the UE needs and may do now. It ends every event.
func (u *UE) advance() {
	u.retireWornKeys()
	switch u.state {
	case Deregistered:
		u.advanceDeregistered()
	case Registered:
		u.advanceRegistered()
	}
	u.watchUnusedConnection()
}

func (u *UE) advanceDeregistered() {
	u.forgetMapped()
	switch {
	case !u.needs.registration:
		u.storeContext()
	case u.mayAttach() && !u.needs.admission:
		u.prepareAttach()
	}
}

func (u *UE) advanceRegistered() {
	switch {
	case !u.needs.registration:
		u.startDetach()
	case u.mustUpdate() && u.mayUpdate():
		u.startUpdate()
	case u.conn.userPlane:
		u.sendTransactions()
	case u.needsService() && u.mayRequestService():
		u.startServiceRequest()
	}
}

// begin enters the state of a procedure and starts its timer.
func (u *UE) begin(state State) {
	u.enter(state)
	u.procedure.area = u.area
	u.startProcedureTimer()
}

// enter changes state, which ends the procedure that was running.
func (u *UE) enter(state State) {
	u.procedure.timer.Stop()
	u.state, u.procedure = state, procedure{}
}

func (u *UE) startProcedureTimer() {
	giveUp := func(timer string) func() {
		return func() { u.abandonConnection(failure("no answer from the network (" + timer + " expired)")) }
	}
	switch t, slot := &u.cfg.Timers, &u.procedure.timer; u.state {
	case RegisteredInitiated:
		u.start(slot, t.T3410, giveUp("T3410"))
	case UpdateInitiated:
		u.start(slot, t.T3430, giveUp("T3430"))
	case ServiceRequestInitiated:
		u.start(slot, t.T3417, giveUp("T3417"))
	case DeregisteredInitiated:
		u.start(slot, t.T3421, u.repeatDetach)
	}
}

// abort ends the running procedure, if any, as an abnormal case.
func (u *UE) abort(why error) {
	switch u.state {
	case RegisteredInitiated:
		u.attachFailed(why)
	case UpdateInitiated:
		u.updateFailed(why)
	case ServiceRequestInitiated:
		u.serviceFailed(why)
	case DeregisteredInitiated:
		u.detachUnanswered(why)
	}
}

// start runs a timer. expired may be nil for a timer that only holds something back.
func (u *UE) start(slot **loop.Timer, d time.Duration, expired func()) {
	u.env.Loop.Restart(slot, d, func() {
		if expired != nil {
			expired()
		}
		u.advance()
	})
}

// IsRegistered reports whether the UE is attached.
func (u *UE) IsRegistered() bool { return u.state != Deregistered && len(u.pdns) > 0 }

// IsWanted reports whether the UE is attached or means to be.
func (u *UE) IsWanted() bool { return u.needs.registration }

func (u *UE) info(event string, attrs ...any) {
	u.env.Log.Info(event, append([]any{"imsi", u.IMSI}, attrs...)...)
}

func (u *UE) warn(event string, cause error, attrs ...any) {
	u.env.Log.Warn(event, append([]any{"imsi", u.IMSI, "cause", cause.Error()}, attrs...)...)
}

// failure is why a procedure failed, in words.
type failure string

func (f failure) Error() string { return string(f) }
