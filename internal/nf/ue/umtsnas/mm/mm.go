// Package mm is a UE's mobility management for the CS domain (TS 24.008 4.2 to 4.5).
package mm

import (
	"time"

	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/cc"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
)

// MM is the MM entity of one UE, with call control above it.
type MM struct {
	*domain.Domain
	Calls *cc.CC
	// OnQuiet, if not nil, is called at the end of each event after which IsQuiet holds.
	OnQuiet func()

	state State
	// attached says that a location update was accepted since the UE was switched on.
	attached bool
	// updating is the kind of the running update.
	updating umts.UpdatingKind
	// followOn says that the network lets a call follow the update on its connection.
	followOn bool
	// ownT3212 is the period that the network gave this UE alone, or nil.
	ownT3212 *time.Duration
	fallback fallback
}

// New returns an MM entity that is switched off.
func New(e *mobility.Equipment, s *domain.Shared) *MM {
	m := new(MM)
	m.Domain = domain.New(e, s, ident.CSDomain, m)
	m.Calls = cc.New(m.Domain)
	return m
}

// Parameters implements mobility.Protocol.
func (m *MM) Parameters() mobility.Parameters {
	t := m.Timers
	return mobility.Parameters{Update: "location-update", AttemptLimit: maxAttempts, RetryPause: t.T3211, T3247: t.T3247, T3346: t.T3346}
}

// Advance implements domain.Protocol.
func (m *MM) Advance() {
	switch m.state {
	case Idle:
		m.advanceIdle()
	case ConnectionActive, WaitForNetworkCommand:
		m.advanceConnected()
	}
	m.WatchConnection(m.state == WaitForNetworkCommand, m.Timers.T3240)
	m.watchPeriod()
	if m.Awaited() {
		m.LimitWait(m.Timers.T3310, m.Stalled, func(why error) { m.Answer(&m.Waiting.Update, why) })
	}
	if m.OnQuiet != nil && m.IsQuiet() {
		m.OnQuiet()
	}
}

func (m *MM) advanceIdle() {
	switch {
	case !m.Wanted:
		m.StoreKeys()
	case m.fallback.state == arriving:
		m.advanceArriving()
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
		states.Move(m.Env, &m.state, ConnectionActive)
	case m.Calls.WantsConnection() && m.followOn:
		m.requestService()
	default:
		states.Move(m.Env, &m.state, WaitForNetworkCommand)
	}
}

func (m *MM) inNormalService() bool { return m.attached && m.AtHome() }

// IsRegistered reports whether the UE is IMSI attached.
func (m *MM) IsRegistered() bool { return m.attached }

// EnteredArea implements domain.Protocol. A running update starts again in the new area (4.4.4.9).
func (m *MM) EnteredArea() {
	if m.state == UpdatingInitiated {
		m.enter(WaitForNetworkCommand)
		m.Updated = false // the network may have accepted it
		m.Abandon(domain.ErrNewArea)
	}
}

// Deregister implements domain.Protocol. why is nil for the user's wish.
func (m *MM) Deregister(by mobility.Initiator, why error) {
	if m.attached {
		m.LogDetached(by, why)
	}
	m.attached, m.Due, m.SwitchingOff = false, mobility.NoUpdate, false
	m.setFallback(noFallback)
	m.rest()
	m.Retry.Stop()
	m.Periodic.Stop()
	m.Answer(&m.Waiting.Detach, nil)
	if why != nil {
		m.Answer(&m.Waiting.Update, why)
		m.Calls.Lose(why)
	}
}
