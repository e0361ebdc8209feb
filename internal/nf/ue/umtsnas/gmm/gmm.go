// Package gmm is a UE's mobility management for the PS domain (TS 24.008 4.7).
package gmm

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/sm"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// State is a GMM main state (4.1.3.1.1).
type State string

// The states. All but the first two mean that a procedure runs.
const (
	Deregistered            State = "deregistered"
	Registered              State = "registered"
	RegisteredInitiated     State = "registered-initiated"
	UpdateInitiated         State = "routing-area-updating-initiated"
	ServiceRequestInitiated State = "service-request-initiated"
	DeregisteredInitiated   State = "deregistered-initiated"
)

// GMM is the GMM entity of one UE, with session management above it.
type GMM struct {
	*domain.Domain
	Sessions *sm.SM

	state     State
	attached  bool
	procedure procedure
	needs     needs
	// inUse says that the connection serves more than an attach or an update.
	inUse bool

	// fromLTE is set from the UE's coming from LTE until an update is accepted.
	fromLTE *mobility.LTEOrigin

	signature              *umts.PTMSISignature
	t3312Value, t3302Value time.Duration
	// updatesExhausted says that the attempts at an update have run out once.
	updatesExhausted           bool
	serviceAttempts            uint8
	t3312, t3319, serviceRetry *loop.Timer

	waitingAttach, waitingDetach, waitingUpdate, waitingService mobility.Waiters
}

// procedure is the one that the UE has started.
type procedure struct {
	sent uint8
	// contexts are those that the request reported.
	contexts  umts.PDPContextStatus
	periodic  bool
	service   umts.ServiceType
	switchOff bool
	// held says that a detach request waits for the end of the IMSI detach.
	held bool
}

// needs is what a registered UE has yet to do.
type needs struct {
	update updateReason
	// followOn asks the next update to keep its connection.
	followOn bool
	// bearers says that a command wants a connection, with a bearer for each context.
	bearers bool
}

// New returns a deregistered GMM entity.
func New(e *domain.Equipment) *GMM {
	g := &GMM{state: Deregistered, t3302Value: e.Config.Timers.T3302}
	g.Domain = domain.New(e, ident.PSDomain, g)
	g.Sessions = sm.New(g.Domain)
	return g
}

// Advance implements domain.Protocol.
func (g *GMM) Advance() {
	switch g.state {
	case Deregistered:
		g.advanceDeregistered()
	case Registered:
		g.advanceRegistered()
	case DeregisteredInitiated:
		if g.procedure.held {
			g.sendDetachRequest()
		}
	}
	g.AwaitRelease(g.state == Deregistered || g.state == Registered && !g.inUse, g.Timers.T3340)
	g.LimitWait(g.isAwaited, g.giveUp)
}

func (g *GMM) advanceDeregistered() {
	switch {
	case !g.Wanted:
		g.StoreKeys()
	case g.Conn.Link == domain.Idle && g.MayRegister():
		g.Enrol(g.startAttach)
	}
}

func (g *GMM) advanceRegistered() {
	// The network is about to release any other connection (4.7.1.9).
	usable := g.Conn.Link == domain.Idle || g.Conn.Secured && g.inUse
	switch {
	case !usable:
	case g.mustUpdate() && g.MayRegister():
		g.startUpdate()
	case g.AtHome():
		g.serve()
	}
}

// IsRegistered reports whether the UE is GPRS attached.
func (g *GMM) IsRegistered() bool { return g.attached }

func (g *GMM) isAwaited() bool {
	return len(g.waitingAttach)+len(g.waitingUpdate)+len(g.waitingService) > 0 || g.Sessions.IsAwaited()
}

func (g *GMM) giveUp(why error) {
	g.Answer(&g.waitingAttach, why)
	g.Answer(&g.waitingUpdate, why)
	if g.attached {
		g.giveUpService(why)
	}
}

// enter changes state, which ends the procedure that was running.
func (g *GMM) enter(state State) {
	g.ProcedureTimer.Stop()
	g.state, g.procedure = state, procedure{}
}

// StartProcedureTimer implements domain.Protocol.
func (g *GMM) StartProcedureTimer() {
	switch t := g.Timers; {
	case g.state == RegisteredInitiated:
		g.supervise("T3310", t.T3310, g.sendAttachRequest)
	case g.state == UpdateInitiated:
		g.supervise("T3330", t.T3330, g.sendUpdateRequest)
	case g.state == ServiceRequestInitiated:
		g.supervise("T3317", t.T3317, nil)
	case g.procedure.switchOff:
		g.supervise("switch-off", t.SwitchOff, nil)
	case g.state == DeregisteredInitiated:
		g.supervise("T3321", t.T3321, g.sendDetachRequest)
	}
}

// supervise sends the request again at each expiry but the fifth, if there is a way to.
func (g *GMM) supervise(timer string, wait time.Duration, resend func()) {
	g.Start(&g.ProcedureTimer, wait, func() {
		if g.procedure.sent++; resend == nil || g.procedure.sent >= maxAttempts || g.Conn.Link != domain.Connected {
			g.Abandon(domain.Expired(timer))
			return
		}
		g.StartProcedureTimer()
		resend()
	})
}
