// Package mm is a UE's mobility management for the CS domain (TS 24.008 4.2 to 4.5).
package mm

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/cc"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
	"github.com/keyhop/keyhop/internal/node/loop"
)

// State is an MM main state (4.1.2.1.1). Each includes the wait for its RR connection.
type State string

// The states.
const (
	Idle                  State = "idle"
	UpdatingInitiated     State = "location-updating-initiated"
	WaitForOutgoing       State = "wait-for-outgoing-mm-connection"
	ConnectionActive      State = "mm-connection-active"
	WaitForNetworkCommand State = "wait-for-network-command"
	DetachInitiated       State = "imsi-detach-initiated"
)

// MM is the MM entity of one UE, with call control above it.
type MM struct {
	*domain.Domain
	Calls *cc.CC

	state State
	// attached says that a location update was accepted since the UE was switched on.
	attached bool
	// due is the update that is needed although the UE is at home, or nil.
	due *umts.UpdatingKind
	// updating is the kind of the running update.
	updating umts.UpdatingKind
	// followOn says that the network lets a call follow the update on its connection.
	followOn  bool
	switchOff bool
	// indicated says that the IMSI Detach Indication has been handed to the access stratum.
	indicated bool

	t3212 *loop.Timer
	// ownT3212 is the period that the network gave this UE alone, or nil.
	ownT3212 *time.Duration

	waitingUpdate, waitingDetach mobility.Waiters
}

// New returns an MM entity that is switched off.
func New(e *domain.Equipment) *MM {
	m := &MM{state: Idle}
	m.Domain = domain.New(e, ident.CSDomain, m)
	m.Calls = cc.New(m.Domain)
	return m
}

// Advance implements domain.Protocol.
func (m *MM) Advance() {
	switch m.state {
	case Idle:
		m.advanceIdle()
	case ConnectionActive, WaitForNetworkCommand:
		m.advanceConnected()
	}
	m.AwaitRelease(m.state == WaitForNetworkCommand, m.Timers.T3240)
	m.watchPeriod()
	m.LimitWait(m.isAwaited, m.giveUp)
}

func (m *MM) advanceIdle() {
	switch {
	case !m.Wanted:
		m.StoreKeys()
	case m.mustUpdate() && m.MayRegister():
		m.prepareUpdate()
	case m.Calls.WantsConnection() && m.inNormalService() && m.Obstacle() == nil:
		m.requestService()
	}
}

// advanceConnected starts nothing on a connection that the network is about to release (4.5.1.1).
func (m *MM) advanceConnected() {
	switch {
	case m.Calls.HasConnection():
		m.state = ConnectionActive
	case m.Calls.WantsConnection() && m.followOn:
		m.requestService()
	default:
		m.state = WaitForNetworkCommand
	}
}

func (m *MM) inNormalService() bool { return m.attached && m.AtHome() }

// IsRegistered reports whether the UE is IMSI attached.
func (m *MM) IsRegistered() bool { return m.attached }

func (m *MM) isAwaited() bool { return len(m.waitingUpdate) > 0 }

func (m *MM) giveUp(why error) { m.Answer(&m.waitingUpdate, why) }

// enter changes state, which ends the procedure that was running, and starts the new one's timer.
func (m *MM) enter(state State) {
	m.ProcedureTimer.Stop()
	if m.Indicating && state != DetachInitiated {
		m.Env.Loop.Post(m.Other.Advance)
	}
	m.state, m.followOn, m.Indicating = state, false, state == DetachInitiated
	m.StartProcedureTimer()
}

// rest ends the running procedure.
func (m *MM) rest() {
	if m.Conn.Link == domain.Idle {
		m.enter(Idle)
	} else {
		m.enter(WaitForNetworkCommand)
	}
}

// StartProcedureTimer implements domain.Protocol.
func (m *MM) StartProcedureTimer() {
	name, wait := "", m.Timers.SwitchOff
	switch {
	case m.state == UpdatingInitiated:
		name, wait = "T3210", m.Timers.T3210
	case m.state == WaitForOutgoing:
		name, wait = "T3230", m.Timers.T3230
	case m.state == DetachInitiated && m.switchOff:
		name = "switch-off"
	case m.state == DetachInitiated:
		name, wait = "T3220", m.Timers.T3220
	default:
		return
	}
	m.Start(&m.ProcedureTimer, wait, func() { m.Abandon(domain.Expired(name)) })
}

// EnteredArea implements domain.Protocol. An update starts again from here (4.4.4.9).
func (m *MM) EnteredArea() {
	if m.state == UpdatingInitiated {
		m.enter(WaitForNetworkCommand)
		m.Updated = false // the network may have accepted it
		m.Abandon(domain.ErrNewArea)
	}
}

// Deregister implements domain.Protocol. why is nil for the user's wish.
func (m *MM) Deregister(by domain.Initiator, why error) {
	switch {
	case !m.attached:
	case why == nil:
		m.Info("detached", "by", string(by))
	default:
		m.Info("detached", "by", string(by), "cause", why.Error())
	}
	m.attached, m.due, m.switchOff = false, nil, false
	m.rest()
	m.Retry.Stop()
	m.t3212.Stop()
	m.Answer(&m.waitingDetach, nil)
	if why != nil {
		m.Answer(&m.waitingUpdate, why)
		m.Calls.Lose(why)
	}
}
