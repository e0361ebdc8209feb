package mm

import (
	"errors"
	"fmt"

	"github.com/keyhop/keyhop/codec/nas/umts"
	"github.com/keyhop/keyhop/internal/nf/ue/umtsnas/domain"
	"github.com/keyhop/keyhop/internal/nf/ue/utra"
)

// Detach makes the UE detach, and stay detached (4.3.4). It ends any call. A
// switch-off does not wait for the release, and takes no longer than its timer.
func (m *MM) Detach(switchOff bool, done func(error)) {
	m.Wanted = false
	m.waitingDetach.Add(done)
	m.Answer(&m.waitingUpdate, domain.ErrDetached)
	m.Calls.Abandon()
	switch {
	case m.state == DetachInitiated:
		if switchOff && !m.switchOff {
			m.switchOff = true
			m.StartProcedureTimer()
			m.awaitDelivery()
		}
	case m.attached:
		m.switchOff = switchOff
		m.startDetach()
	default:
		m.leave()
		m.Deregister(domain.ByUE, nil)
	}
	m.Advance()
}

// leave gives up the connection and its procedure, without counting a failure.
func (m *MM) leave() {
	if m.Conn.Link != domain.Idle {
		m.enter(Idle)
		m.Abandon(domain.ErrDetached)
	}
}

// startDetach uses the connection of a call. Any other may be on its way out (4.3.4.1).
func (m *MM) startDetach() {
	if m.state != ConnectionActive {
		m.leave()
	}
	if cell, _ := m.Cell(); !cell.IMSIAttach || !m.AtHome() || m.OutOfService() != nil {
		m.leave()
		m.Deregister(domain.Locally, nil)
		return
	}
	m.indicated = false
	m.enter(DetachInitiated)
	indication := &umts.IMSIDetachIndication{Classmark1: umts.NewClassmark2().Classmark1(), Identity: m.Identity()}
	m.SignDetach(indication, func() bool { return m.state == DetachInitiated && !m.indicated }, func() {
		m.indicated = true
		m.Initiate(utra.Detach, indication)
		m.awaitDelivery()
	})
}

// Connected is the domain's share of utra.NAS.
func (m *MM) Connected() {
	m.Domain.Connected()
	m.awaitDelivery()
}

// awaitDelivery ends a switch-off once the RNC has the indication.
func (m *MM) awaitDelivery() {
	if m.state == DetachInitiated && m.switchOff && m.indicated && m.Conn.Link == domain.Connected {
		m.Flush(func() { m.Abandon(errDelivered) })
	}
}

const errDelivered = domain.Failure("the indication was delivered")

// detachEnded follows 4.3.4.3. The indication has no answer but the release.
func (m *MM) detachEnded(why error) {
	if m.indicated && (errors.Is(why, errDelivered) || errors.Is(why, domain.Released(utra.ReleasedByNetwork))) {
		m.Env.Count("imsi-detach", "success")
		m.Deregister(domain.ByUE, nil)
		return
	}
	m.Env.Count("imsi-detach", "failed")
	m.Answer(&m.waitingDetach, fmt.Errorf("detached locally: %w", why))
	m.Deregister(domain.Locally, nil)
}
