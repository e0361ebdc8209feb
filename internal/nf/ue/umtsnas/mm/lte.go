package mm

import (
	"github.com/keyhop/keyhop/codec/ident"
	"github.com/keyhop/keyhop/codec/nas"
	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/mobility"
	"github.com/keyhop/keyhop/internal/node/state"
)

// This file takes up a registration that was made through an MME, for a call (TS 23.272 6.3, 7.3).
// No key comes from LTE: the CS domain has only those of its own AKA (TS 33.401 9.1.1).

// fallback is a CS fallback, until the MSC has secured the UE's first connection.
type fallback struct {
	state fallbackState
	// paged says that the call is for the UE, and byIMSI how it was paged.
	paged, byIMSI bool
}

type fallbackState uint8

const (
	noFallback fallbackState = iota
	arriving
	unconfirmed
)

var fallbackStates = state.Declare("UE: MM after CS fallback (TS 24.008 4.5.1.1, 4.5.1.3.4)",
	state.Named(noFallback, "No fallback").To(arriving, "EMM has left LTE for a call"),
	state.Named(arriving, "Arriving").To(unconfirmed, "the keys are out of the state file").To(noFallback, "no cell, or detach"),
	state.Named(unconfirmed, "Registered through the MME").To(noFallback, "the MSC secures a connection or does not know the UE, or detach"),
)

func (m *MM) setFallback(to fallbackState) { fallbackStates.Move(m.Env, &m.fallback.state, to) }

// RegisteredByMME takes the area and the identity of a combined accept. identity may be nil.
func (m *MM) RegisteredByMME(lai ident.LAI, identity *nas.MobileIdentity) {
	if identity == nil {
		m.Assign(areaOf(lai), m.TMSI)
	} else {
		m.Assign(areaOf(lai), identity.TMSI)
	}
}

// FallBackToCall is Call for a UE that has just left LTE.
func (m *MM) FallBackToCall(number umts.PartyNumber, done func(error)) {
	m.arrive(false, false)
	m.Calls.Dial(number, done)
}

// FallBackToAnswer answers the paging that a UE has just left LTE for.
func (m *MM) FallBackToAnswer(byIMSI bool) {
	m.arrive(true, byIMSI)
	m.Advance()
}

func (m *MM) arrive(paged, byIMSI bool) {
	m.Wanted, m.Updated = true, m.Home != nil
	m.LiftRestrictions()
	m.setFallback(arriving)
	m.fallback.paged, m.fallback.byIMSI = paged, byIMSI
}

func (m *MM) advanceArriving() {
	if why := m.Obstacle(); why != nil {
		m.setFallback(noFallback)
		m.Calls.Lose(why)
		return
	}
	m.Enrol(func() bool { return m.fallback.state == arriving && m.MayEnrol() }, m.resume)
}

// resume answers paging in the area that the UE is registered in. In any other, a location update does.
func (m *MM) resume() {
	m.attached = true
	m.setFallback(unconfirmed)
	if m.fallback.paged && m.AtHome() {
		m.Paged(m.fallback.byIMSI)
	}
}

// fallbackFlags returns the additional update parameters (10.5.3.14), or nil. CSMT makes
// the MSC keep a location update's connection for the call.
func (m *MM) fallbackFlags() *uint8 {
	const csmt, csmo = 1, 2
	switch {
	case m.fallback.state == noFallback:
		return nil
	case m.fallback.paged:
		return new(uint8(csmt))
	}
	return new(uint8(csmo))
}

// IsQuiet reports whether MM has no connection and no call, and is not about to have one.
func (m *MM) IsQuiet() bool {
	return m.state == Idle && m.Conn.Link == mobility.Idle && m.fallback.state != arriving && !m.Calls.WantsConnection()
}
